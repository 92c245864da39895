// A battery's day: bars for what it gives and takes in each hour, and a line for what it then holds.

/** `hours` is a list of { label, taken, given, held, revenue, price }, all null in an hour that has no answer. */
function drawBattery(holder, name, hours, xTitle, choice) {
  const most = (field) => Math.max(...hours.map((hour) => hour[field]));
  const [low, high] = [-most("taken"), Math.max(most("given"), most("held"))];
  const padding = 0.08 * (high - low) || 1;
  const chart = newChart(holder, {
    description: `The day of battery ${name}`,
    xTitle,
    yTitle: "Expected energy (MWh)",
    low: low - padding,
    high: high + padding,
  });
  const columns = hours.map((hour) => ({ label: hour.label, lines: describeBattery(hour) }));
  labelColumns(chart, columns);
  const points = drawColumns(chart, columns, choice).flatMap(({ group, centre, width }, index) => {
    const { given, taken, held } = hours[index];
    if (held === null) return [];
    const barWidth = Math.min(0.8 * width, 64);
    const bar = (kind, from, to) => {
      const [y, height] = [chart.y.at(to), chart.y.at(from) - chart.y.at(to)];
      appendShape(group, "rect", { class: kind, x: centre - barWidth / 2, width: barWidth, y, height });
    };
    bar("given", 0, given);
    bar("taken", -taken, 0);
    return [`${centre},${chart.y.at(held)}`];
  });
  appendShape(chart.svg, "polyline", { class: "held", points: points.join(" ") });
}

function describeBattery({ given, taken, held, revenue, price }) {
  if (held === null) return ["No dispatch"];
  return [
    `Takes ${formatNumber(taken, 1)} MWh and gives ${formatNumber(given, 1)} MWh`,
    `Holds ${formatNumber(held, 1)} MWh at the end`,
    ...(price === null ? [] : [`Price at its bus ${formatPrice(price)}`]),
    `Net revenue ${revenue < 0 ? "−" : ""}$${formatNumber(Math.abs(revenue))}`,
  ];
}
