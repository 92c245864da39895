// The colours of a map's prices, and their legend.

// Viridis, light to dark. Its lightness falls steadily, so it reads the same with any colour vision or in grey.
const PRICE_COLOURS = [
  "#fde725",
  "#addc30",
  "#5ec962",
  "#28ae80",
  "#21918c",
  "#2c728e",
  "#3b528b",
  "#472d7b",
  "#440154",
];
const CLASS_LEVELS = [0.02, 0.1, 0.25, 0.45, 0.65, 0.8, 0.92, 0.985];

/** Classes for the values of all hours together, so that a colour means one price all day. */
function priceClasses(values) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const at = (level) => sorted[Math.floor(level * sorted.length)];
  const spread = at(0.985) - at(0.02);
  const digits = spread >= 10 ? 0 : spread >= 1 ? 1 : 2;
  const rounded = CLASS_LEVELS.map((level) => Number(at(level)?.toFixed(digits)));
  const breaks = [...new Set(rounded)].filter((value) => value > sorted[0] && value <= sorted.at(-1));
  const colours = [0, ...breaks].map(
    (_, index) => PRICE_COLOURS[breaks.length ? Math.round((8 * index) / breaks.length) : 4],
  );
  const ends = breaks.length ? breaks : sorted.slice(0, 1);
  return {
    colours,
    labels: Array.from(ends, (value) => formatNumber(value, digits)),
    colourOf: (value) => colours[breaks.filter((start) => value >= start).length],
  };
}

function drawLegend(holder, { colours, labels }) {
  holder.replaceChildren();
  colours.forEach((colour, index) => {
    const swatch = appendElement(holder, "span");
    swatch.style.borderTopColor = colour;
    appendElement(swatch, "span", labels[index] ?? "");
  });
}
