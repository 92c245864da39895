// What a mouse, fingers and keys do on a map.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 1 / 2 };
const MOUSE = { bus: 12, ring: 2, slip: 4 }; // pixels: how near counts as on it, and how far a click may move
const FINGER = { bus: 24, ring: 12, slip: 10 };
const RINGS_AT_ONCE = 4;

/** `on` has point(event, found), pick(found), step(bus), zoom(factor) and move(frame). `found` is { bus, branches }. */
function watchGestures(map, on) {
  const { canvas } = map;
  const pressed = new Map(); // where each pointer that is down was last
  let [travelled, reach] = [0, MOUSE];
  const pointOf = (event) => [event.offsetX, event.offsetY];
  const foundAt = (event, { bus, ring }) => ({
    bus: map.busNear(pointOf(event), bus),
    branches: map.ringsNear(pointOf(event), ring).slice(0, RINGS_AT_ONCE),
  });

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    if (!pressed.size) travelled = 0;
    reach = event.pointerType === "touch" ? FINGER : MOUSE;
    pressed.set(event.pointerId, pointOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return on.point(event, foundAt(event, MOUSE));
    const [from, to] = [pressed.get(event.pointerId), pointOf(event)];
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    pressed.set(event.pointerId, to);
    travelled += distanceBetween(from, to);
    if (travelled < reach.slip) return;
    if (other) map.draw(map.moved(distanceBetween(to, other) / (distanceBetween(from, other) || 1), other));
    else map.draw(map.moved(1, from, [to[0] - from[0], to[1] - from[1]]));
  });
  for (const ending of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(ending, (event) => {
      if (pressed.delete(event.pointerId) && !pressed.size && travelled >= reach.slip) on.move(map.frame);
    });
  }
  canvas.addEventListener("pointerleave", hideTooltip);
  canvas.addEventListener("click", (event) => travelled < reach.slip && on.pick(foundAt(event, reach)));
  canvas.addEventListener("dblclick", (event) => on.move(map.moved(2, pointOf(event))));
  canvas.addEventListener("keydown", (event) => {
    const [direction, factor] = [ARROWS[event.key], ZOOM_KEYS[event.key]];
    if (isBrowserKey(event) || !(direction || factor)) return;
    event.preventDefault();
    if (factor) on.zoom(factor);
    else if (event.shiftKey) on.move(map.moved(1, undefined, [-60 * direction[0], -60 * direction[1]]));
    else on.step(map.busTowards(direction));
  });
}
