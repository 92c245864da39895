// The map: a dot for each bus in the colour of its price, and rings on some lines.
// A frame is the part of the grid on show: { zoom, x, y }, with the centre in the grid's own coordinates.

const RING_COLOUR = "#d55e00";
const WHOLE_GRID = { zoom: 1, x: 0, y: 0 };
const MAX_ZOOM = 256;
const MAX_NUMBERED = 40; // on a map of so few buses, each has its number beside it
const EDGE = 20; // pixels kept free around what is to be seen

/** Fully zoomed out, the grid stays centred. */
function frameAt(zoom, x, y) {
  const inside = (value) => Math.min(Math.max(value, -1), 1);
  return zoom > 1 ? { zoom: Math.min(zoom, MAX_ZOOM), x: inside(x), y: inside(y) } : WHOLE_GRID;
}

class PriceMap {
  /** `grid` has the buses' x and y in [-1, 1], null where unknown, and each branch's ends. */
  constructor(canvas, grid) {
    Object.assign(this, { canvas, grid });
    this.placed = grid.x.flatMap((x, bus) => (x === null ? [] : [bus]));
    this.extent = [grid.x, grid.y].map((axis) => axis.reduce((most, value) => Math.max(most, Math.abs(value)), 0.1));
  }

  /** `scene` is { frame, prices (by bus), colourOf, rings ({ branch, size } up to 1), chosenBus, chosenBranches }. */
  show(scene) {
    const priced = this.placed.filter((bus) => scene.prices[bus] !== null);
    this.scene = { ...scene, cheapestFirst: priced.sort((a, b) => scene.prices[a] - scene.prices[b]) };
    this.draw(scene.frame);
  }

  /** The frame zoomed by `factor` about a point of the canvas, and then dragged by so many pixels. */
  moved(factor, about = this.size.map((side) => side / 2), [right, down] = [0, 0]) {
    const { frame, scale, size } = this;
    const zoom = Math.min(frame.zoom * factor, MAX_ZOOM);
    const shift = (axis, drag) => {
      const offset = about[axis] - size[axis] / 2;
      return (offset - ((offset + drag) * frame.zoom) / zoom) / scale;
    };
    return frameAt(zoom, frame.x + shift(0, right), frame.y - shift(1, down));
  }

  isInView(bus) {
    const inside = (at, axis) => Math.abs(at - this.size[axis] / 2) <= this.size[axis] / 2 - EDGE / 2;
    return this.grid.x[bus] !== null && this.pointOf(bus).every(inside);
  }

  /** A frame with these buses at its centre, zoomed as far towards `zoom` as lets them all be seen. */
  centredOn(buses, zoom) {
    const placed = buses.filter((bus) => this.grid.x[bus] !== null);
    if (!placed.length) return this.frame;
    const spans = [this.grid.x, this.grid.y].map((axis) => {
      const values = placed.map((bus) => axis[bus]);
      return [Math.min(...values), Math.max(...values)];
    });
    const room = spans.map(([low, high], axis) => (this.size[axis] - 2 * EDGE) / (high - low));
    const fitting = (Math.min(...room) * this.frame.zoom) / this.scale;
    return frameAt(Math.min(zoom, fitting), ...spans.map(([low, high]) => (low + high) / 2));
  }

  pointOf(bus) {
    const { grid, frame, scale, size } = this;
    return [size[0] / 2 + (grid.x[bus] - frame.x) * scale, size[1] / 2 - (grid.y[bus] - frame.y) * scale];
  }

  endsOf(branch) {
    const ends = [this.grid.from[branch], this.grid.to[branch]];
    return ends.some((bus) => this.grid.x[bus] === null) ? null : ends.map((bus) => this.pointOf(bus));
  }

  draw(frame) {
    const { canvas, scene } = this;
    this.frame = frame;
    this.size = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.max(side, 100));
    this.scale = frame.zoom * Math.min(...this.size.map((side, axis) => (side / 2 - EDGE) / this.extent[axis]));
    canvas.classList.toggle("zoomed", frame.zoom > 1);
    [canvas.width, canvas.height] = this.size.map((side) => side * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);

    pen.beginPath();
    for (const branch of this.grid.in_service) traceLine(pen, this.endsOf(branch));
    stroke(pen, "#c9ced6", this.placed.length > 200 ? 0.6 : 1.5);

    const radius = Math.min(8, (Math.sqrt(frame.zoom) * Math.min(...this.size)) / Math.sqrt(10 * this.placed.length));
    for (const bus of scene.cheapestFirst) {
      traceCircle(pen, this.pointOf(bus), Math.max(radius, 1.3));
      pen.fillStyle = scene.colourOf(scene.prices[bus]);
      pen.fill();
    }
    this.rings = scene.rings.flatMap(({ branch, size }) => {
      return this.drawRing(pen, branch, 2.5 + 5.5 * Math.sqrt(size), RING_COLOUR);
    });
    for (const branch of scene.chosenBranches) this.drawRing(pen, branch, 13, "#000");
    if (this.grid.x[scene.chosenBus] !== null) drawSquare(pen, this.pointOf(scene.chosenBus), radius + 4);
    if (this.placed.length <= MAX_NUMBERED) this.drawNumbers(pen, radius + 6);
  }

  drawNumbers(pen, offset) {
    Object.assign(pen, { fillStyle: "#1b2430", font: "12px system-ui, sans-serif" });
    for (const bus of this.placed) {
      const [x, y] = this.pointOf(bus);
      const side = x > 0.8 * this.size[0] ? -1 : 1;
      pen.textAlign = side > 0 ? "left" : "right";
      pen.fillText(this.grid.numbers[bus], x + side * offset, y + 4);
    }
  }

  drawRing(pen, branch, radius, colour) {
    const ends = this.endsOf(branch);
    if (!ends) return [];
    const centre = [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2);
    traceCircle(pen, centre, radius);
    traceLine(pen, ends);
    stroke(pen, "#fff", 4);
    stroke(pen, colour, 2);
    return [{ branch, centre, radius }];
  }

  /** The nearest bus within `reach` pixels of a point; of several at one site, the one on top. */
  busNear(point, reach) {
    let [nearest, least] = [undefined, reach];
    for (const bus of this.scene.cheapestFirst) {
      const distance = distanceBetween(point, this.pointOf(bus));
      if (distance <= least) [nearest, least] = [bus, distance];
    }
    return nearest;
  }

  /** The branches whose rings come within `reach` pixels of a point, the nearest first. */
  ringsNear(point, reach) {
    const distance = (ring) => distanceBetween(point, ring.centre);
    const near = this.rings.filter((ring) => distance(ring) <= ring.radius + reach);
    return near.sort((a, b) => distance(a) - distance(b)).map((ring) => ring.branch);
  }

  /** The next bus from the chosen one in a direction. One off to the side counts as farther away. */
  busTowards([right, down]) {
    const { chosenBus, cheapestFirst } = this.scene;
    const from = this.grid.x[chosenBus] === null ? this.size.map((side) => side / 2) : this.pointOf(chosenBus);
    let [next, least] = [undefined, Infinity];
    for (const bus of cheapestFirst) {
      const [x, y] = this.pointOf(bus).map((at, axis) => at - from[axis]);
      const ahead = x * right + y * down;
      const distance = ahead + 2 * Math.abs(x * down - y * right);
      if (ahead > 0 && distance <= least) [next, least] = [bus, distance];
    }
    return next;
  }
}

const distanceBetween = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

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
