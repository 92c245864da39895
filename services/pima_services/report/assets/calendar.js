// The calendar of a long run: each day is a link, in the colour of its figure. One of them at a time takes the Tab key.

const NO_FIGURE = "#eceff3";
const DAY_MS = 86_400_000;

class Calendar {
  /** `days` is a list of { date, name }, in the order of the calendar's links. */
  constructor(holder, days) {
    Object.assign(this, { days, links: [...holder.querySelectorAll("a")] });
    this.links.forEach((link, day) => {
      link.addEventListener("pointermove", (event) => showTooltip(event, days[day].name, [this.describe(day)]));
      link.addEventListener("pointerleave", hideTooltip);
      link.addEventListener("focus", () => this.rest(day));
      link.addEventListener("keydown", (event) => this.step(event, day));
    });
  }

  /** `measure` is { title, unit, isAmount }, and `values` has a number or null for each day. */
  show(measure, values, openDay) {
    Object.assign(this, { measure, values });
    // Days without any of an amount stay grey, so that the few that shed load stand out.
    const coloured = values.map((value) => (measure.isAmount && value === 0 ? null : value));
    const largest = Math.max(...coloured.map(Math.abs));
    const [size, word] = largest >= 1e7 ? [1e6, " million"] : largest >= 1e4 ? [1e3, " thousand"] : [1, ""];
    const classes = priceClasses(coloured.map((value) => value && value / size));
    this.links.forEach((link, day) => {
      const colour = coloured[day] === null ? NO_FIGURE : classes.colourOf(coloured[day] / size);
      link.style.background = colour;
      link.classList.toggle("dark", PRICE_COLOURS.indexOf(colour) > 4);
      link.lastChild.textContent = formatNumber(values[day] && values[day] / size, largest / size < 100 ? 1 : 0);
      link.ariaLabel = `${this.days[day].name}. ${this.describe(day)}`;
      link.ariaCurrent = day === openDay ? "date" : null;
    });
    drawLegend(byId("calendar-legend"), classes);
    byId("calendar-unit").textContent = measure.unit === "$" ? `$${word}` : `${word} ${measure.unit}`;
    this.rest(openDay);
  }

  describe(day) {
    const { title, unit, isAmount } = this.measure;
    const value = this.values[day];
    if (value === null) return `${title}: none`;
    return `${title}: ${isAmount ? `${formatAmount(value)} ${unit}` : formatPrice(value)}`;
  }

  /** Makes a day the one that Tab reaches, and prints its figure. */
  rest(day) {
    this.links.forEach((link, any) => (link.tabIndex = any === day ? 0 : -1));
    byId("calendar-readout").textContent = `${this.days[day].name}. ${this.describe(day)}.`;
  }

  /** Goes so many days on or back, and further where the day was not cleared. */
  step(event, from) {
    const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7, PageUp: -30, PageDown: 30 };
    const step = { ...steps, Home: -Infinity, End: Infinity }[event.key];
    if (step === undefined || isBrowserKey(event)) return;
    event.preventDefault();
    const away = ({ date }) => (Date.parse(date) - Date.parse(this.days[from].date)) / DAY_MS;
    const found = step > 0 ? this.days.findIndex((day) => away(day) >= step) : this.days.findLastIndex((day) => away(day) <= step);
    this.links.at(found >= 0 ? found : step > 0 ? -1 : 0).focus();
  }
}
