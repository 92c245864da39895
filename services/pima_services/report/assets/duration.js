// Price duration curves. A curve has 101 prices: the one reached in 0% of the hours, in 1%, and so on.

const DURATION_COLUMNS = { Highest: 0, "1%": 1, "10%": 10, "50%": 50, "90%": 90, Lowest: 100 };

function showDuration(zones, { zone, peak }) {
  const curves = zones.map(({ duration }) => duration[peak]);
  const shares = Object.values(DURATION_COLUMNS);
  const prices = curves.map((curve) => shares.map((share) => curve?.[share] ?? null));
  showZoneTable(byId("duration-table"), zones, zone, Object.keys(DURATION_COLUMNS), prices);
  byId("duration-zone").textContent = zones[zone].name;
  if (!curves[zone]) return noChart(byId("duration-chart"), "The run has no price in such hours.");
  drawDuration(byId("duration-chart"), `Price duration curve: ${zones[zone].name}`, curves, curves[zone]);
}

/** The range of the vertical axis. The rarest prices are cut off where they would flatten everything else. */
function durationRange(curves) {
  const [least, most] = [Math.min, Math.max].map((pick) => (share) => pick(...curves.map((curve) => curve[share])));
  const reach = Math.max(most(5) - least(95), Math.abs(most(50)));
  const [low, high] = [Math.max(least(100), least(95) - reach), Math.min(most(0), most(5) + reach)];
  const padding = Math.max(0.05 * (high - low), 0.5);
  return { low: low - padding, high: high + padding };
}

function drawDuration(holder, description, curves, chosen) {
  const others = curves.filter((curve) => curve && curve !== chosen);
  const range = durationRange([chosen, ...others]);
  const chart = newChart(holder, { description, xTitle: "Share of the hours (%)", yTitle: "Price ($/MWh)", ...range });
  const columns = chosen.map((price, share) => ({
    label: { 0: "The dearest hour", 100: "All hours" }[share] ?? `${share}% of the hours`,
    lines: [`${formatPrice(price)}${share ? " or more" : ""}`],
  }));
  const centres = drawColumns(chart, columns).map(({ centre }) => centre);
  for (let share = 0; share <= 100; share += 20) chart.labelX(centres[share], share);
  const y = (price) => Math.min(Math.max(chart.y.at(price), chart.top), chart.bottom);
  for (const curve of [...others, chosen]) {
    const points = curve.map((price, share) => `${centres[share]},${y(price)}`).join(" ");
    appendShape(chart.svg, "polyline", { class: curve === chosen ? "curve" : "curve other", points });
  }
  const cutOff = (x, y, text) => appendShape(chart.svg, "text", { class: "cut", x, y }, text);
  if (chosen[0] > range.high) cutOff(chart.left + 12, chart.top - 3, `▲ ${formatNumber(chosen[0])}`);
  if (chosen[100] < range.low) cutOff(chart.right - 12, chart.bottom - 3, `▼ ${formatNumber(chosen[100])}`);
}
