// What the SVG charts share. Text reaches the page only as text nodes, never as markup.

const CHART_HEIGHT = 270;
const timeTitle = (step) => `${step === "hour" ? "Hour" : "Interval"} beginning (local time)`;
const MIN_WIDTH = 240; // a page in a collapsed frame has no width at all
const MARGIN = { top: 14, right: 14, bottom: 46, left: 62 };

const byId = (id) => document.getElementById(id);

function formatNumber(value, digits = 0) {
  if (value === null) return "–";
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return value.toLocaleString("en-US", options).replace("-", "−");
}

const formatPrice = (value) => `${formatNumber(value, 2)} $/MWh`;

/** No decimals for large numbers, and enough for small ones. */
function formatAmount(value) {
  const size = Math.abs(value);
  return formatNumber(value, size >= 100 || size < 0.005 ? 0 : size >= 1 ? 1 : 2);
}

function appendShape(parent, tag, attributes, text = "") {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return parent.appendChild(shape);
}

function appendElement(parent, tag, text = "") {
  const element = document.createElement(tag);
  element.textContent = text;
  return parent.appendChild(element);
}

function appendLink(parent, text, address) {
  return Object.assign(appendElement(parent, "a", text), { href: address });
}

/** Each row is a list of texts, of which the first names the row. Returns the rows' elements. */
function appendTable(parent, rows, headings = []) {
  const table = appendElement(parent, "table");
  if (headings.length) {
    const row = appendElement(appendElement(table, "thead"), "tr");
    for (const heading of headings) appendElement(row, "th", heading);
  }
  const body = appendElement(table, "tbody");
  return rows.map((cells) => {
    const row = appendElement(body, "tr");
    cells.forEach((text, index) => appendElement(row, index ? "td" : "th", text));
    return row;
  });
}

/** Maps [low, high] onto [start, end] pixels, with about `count` ticks at round values. */
function linearScale(low, high, start, end, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) ticks.push(index * step);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  return {
    at: (value) => start + ((value - low) / (high - low)) * (end - start),
    ticks: ticks.map((value) => ({ value, text: formatNumber(value, digits) })),
  };
}

/** Replaces the contents of `holder` by an empty chart with both axis titles and a grid for the vertical scale. */
function newChart(holder, { description, xTitle, yTitle, low, high }) {
  const width = Math.max(holder.clientWidth, MIN_WIDTH);
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, CHART_HEIGHT - MARGIN.bottom];
  const readout = holder.querySelector(".readout"); // screen readers announce changes only to one that stays
  for (const child of [...holder.childNodes]) if (child !== readout) child.remove();
  const svg = appendShape(holder, "svg", {
    viewBox: `0 0 ${width} ${CHART_HEIGHT}`,
    role: "img",
    "aria-label": description,
  });
  holder.prepend(svg);
  const y = linearScale(low, high, bottom, top, 6);
  for (const { value, text } of y.ticks) {
    appendShape(svg, "line", { class: "grid", x1: left, x2: right, y1: y.at(value), y2: y.at(value) });
    appendShape(svg, "text", { x: left - 6, y: y.at(value) + 4, "text-anchor": "end" }, text);
  }
  appendShape(svg, "line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom });
  appendShape(svg, "text", { class: "title", x: (left + right) / 2, y: CHART_HEIGHT - 6 }, xTitle);
  appendShape(svg, "text", { class: "title", transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, yTitle);
  const labelX = (x, text) => appendShape(svg, "text", { x, y: bottom + 17, "text-anchor": "middle" }, text);
  return { holder, description, svg, y, left, right, top, bottom, labelX };
}

/** Puts words where a chart has nothing to show. */
function noChart(holder, text) {
  holder.replaceChildren(text);
  holder.removeAttribute("tabindex");
  holder.onkeydown = null;
}

/** Only under a mouse or a pen: a finger would hide it, and a tap prints the same figures in the page. */
function showTooltip(event, heading, lines) {
  if (event.pointerType === "touch") return;
  const tooltip = byId("tooltip");
  tooltip.replaceChildren();
  appendElement(tooltip, "strong", heading);
  for (const line of lines) appendElement(tooltip, "div", line);
  tooltip.hidden = false;
  const room = document.documentElement.clientWidth - tooltip.offsetWidth - 8;
  tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 14, room))}px`;
  tooltip.style.top = `${Math.min(event.clientY + 14, window.innerHeight - tooltip.offsetHeight - 8)}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}

/** Such as Alt+Left for Back, or Ctrl+Plus for larger text. */
const isBrowserKey = (event) => event.altKey || event.ctrlKey || event.metaKey;
