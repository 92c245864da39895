// The distribution of one hour's cost, with its mean, VaR and CVaR.

function drawCost(holder, cost) {
  if (!cost) return noChart(holder, "No scenario of this hour has a feasible dispatch.");
  const { low, high, shares } = cost;
  const [unit, unitName] = Math.max(-low, high) >= 1e5 ? [1e3, "thousand $/h"] : [1, "$/h"];
  const chart = newChart(holder, {
    description: "Distribution of the cost",
    xTitle: `Cost (${unitName})`,
    yTitle: "Share of scenarios (%)",
    low: 0,
    high: 135 * Math.max(...shares),
  });
  const x = linearScale(low / unit, high / unit, chart.left, chart.right, (chart.right - chart.left) / 70);
  for (const { value, text } of x.ticks) chart.labelX(x.at(value), text);

  const step = (high - low) / shares.length;
  const columns = shares.map((share, index) => ({
    label: `${formatNumber(low + index * step)} to ${formatNumber(low + (index + 1) * step)} $/h`,
    lines: [`${formatNumber(100 * share, 2)}% of scenarios`],
  }));
  drawColumns(chart, columns).forEach(({ group, centre, width }, index) => {
    const y = chart.y.at(100 * shares[index]);
    appendShape(group, "rect", {
      class: low + (index + 0.5) * step > cost.marks["VaR 95%"] ? "bar tail" : "bar",
      x: centre - 0.46 * width,
      y,
      width: 0.92 * width,
      height: chart.bottom - y,
    });
  });
  Object.entries(cost.marks).forEach(([name, value], index) => drawMark(chart, x.at(value / unit), name, index));
  if (cost.note) appendElement(holder, "p", cost.note);
}

/** Each mark has a row of its own for its name, so that close marks stay legible. */
function drawMark(chart, x, name, row) {
  const y = chart.top + 8 + 15 * row;
  if (x > chart.right) {
    appendShape(chart.svg, "text", { class: "mark", x: chart.right, y, "text-anchor": "end" }, `${name} →`);
    return;
  }
  const side = x > chart.left + 70 ? -1 : 1;
  appendShape(chart.svg, "line", { class: "mark", x1: x, x2: x, y1: y - 10, y2: chart.bottom });
  appendShape(
    chart.svg,
    "text",
    { class: "mark", x: x + 4 * side, y, "text-anchor": side > 0 ? "start" : "end" },
    name,
  );
}
