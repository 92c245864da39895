// The map of price changes: blue where the price falls, red where it rises, and grey where nothing clear happens.

const FALLS = ["#08519c", "#4292c6", "#9ecae1"];
const RISES = ["#fcae91", "#ef5a40", "#a50f15"];
const UNCHANGED = "#d5d9df";
const data = JSON.parse(byId("data").textContent);
const changes = data.changes.map((row) => row && { mean: row[0], low: row[1], high: row[2], run: row[3], other: row[4] });
const clearChanges = changes.map((change) => {
  if (!change) return null;
  return change.low === null || change.low > 0 || change.high < 0 ? change.mean : 0;
});

/** Three round sizes of change, each about four times the last, of which the greatest is one that buses reach. */
function roundSizes() {
  const sizes = clearChanges.map(Math.abs).filter((size) => size >= 0.01).sort((a, b) => a - b);
  const large = sizes[Math.floor(0.95 * sizes.length)] ?? 0;
  const steps = [0.01, 0.02, 0.05].flatMap((step) => [1, 10, 100, 1e3, 1e4, 1e5].map((power) => step * power));
  steps.sort((a, b) => a - b);
  const top = Math.max(2, steps.findLastIndex((step) => step <= large));
  const stride = top >= 4 ? 2 : 1;
  return [top - 2 * stride, top - stride, top].map((index) => steps[index]);
}

function describeBus(bus) {
  if (!changes[bus]) return { summary: "It has no price in one of the runs", facts: [] };
  const { mean, low, high, run, other } = changes[bus];
  const facts = [run, other].map((price, side) => [data.sides[side], formatPrice(price)]);
  if (low !== null) facts.push(["95% interval of the change", `${formatNumber(low, 2)} to ${formatPrice(high)}`]);
  return { summary: `Change: ${formatPrice(mean)}`, facts };
}

const sizes = roundSizes();
const breaks = [...sizes.map((size) => -size).reverse(), ...sizes];
const colours = [...FALLS, UNCHANGED, ...RISES];
const classOf = (change) => Math.sign(change) * sizes.filter((size) => Math.abs(change) >= size).length;
// The map draws higher values on top, so it is given each change's size, with its colour as the fraction.
const prices = clearChanges.map((change) => {
  return change === null ? null : Math.abs(classOf(change)) + (classOf(change) + FALLS.length) / 8;
});
const sizeAt = (bus) => (changes[bus] ? Math.abs(changes[bus].mean) : -1);

const view = new View(() => places.show({ prices, colourOf: (value) => colours[(value % 1) * 8] }));
const places = new Places(view, data.grid, {
  firstBus: changes.reduce((most, _, bus) => (sizeAt(bus) > sizeAt(most) ? bus : most), 0),
  describeBus,
  lines: () => data.lines,
  describeOtherLine: () => "Not changed. It binds in neither run",
});
drawLegend(byId("legend"), {
  colours,
  labels: breaks.map((value) => (value > 0 ? "+" : "") + formatNumber(value, Math.abs(value) < 1 ? 2 : 0)),
});
view.start();
