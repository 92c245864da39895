// The map with its search box, and the figures of the chosen bus and lines beside it. It adds three choices to a view:
// `bus`, a row of the case; `line`, a list of keys (a branch's number, or "interface West"); and `map`, a frame.

const NEIGHBOURS_LISTED = 8; // of the buses at one point; each leads on to those after it

class Places {
  /**
   * `page` says what there is to tell:
   * - firstBus, which is chosen at the start;
   * - describeBus(bus) → { summary, facts }, where a fact is [name, value];
   * - lines() → a list of { key, summary, facts, ring }, where `ring` is a size up to 1, or 0 for none;
   * - describeOtherLine(key) → the summary of a line that is not in that list.
   */
  constructor(view, grid, page) {
    Object.assign(this, { view, grid, page, map: new PriceMap(byId("map"), grid) });
    this.buses = grid.numbers.map((number, bus) => ({
      number,
      name: grid.names[bus],
      label: `Bus ${number}${grid.names[bus] ? ` (${grid.names[bus]})` : ""}`,
      address: `#bus=${number}&section=where`,
      summary: () => page.describeBus(bus).summary,
    }));
    const line = (key, label, branches) => {
      const address = `#line=${encodeURIComponent(key)}&section=where`;
      const summary = () => this.describeLine(key).summary;
      const ends = branches.length === 1 ? [grid.from, grid.to].map((end) => grid.numbers[end[branches[0]]]) : [];
      return [key, { number: Number(key), name: label, label, branches, ends, address, summary }];
    };
    this.lines = new Map([
      ...grid.branches.map((label, branch) => line(keyOf(branch), label, [branch])),
      ...Object.entries(grid.interfaces).map(([key, branches]) => line(key, key, branches)),
    ]);
    this.search = new Search(view, this.buses, [...this.lines.values()]);
    this.addChoices();
    this.watchMap();
  }

  addChoices() {
    const { view, map } = this;
    view.add("bus", oneOf(this.grid.numbers.map(String), this.page.firstBus));
    view.add("line", { initial: [], write: (keys) => keys, read: (keys) => keys.filter((key) => this.lines.has(key)) });
    view.add("map", {
      initial: WHOLE_GRID,
      write: ({ zoom, x, y }) => [[zoom, x, y].map((value) => Number(value.toFixed(5))).join()],
      read: ([text]) => {
        const values = text.split(",").map(Number);
        return values.length === 3 && values.every(Number.isFinite) ? frameAt(...values) : undefined;
      },
    });
    // A new bus ends the choice of lines, and the map follows either if it is out of view.
    view.consequences.push((change) => {
      if (!("bus" in change || "line" in change)) return {};
      const buses = this.busesOf({ line: [], ...change });
      const areSeen = buses.every((bus) => map.isInView(bus));
      return { line: [], map: areSeen ? map.frame : map.centredOn(buses, map.frame.zoom) };
    });
  }

  watchMap() {
    const { view, map } = this;
    const move = (frame) => view.choose({ map: frame }, true);
    const zoom = (factor) => {
      const buses = this.busesOf(view.chosen).filter((bus) => map.isInView(bus));
      const { x, y } = map.centredOn(buses, MAX_ZOOM);
      move(frameAt(map.frame.zoom * factor, x, y));
    };
    watchGestures(map, {
      move,
      zoom,
      point: (event, found) => this.showTooltip(event, found),
      step: (bus) => bus === undefined || view.choose({ bus }, true),
      pick: ({ bus, branches }) => {
        view.choose({ bus: bus ?? view.chosen.bus, line: branches.map(keyOf), map: map.frame });
      },
    });
    byId("zoom-in").addEventListener("click", () => zoom(2));
    byId("zoom-out").addEventListener("click", () => zoom(1 / 2));
    byId("next-ring").addEventListener("click", () => {
      const keys = this.rings().map(({ key }) => key);
      view.choose({ line: [keys[(keys.indexOf(view.chosen.line[0]) + 1) % keys.length]] }, true);
    });
  }

  /** `colouring` is { prices (by bus), colourOf }. */
  show(colouring) {
    const { bus, line, map: frame } = this.view.chosen;
    const rings = this.rings().map(({ key, ring }) => ({ branch: this.lines.get(key).branches[0], size: ring }));
    const chosenBranches = line.flatMap((key) => this.lines.get(key).branches);
    this.map.show({ ...colouring, frame, rings, chosenBus: bus, chosenBranches });
    byId("next-ring").disabled = !rings.length;

    const choice = [bus, ...line].join();
    if (choice === this.shownChoice) this.search.show();
    else if (this.shownChoice !== undefined) this.search.clear();
    this.shownChoice = choice;

    byId("chosen-lines").replaceChildren();
    for (const key of line) {
      const { label, branches } = this.lines.get(key);
      const ends = branches.length === 1 ? this.busesOf({ line: [key] }) : [];
      this.appendFigures(byId("chosen-lines"), label, this.describeLine(key), "Its ends:", ends);
    }
    byId("chosen").replaceChildren();
    const figures = this.page.describeBus(bus);
    this.appendFigures(byId("chosen"), this.buses[bus].label, figures, "Also here:", this.besides(bus));
  }

  appendFigures(holder, heading, { summary, facts }, relation, buses) {
    appendElement(holder, "h3", heading);
    appendElement(holder, "p", summary);
    if (facts.length) appendTable(holder, facts);
    if (!buses.length) return;
    const note = Object.assign(appendElement(holder, "p", relation), { className: "note related" });
    for (const bus of buses) appendLink(note, this.buses[bus].label, this.buses[bus].address);
  }

  showTooltip(event, { bus, branches }) {
    const lines = branches.map(keyOf).map((key) => `${this.lines.get(key).label}: ${this.describeLine(key).summary}`);
    if (bus === undefined) return lines.length ? showTooltip(event, "Rings here", lines) : hideTooltip();
    const { summary, facts } = this.page.describeBus(bus);
    showTooltip(event, this.buses[bus].label, [summary, ...facts.map((fact) => fact.join(": ")), ...lines]);
  }

  describeLine(key) {
    const listed = this.page.lines().find((line) => line.key === key);
    return listed ?? { summary: this.page.describeOtherLine(key), facts: [] };
  }

  rings() {
    return this.page.lines().filter(({ ring }) => ring);
  }

  /** The ends of the lines of a choice, or its bus if it has no lines. */
  busesOf({ bus, line }) {
    const branches = line.flatMap((key) => this.lines.get(key).branches);
    return line.length ? branches.flatMap((branch) => [this.grid.from[branch], this.grid.to[branch]]) : [bus];
  }

  /** The other buses at the same point of the map, which no zoom can part. */
  besides(bus) {
    const { x, y } = this.grid;
    const here = this.map.placed.filter((other) => x[other] === x[bus] && y[other] === y[bus]);
    const own = here.indexOf(bus);
    return [...here.slice(own + 1), ...here.slice(0, own)].slice(0, NEIGHBOURS_LISTED);
  }
}

const keyOf = (branch) => String(branch + 1);
