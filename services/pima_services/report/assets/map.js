// The map: a dot for each bus in the colour of its price, and a ring on each line that may congest.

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
const CONGESTION_COLOUR = "#d55e00";
const MAX_ZOOM = 256;
const MAX_NUMBERED = 40; // on a map of so few buses, each has its number beside it

/** Classes for the values of all hours together, so that a colour means one price all day. */
function priceClasses(values) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const at = (level) => sorted[Math.floor(level * sorted.length)];
  const digits = at(0.985) - at(0.02) >= 10 ? 0 : 1;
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

class PriceMap {
  /** `grid` has the buses' x and y in [-1, 1], null where unknown, and each branch's ends. */
  constructor(canvas, grid, { numbers, describeBus, chooseBus }) {
    Object.assign(this, { canvas, grid, numbers, describeBus });
    this.placed = grid.x.flatMap((x, bus) => (x === null ? [] : [bus]));
    this.extent = [grid.x, grid.y].map((axis) => axis.reduce((most, value) => Math.max(most, Math.abs(value)), 0.1));
    this.view = { zoom: 1, x: 0, y: 0 };
    let dragged = 0;
    canvas.addEventListener("pointerdown", () => (dragged = 0));
    canvas.addEventListener("pointerleave", hideTooltip);
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return this.hover(event);
      dragged += Math.hypot(event.movementX, event.movementY);
      this.moveView(1, -event.movementX, -event.movementY);
    });
    canvas.addEventListener("click", (event) => {
      const bus = this.busNear(event);
      if (dragged < 4 && bus !== undefined) chooseBus(bus);
    });
    canvas.addEventListener("dblclick", ({ offsetX, offsetY }) => {
      this.moveView(2, (offsetX - canvas.clientWidth / 2) / 2, (offsetY - canvas.clientHeight / 2) / 2);
    });
  }

  /** `scene` is { prices (by bus), colourOf, lines, chosenBus }. */
  show(scene) {
    const priced = this.placed.filter((bus) => scene.prices[bus] !== null);
    this.scene = { ...scene, cheapestFirst: priced.sort((a, b) => scene.prices[a] - scene.prices[b]) };
    this.draw();
  }

  /** Shifts the centre by so many pixels, then zooms by `factor`. Fully zoomed out, the grid stays centred. */
  moveView(factor, right = 0, down = 0) {
    const zoom = Math.min(Math.max(this.view.zoom * factor, 1), MAX_ZOOM);
    const [x, y] = [this.view.x + right / this.scale, this.view.y - down / this.scale];
    this.view = zoom > 1 ? { zoom, x, y } : { zoom, x: 0, y: 0 };
    this.canvas.classList.toggle("zoomed", zoom > 1);
    this.draw();
  }

  pointOf(bus) {
    const { grid, view, scale, size } = this;
    return [size[0] / 2 + (grid.x[bus] - view.x) * scale, size[1] / 2 - (grid.y[bus] - view.y) * scale];
  }

  endsOf(branch) {
    const ends = [this.grid.from[branch], this.grid.to[branch]];
    return ends.some((bus) => this.grid.x[bus] === null) ? null : ends.map((bus) => this.pointOf(bus));
  }

  draw() {
    const { canvas, scene } = this;
    this.size = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.max(side, 100));
    this.scale = this.view.zoom * Math.min(...this.size.map((side, axis) => (side / 2 - 20) / this.extent[axis]));
    [canvas.width, canvas.height] = this.size.map((side) => side * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);

    pen.beginPath();
    for (const branch of this.grid.in_service) traceLine(pen, this.endsOf(branch));
    stroke(pen, "#c9ced6", this.placed.length > 200 ? 0.6 : 1.5);

    const radius = Math.min(
      8,
      (Math.sqrt(this.view.zoom) * Math.min(...this.size)) / Math.sqrt(10 * this.placed.length),
    );
    for (const bus of scene.cheapestFirst) {
      traceCircle(pen, this.pointOf(bus), Math.max(radius, 1.3));
      pen.fillStyle = scene.colourOf(scene.prices[bus]);
      pen.fill();
    }
    this.rings = scene.lines.flatMap((line) => this.drawCongestion(pen, line));
    if (this.grid.x[scene.chosenBus] !== null) drawSquare(pen, this.pointOf(scene.chosenBus), radius + 4);
    if (this.placed.length <= MAX_NUMBERED) this.drawNumbers(pen, radius + 6);
  }

  drawNumbers(pen, offset) {
    Object.assign(pen, { fillStyle: "#1b2430", font: "12px system-ui, sans-serif" });
    for (const bus of this.placed) {
      const [x, y] = this.pointOf(bus);
      const side = x > 0.8 * this.size[0] ? -1 : 1;
      pen.textAlign = side > 0 ? "left" : "right";
      pen.fillText(this.numbers[bus], x + side * offset, y + 4);
    }
  }

  drawCongestion(pen, line) {
    const ends = this.endsOf(line.branch);
    if (!ends) return [];
    const centre = [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2);
    const radius = 2.5 + 5.5 * Math.sqrt(line.probability);
    traceCircle(pen, centre, radius);
    traceLine(pen, ends);
    stroke(pen, "#fff", 4);
    stroke(pen, CONGESTION_COLOUR, 2);
    return [{ line, centre, radius }];
  }

  /** The bus under the pointer; of several at one site, the dearest, which is the one on top. */
  busNear(event) {
    let [nearest, least] = [undefined, 12];
    for (const bus of this.scene.cheapestFirst) {
      const distance = distanceTo(event, this.pointOf(bus));
      if (distance <= least) [nearest, least] = [bus, distance];
    }
    return nearest;
  }

  hover(event) {
    const bus = this.busNear(event);
    const rings = this.rings.filter(({ centre, radius }) => distanceTo(event, centre) <= radius + 2);
    const lines = rings.slice(0, 4).map(({ line }) => line.description);
    if (bus !== undefined) {
      const { heading, details } = this.describeBus(bus);
      showTooltip(event, heading, [...details, ...lines]);
    } else if (lines.length) showTooltip(event, "Congestion", lines);
    else hideTooltip();
  }
}

const distanceTo = (event, [x, y]) => Math.hypot(event.offsetX - x, event.offsetY - y);

function traceLine(pen, ends) {
  if (!ends) return;
  pen.moveTo(...ends[0]);
  pen.lineTo(...ends[1]);
}

function traceCircle(pen, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function drawSquare(pen, [x, y], half) {
  pen.beginPath();
  pen.rect(x - half, y - half, 2 * half, 2 * half);
  stroke(pen, "#fff", 4);
  stroke(pen, "#000", 1.5);
}

function stroke(pen, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}
