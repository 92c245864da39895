// A chart's columns, whose figures a mouse, a finger and the arrow keys all bring up.

/** Writes as many of the columns' labels under the chart as have room. */
function labelColumns(chart, columns) {
  const width = (chart.right - chart.left) / columns.length;
  const fewest = Math.ceil((6.5 * Math.max(...columns.map(({ label }) => label.length)) + 20) / width);
  const every = fewest > 6 ? 12 * Math.ceil(fewest / 12) : fewest; // so that short steps are labelled on the hour
  columns.forEach(({ label }, index) => index % every || chart.labelX(chart.left + (index + 0.5) * width, label));
}

/**
 * Divides a chart among `columns`, each { label, lines }, and prints the chosen one's lines below it.
 * `choice` is { index, choose(index, isStep) } if the page keeps the choice and redraws; else the chart keeps it.
 * Returns { group, centre, width } for each column, to draw in.
 */
function drawColumns(chart, columns, choice) {
  const { holder } = chart;
  const width = (chart.right - chart.left) / columns.length;
  const readout = holder.querySelector(".readout") ?? appendElement(holder, "p");
  readout.className = "readout";
  let chosen;

  const mark = (index) => {
    chosen = index;
    drawn.forEach(({ group }, any) => group.classList.toggle("chosen", any === index));
    const column = columns[index];
    readout.ariaLive = document.activeElement === holder ? "polite" : "off";
    readout.textContent = column ? `${column.label}: ${column.lines.join(". ")}.` : "Choose a column for its figures.";
  };
  const choose = choice?.choose ?? ((index) => mark((holder.keptColumn = index)));

  const drawn = columns.map(({ label, lines }, index) => {
    const x = chart.left + index * width;
    const group = appendShape(chart.svg, "g", { class: "column" });
    appendShape(group, "rect", { class: "backdrop", x, y: chart.top, width, height: chart.bottom - chart.top });
    group.addEventListener("pointermove", (event) => showTooltip(event, label, lines));
    group.addEventListener("pointerleave", hideTooltip);
    group.addEventListener("click", () => choose(index, false));
    return { group, centre: x + width / 2, width };
  });
  Object.assign(holder, { tabIndex: 0, role: "group", ariaLabel: `${chart.description}. Arrow keys choose a column.` });
  holder.onkeydown = (event) => {
    const last = columns.length - 1;
    const index = { ArrowLeft: chosen - 1, ArrowRight: chosen + 1, Home: 0, End: last }[event.key];
    if (index === undefined || isBrowserKey(event)) return;
    event.preventDefault();
    choose(Math.min(Math.max(index, 0), last), true);
  };
  mark(choice?.index ?? holder.keptColumn ?? -1);
  return drawn;
}
