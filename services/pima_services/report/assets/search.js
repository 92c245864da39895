// Finding a bus or a line by what a reader types.

const MATCHES_LISTED = 12;

/**
 * `buses` and `lines` are lists of { number, name, label }, and a line has the numbers of its `ends`.
 * Returns { matches, meant }: all that fit, and the one to choose without asking, if there is one.
 */
function findPlaces(text, buses, lines) {
  const wanted = text.trim().toLowerCase().replace(/\s+/g, " ");
  const reference = wanted.match(/\(((?:bus|branch) \d+)\)/)?.[1] ?? wanted; // as in "LYNBROOK (bus 6067)"
  const [, kind, rest] = reference.match(/^(?:(bus|branch|line)(?![a-z])[ _#]*)?(.*)$/);
  const kinds = kind ? [kind === "bus" ? buses : lines] : [buses, lines];
  const number = rest.match(/^(\d[\d,]*)(?: \(.*\))?$/)?.[1].replaceAll(",", "");
  const ends = rest.match(/^(\d+) ?[-–] ?(?:bus )?(\d+)$/)?.slice(1).map(Number);
  const words = rest.split(" ").filter((word) => word && word !== "-");
  const firstKindWith = (fits) => kinds.map((places) => places.filter(fits)).find(({ length }) => length) ?? [];

  const exact = new Set([
    ...firstKindWith((place) => place.number === Number(number)),
    ...firstKindWith((place) => [wanted, rest].includes(place.name.toLowerCase()) && place.name),
    ...lines.filter((line) => ends?.every((end) => line.ends.includes(end))),
  ]);
  const holdsWords = (place) => words.length && words.every((word) => place.name.toLowerCase().includes(word));
  const matches = [...new Set([...exact, ...(number || ends ? [] : firstKindWith(holdsWords))])];
  const best = exact.size ? [...exact] : matches;
  return { matches, meant: best.length === 1 ? best[0] : undefined };
}

/** The search box. Each place also has its `address`, and a `summary()` that tells namesakes apart. */
class Search {
  constructor(view, buses, lines) {
    Object.assign(this, { view, buses, lines, input: byId("search") });
    this.input.addEventListener("keydown", (event) => event.key === "Enter" && this.find());
    this.input.addEventListener("input", () => this.offer("", []));
    byId("find").addEventListener("click", () => this.find());
    this.offer("", []);
  }

  find() {
    const text = this.input.value.trim();
    if (!text) return this.offer("", []);
    const { matches, meant } = findPlaces(text, this.buses, this.lines);
    const others = matches.filter((place) => place !== meant);
    if (!matches.length) return this.offer(`No bus or branch matches “${text}”.`, []);
    if (!meant) return this.offer(`${formatNumber(matches.length)} match “${text}”. Choose one:`, matches);
    this.view.follow(meant.address);
    this.offer(others.length ? `Showing ${meant.label}. These also match:` : "", others);
  }

  clear() {
    this.input.value = "";
    this.offer("", []);
  }

  offer(message, matches) {
    byId("search-message").textContent = message;
    Object.assign(this, { matches, listed: MATCHES_LISTED });
    this.show();
  }

  show() {
    const { matches, listed } = this;
    const list = byId("matches");
    list.replaceChildren();
    for (const { label, address, summary } of matches.slice(0, listed)) {
      const item = appendElement(list, "li");
      appendLink(item, label, address).onclick = () => this.clear();
      appendElement(item, "small", summary());
    }
    if (matches.length <= listed) return;
    const more = appendElement(appendElement(list, "li"), "button", `${formatNumber(matches.length - listed)} more`);
    more.onclick = () => {
      this.listed += 10 * MATCHES_LISTED;
      this.show();
      list.children[listed].firstChild.focus();
    };
  }
}
