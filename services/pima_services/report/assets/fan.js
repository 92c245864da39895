// A price fan: nested bands of quantiles, one column for each hour (or, in a run of one hour, each place).
// Prices always have a `mean`. They may lack the outer band, or all percentiles, as those of one scenario do.
// A study's have the day-ahead price as `ahead`.

const BANDS = [
  { name: "outer", from: "p01", to: "p99" },
  { name: "middle", from: "p05", to: "p95" },
  { name: "inner", from: "p25", to: "p75" },
];

const hasAhead = (prices) => (prices.ahead ?? null) !== null;

function describePrices(prices) {
  if (prices.mean === null) return ["No price"];
  const ahead = hasAhead(prices) ? [`Day ahead ${formatPrice(prices.ahead)}`] : [];
  if (!("p50" in prices)) return [formatPrice(prices.mean), ...ahead];
  return [
    `Expected ${formatPrice(prices.mean)}`,
    `Median ${formatPrice(prices.p50)}`,
    `9 in 10 scenarios: ${formatNumber(prices.p05, 2)} to ${formatPrice(prices.p95)}`,
    ...("p99" in prices ? [`1 in 100 above ${formatPrice(prices.p99)}`] : []),
    ...ahead,
  ];
}

const lowestOf = (prices) => prices.p01 ?? prices.p05 ?? prices.mean;
const highestOf = (prices) => prices.p99 ?? prices.p95 ?? prices.mean;

/** The range of the vertical axis. Rare spikes are cut off where they would flatten everything else. */
function fanRange(priced) {
  const rare = Math.floor(priced.length / 30); // columns, so none in a day of hours
  const rising = (name) => priced.map((prices) => prices[name] ?? prices.mean).sort((one, other) => one - other);
  const least = (name) => rising(name)[rare];
  const most = (name) => rising(name).at(-1 - rare);
  const reach = 2 * Math.max(most("p75") - least("p25"), Math.abs(most("p75")));
  const ahead = priced.filter(hasAhead).map((prices) => prices.ahead);
  const low = Math.min(Math.max(Math.min(...priced.map(lowestOf)), least("p25") - reach), ...ahead);
  const high = Math.max(Math.min(Math.max(...priced.map(highestOf)), most("p75") + reach), ...ahead);
  const padding = Math.max(0.12 * (high - low), 0.5);
  return { low: low - padding, high: high + padding };
}

/** `columns` is a list of { label, prices }. `choice` is as for `drawColumns`. */
function drawFan(holder, description, xTitle, columns, choice) {
  const priced = columns.map((column) => column.prices).filter((prices) => prices.mean !== null);
  if (!priced.length) return noChart(holder, "No price: nothing was dispatched here.");
  const range = fanRange(priced);
  const chart = newChart(holder, { description, xTitle, yTitle: "Price ($/MWh)", ...range });
  const described = columns.map(({ label, prices }) => ({ label, lines: describePrices(prices) }));
  labelColumns(chart, columns);
  drawColumns(chart, described, choice).forEach(({ group, centre, width }, index) => {
    const { prices } = columns[index];
    if (prices.mean !== null) drawBands(group, chart, range, prices, centre, width < 5 ? width : Math.min(0.84 * width, 64));
  });
}

function drawBands(group, chart, range, prices, centre, width) {
  const x = centre - width / 2;
  const y = (name) => Math.min(Math.max(chart.y.at(prices[name] ?? prices.mean), chart.top), chart.bottom);
  for (const { name, from, to } of BANDS.filter(({ from }) => from in prices)) {
    appendShape(group, "rect", { class: `band ${name}`, x, width, y: y(to), height: y(from) - y(to) });
  }
  if (hasAhead(prices)) appendShape(group, "line", { class: "ahead", x1: x, x2: x + width, y1: y("ahead"), y2: y("ahead") });
  appendShape(group, "line", { class: "median", x1: x, x2: x + width, y1: y("p50"), y2: y("p50") });
  const cutOff = (height, text) => appendShape(group, "text", { class: "cut", x: centre, y: height }, text);
  const beside = (price) => (width > 50 ? ` ${formatNumber(price)}` : "");
  if (highestOf(prices) > range.high) cutOff(chart.top - 3, `▲${beside(highestOf(prices))}`);
  if (lowestOf(prices) < range.low) cutOff(chart.bottom - 3, `▼${beside(lowestOf(prices))}`);
}
