// The risk report's choices (hour, what the map shows, battery), and drawing the page for them.

const PRICE_NAMES = {
  p99: "1 in 100 above",
  p95: "1 in 20 above",
  p50: "Median",
  p05: "1 in 20 below",
  p01: "1 in 100 below",
  std: "Standard deviation",
  ahead: "Day ahead",
};
const data = JSON.parse(byId("data").textContent);
const hourLabels = data.hours.map(({ label }) => label);
const measures = Array.from(byId("measure").options, (option) => option.dataset.measure);
const classesByMeasure = {};

const pricesByBus = (measure, hour) => data.profile.map((profile) => data.prices[measure][hour][profile]);
const pricesAtBus = (bus, hour) =>
  Object.fromEntries(Object.entries(data.prices).map(([name, values]) => [name, values[hour][data.profile[bus]]]));

const view = new View((chosen) => {
  for (const part of document.querySelectorAll("[data-hour]")) part.hidden = Number(part.dataset.hour) !== chosen.hour;
  foldSections("where", view.sectionId);
  showMap(chosen);
  showPrices(chosen);
  drawCost(byId("cost-chart"), data.hours[chosen.hour].cost);
  if (byId("battery-chart")) showBattery(chosen);
});
const atHour = () => (hourLabels[view.chosen.hour] ? ` at ${hourLabels[view.chosen.hour]}` : "");
const hourChoice = () => ({ index: view.chosen.hour, choose: (hour, isStep) => view.choose({ hour }, isStep) });

view.addControls("hour", document.querySelectorAll(".hour-control"), hourLabels, data.first_hour);
view.addControls("measure", [byId("measure")], measures);
view.addControls("battery", document.querySelectorAll("#battery"), data.batteries.map(({ name }) => name));
const places = new Places(view, data.grid, {
  firstBus: data.first_bus,
  describeBus,
  lines: () => data.hours[view.chosen.hour].lines,
  describeOtherLine,
});

function describeBus(bus) {
  const prices = pricesAtBus(bus, view.chosen.hour);
  if (prices.p50 === null) return { summary: `No price${atHour()}`, facts: [] };
  return {
    summary: `Expected ${formatPrice(prices.mean)}${atHour()}`,
    facts: Object.entries(PRICE_NAMES)
      .filter(([measure]) => (prices[measure] ?? null) !== null)
      .map(([measure, name]) => [name, formatPrice(prices[measure])]),
  };
}

function describeOtherLine(key) {
  const others = data.hours.filter(({ lines }) => lines.some((line) => line.key === key)).map(({ label }) => label);
  if (!others.length) return `Congested in no scenario${data.intervals.length > hourLabels.length ? " of the intervals shown" : ""}`;
  return `Not congested${atHour()}, but at ${others.join(", ")}`;
}

function showMap(chosen) {
  const measure = measures[chosen.measure];
  classesByMeasure[measure] ??= priceClasses(data.hours.flatMap((_, hour) => pricesByBus(measure, hour)));
  places.show({ prices: pricesByBus(measure, chosen.hour), colourOf: classesByMeasure[measure].colourOf });
  drawLegend(byId("legend"), classesByMeasure[measure]);
}

function showPrices(chosen) {
  const atBus = data.hours.map((_, hour) => pricesAtBus(chosen.bus, hour));
  const [holder, fans] = [byId("fans"), [...data.zones, { name: places.buses[chosen.bus].label, prices: atBus }]];
  if (data.hours.length === 1) {
    const columns = fans.map(({ name, prices }) => ({ label: name.split(" (")[0], prices: prices[0] }));
    return drawFan(holder, "Range of prices by place", "Zone or bus", columns);
  }
  while (holder.children.length < fans.length) {
    appendElement(holder, "figure").append(document.createElement("figcaption"), document.createElement("div"));
  }
  fans.forEach(({ name, prices }, index) => {
    const [caption, chart] = holder.children[index].children;
    caption.textContent = name;
    const isOfShown = prices.length === hourLabels.length;
    const columns = (isOfShown ? hourLabels : data.intervals).map((label, at) => ({ label, prices: prices[at] }));
    drawFan(chart, `Prices over the day: ${name}`, timeTitle(data.step), columns, isOfShown ? hourChoice() : undefined);
  });
  showBusHours(atBus, chosen.hour);
}

function showBusHours(pricesByHour, chosenHour) {
  const shown = ["mean", "p05", "p95", "p99"];
  const headings = [data.step === "hour" ? "Hour" : "Interval", ...shown.map((measure) => PRICE_NAMES[measure] ?? "Expected")];
  const cells = (prices) => shown.map((measure) => formatNumber(prices[measure], 2));
  const rows = pricesByHour.map((prices, hour) => [hourLabels[hour], ...cells(prices)]);
  byId("bus-hours").replaceChildren();
  appendTable(byId("bus-hours"), rows, headings)[chosenHour].className = "chosen";
}

function showBattery(chosen) {
  const { name, hours } = data.batteries[chosen.battery];
  drawBattery(byId("battery-chart"), name, hours, timeTitle(data.step), hourChoice());
}

view.start();
