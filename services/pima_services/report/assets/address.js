// The reader's choices, kept in the page's address (#hour=17:00&bus=5988) so that Back, Reload and a copied link work.
// A link to such an address changes only the choices that it names. A plain one, such as #prices, leads to a section.

/** A choice among `texts`, held as a position in them. */
function oneOf(texts, initial = 0) {
  return {
    initial,
    write: (index) => [texts[index]],
    read: ([text]) => (texts.includes(text) ? texts.indexOf(text) : undefined),
  };
}

class View {
  /** `draw` makes the page show `chosen`. */
  constructor(draw) {
    Object.assign(this, { draw, fields: {}, chosen: {}, consequences: [] });
    this.add("section", oneOf(["", ...Array.from(document.querySelectorAll("section[id]"), ({ id }) => id)]));
  }

  /** `field` is { initial, write(value) → texts, read(texts) → a value, or undefined if they mean nothing }. */
  add(name, field) {
    this.fields[name] = field;
  }

  /** A choice that form controls make. Their values are positions in `texts`. */
  addControls(name, controls, texts, initial) {
    this.add(name, { ...oneOf(texts, initial), controls });
    for (const control of controls) {
      control.addEventListener("input", () => this.choose({ [name]: Number(control.value) }, control.type === "range"));
    }
  }

  start() {
    window.addEventListener("popstate", () => this.restore());
    window.addEventListener("resize", () => this.show());
    document.addEventListener("click", (event) => {
      const link = event.target.closest('a[href^="#"], [data-href]');
      if (!link || isBrowserKey(event) || event.shiftKey) return;
      event.preventDefault();
      link.closest("[popover]")?.togglePopover?.(false);
      this.follow(link.dataset.href ?? link.hash);
    });
    this.restore();
  }

  /** Each change is an entry in the history, but for a series of steps in the same choices, which makes one. */
  choose(change, isStep = false) {
    const steps = isStep ? Object.keys(change).join() : null;
    for (const consequence of this.consequences) change = { ...consequence(change), ...change };
    const before = this.address();
    Object.assign(this.chosen, change);
    if (this.address() !== before) {
      this.record(steps !== null && steps === this.steps ? "replaceState" : "pushState");
      this.steps = steps;
    }
    this.show();
  }

  follow(address) {
    const change = this.named(address);
    this.choose(change);
    if (change.section) this.goToSection();
  }

  /** An entry that was not seen before opens at its section. For the others, the browser knows where the reader was. */
  restore() {
    for (const [name, { initial }] of Object.entries(this.fields)) this.chosen[name] = initial;
    Object.assign(this.chosen, this.named(location.hash));
    this.steps = null;
    this.show();
    if (history.state) return;
    this.record("replaceState");
    this.goToSection();
  }

  show() {
    hideTooltip();
    for (const [name, { controls = [] }] of Object.entries(this.fields)) {
      for (const control of controls) control.value = this.chosen[name];
    }
    this.draw(this.chosen);
  }

  get sectionId() {
    return this.fields.section.write(this.chosen.section)[0];
  }

  goToSection() {
    const section = byId(this.sectionId);
    if (!section) return;
    section.tabIndex = -1;
    section.focus({ preventScroll: true });
    section.scrollIntoView();
  }

  /** The choices that an address names, and that this page has. */
  named(address) {
    const given = new URLSearchParams(address.includes("=") ? address.slice(1) : `section=${address.slice(1)}`);
    const fields = Object.entries(this.fields).filter(([name]) => given.has(name));
    const values = fields.map(([name, field]) => [name, field.read(given.getAll(name))]);
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  }

  address() {
    const pairs = Object.entries(this.fields).flatMap(([name, { write, initial }]) => {
      const texts = write(this.chosen[name]);
      return texts.join() === write(initial).join() ? [] : texts.map((text) => [name, text]);
    });
    return `#${new URLSearchParams(pairs)}`.replaceAll("%3A", ":").replaceAll("%2C", ",");
  }

  record(method) {
    try {
      history[method]({ seen: true }, "", location.href.split("#")[0] + this.address().replace(/^#$/, ""));
    } catch (error) {
      if (error.name !== "SecurityError") throw error; // a sandboxed frame has no history, and the page works without
    }
  }
}
