// The reader's choices (hour, bus, what the map shows), and redrawing the page when one changes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const chosen = { hour: data.first_hour, bus: data.first_bus, measure: "mean" };
const classesByMeasure = {};

const busLabel = (bus) => `Bus ${data.buses.number[bus]}${data.buses.name[bus] ? ` (${data.buses.name[bus]})` : ""}`;
const pricesByBus = (measure, hour) => data.buses.profile.map((profile) => data.prices[measure][hour][profile]);
const pricesAtBus = (bus, hour) =>
  Object.fromEntries(
    Object.entries(data.prices).map(([name, values]) => [name, values[hour][data.buses.profile[bus]]]),
  );

const map = new PriceMap(byId("map"), data.grid, {
  numbers: data.buses.number,
  describeBus: (bus) => ({ heading: busLabel(bus), details: describePrices(pricesAtBus(bus, chosen.hour)) }),
  chooseBus: (bus) => choose({ bus }),
});

function choose(change) {
  Object.assign(chosen, change);
  for (const part of document.querySelectorAll("[data-hour]")) part.hidden = Number(part.dataset.hour) !== chosen.hour;
  for (const control of document.querySelectorAll(".hour-control")) control.value = chosen.hour;
  if ("bus" in change) {
    byId("bus").value = data.buses.number[chosen.bus];
    byId("bus-message").textContent = busLabel(chosen.bus);
  }
  showMap();
  showFans();
  drawCost(byId("cost-chart"), data.hours[chosen.hour].cost);
}

function showMap() {
  const { measure, hour, bus } = chosen;
  const classes = (classesByMeasure[measure] ??= priceClasses(
    data.hours.flatMap((_, any) => pricesByBus(measure, any)),
  ));
  map.show({
    prices: pricesByBus(measure, hour),
    colourOf: classes.colourOf,
    lines: data.hours[hour].lines,
    chosenBus: bus,
  });
  drawLegend(byId("legend"), classes);
}

function showFans() {
  const places = [
    ...data.zones,
    { name: busLabel(chosen.bus), prices: data.hours.map((_, hour) => pricesAtBus(chosen.bus, hour)) },
  ];
  const holder = byId("fans");
  if (data.hours.length === 1) {
    const columns = places.map(({ name, prices }) => ({ label: name.split(" (")[0], prices: prices[0] }));
    return drawFan(holder, "Range of prices by place", "Zone or bus", columns);
  }
  while (holder.children.length < places.length) {
    appendElement(holder, "figure").append(document.createElement("figcaption"), document.createElement("div"));
  }
  places.forEach(({ name, prices }, index) => {
    const [caption, chart] = holder.children[index].children;
    caption.textContent = name;
    const columns = data.hours.map(({ label }, hour) => ({
      label,
      prices: prices[hour],
      chosen: hour === chosen.hour,
      choose: () => choose({ hour }),
    }));
    drawFan(chart, `Prices over the day: ${name}`, "Hour beginning (local time)", columns);
  });
}

/** A bus by its number, else by its whole name, else by a part of its name; -1 if there is none. */
function findBus(text) {
  const wanted = text.trim().toLowerCase();
  const names = data.buses.name.map((name) => name.toLowerCase());
  const matches = [
    data.buses.number.indexOf(Number(wanted)),
    names.indexOf(wanted),
    names.findIndex((name) => name.includes(wanted)),
  ];
  return matches.find((bus) => bus >= 0) ?? -1;
}

byId("bus").addEventListener("change", ({ target }) => {
  const bus = target.value.trim() ? findBus(target.value) : chosen.bus;
  if (bus >= 0) choose({ bus });
  else byId("bus-message").textContent = `No bus matches “${target.value}”.`;
});
byId("measure").addEventListener("change", ({ target }) => choose({ measure: target.value }));
byId("zoom-in").addEventListener("click", () => map.moveView(2));
byId("zoom-out").addEventListener("click", () => map.moveView(1 / 2));
for (const control of document.querySelectorAll(".hour-control")) {
  control.addEventListener("input", () => choose({ hour: Number(control.value) }));
}
for (const button of document.querySelectorAll("[data-choose-hour]")) {
  button.addEventListener("click", () => choose({ hour: Number(button.dataset.chooseHour) }));
}
for (const button of document.querySelectorAll("[data-choose-bus]")) {
  button.addEventListener("click", () => choose({ bus: Number(button.dataset.chooseBus) }));
}
window.addEventListener("resize", () => choose({}));
choose(chosen);
