// The choices in the report of a long run (day, hour, zone, measure, peak), and drawing the page for them.

const PEAK_NAMES = { all: "All hours", "on-peak": "On-peak", "off-peak": "Off-peak" };
const data = JSON.parse(byId("data").textContent);

// What the calendar can show. A price is the chosen zone's, and an amount the whole system's.
const priceMeasure = (key, title, of) => ({ key, title, unit: "$/MWh", of });
const measures = [
  priceMeasure("price", "Mean price", (zone, day) => data.zones[zone].daily[0][day]),
  priceMeasure("on-peak", "On-peak price", (zone, day) => data.zones[zone].daily[1][day]),
  priceMeasure("off-peak", "Off-peak price", (zone, day) => data.zones[zone].daily[2][day]),
  priceMeasure("highest", `Price of the dearest ${data.step}`, (zone, day) => highestPrice(data, zone, day)),
  ...data.totals.map(({ column, title, unit }, total) => {
    return { key: column, title, unit, isAmount: true, of: (_, day) => data.days[day].totals[total][0] };
  }),
];
measures.forEach(({ title }, index) => byId("measure").add(new Option(title, index)));

const calendar = new Calendar(byId("days"), data.days);
const view = new View((chosen) => {
  foldSections("day", view.sectionId);
  showCalendar(chosen);
  showDay(data, view);
  showDuration(data.zones, chosen);
  if (places) showMap(chosen);
});

view.add("day", oneOf(data.days.map(({ date }) => date), data.first_day));
view.add("hour", {
  initial: "",
  write: (label) => [label],
  read: ([label]) => (data.clocks.flat().includes(label) ? label : undefined),
});
view.addControls("zone", document.querySelectorAll("#zone"), data.zones.map(({ key }) => key));
view.addControls("measure", [byId("measure")], measures.map(({ key }) => key));
view.addControls("peak", document.querySelectorAll(".peak-control"), Object.keys(PEAK_NAMES));
for (const [id, step] of [["day-before", -1], ["day-after", 1]]) {
  byId(id).addEventListener("click", () => {
    if (data.days[view.chosen.day + step]) view.choose({ day: view.chosen.day + step });
  });
}

const places =
  data.grid &&
  new Places(view, data.grid, {
    firstBus: data.first_bus,
    describeBus,
    lines: () => data.lines,
    describeOtherLine: () => "It binds in no hour",
  });
const busClasses = data.grid && priceClasses(data.bus_prices.flat());

function describeBus(bus) {
  const prices = data.bus_prices.map((byBus) => byBus[bus]);
  if (prices[0] === null) return { summary: "No price", facts: [] };
  const facts = Object.values(PEAK_NAMES).map((name, peak) => [name, formatPrice(prices[peak])]);
  return { summary: `Mean price ${formatPrice(prices[0])}`, facts: facts.filter((_, peak) => peak && prices[peak] !== null) };
}

function showCalendar({ measure: index, zone, day }) {
  const measure = measures[index];
  byId("calendar-subject").textContent = data.zones[measure.isAmount ? 0 : zone].name;
  calendar.show(measure, data.days.map((_, any) => measure.of(zone, any)), day);
}

function showMap({ peak }) {
  places.show({ prices: data.bus_prices[peak], colourOf: busClasses.colourOf });
  drawLegend(byId("legend"), busClasses);
}

view.start();
