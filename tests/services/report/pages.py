"""What a reader does with a report in the browser, and sees there."""


def picture(page):
    return page.locator("#map").evaluate("canvas => canvas.toDataURL()")


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def rows(page, selector):
    """The texts of the cells of the rows in view."""
    return [row.split("\t") for row in page.locator(f"{selector} tbody tr:visible").all_inner_texts()]


def chosen(page):
    """The headings of the figures beside the map: the lines, then the bus."""
    return page.locator(".figures h3").all_inner_texts()


def spot_of(page, colour):
    """The middle of the map's pixels of one colour, or None if it has none."""
    find = """(canvas, wanted) => {
        const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const [xs, ys] = [[], []];
        for (let at = 0; at < data.length; at += 4) {
            if (data[at + 3] < 255 || wanted.some((value, channel) => data[at + channel] !== value)) continue;
            xs.push((at / 4) % width);
            ys.push(Math.floor(at / 4 / width));
        }
        const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2 / devicePixelRatio;
        return xs.length ? { x: middle(xs), y: middle(ys) } : null;
    }"""
    return page.locator("#map").evaluate(find, colour)


def swipe(page, *paths):
    """Moves a finger along each path of (x, y) on the map, all at once."""
    box, device = page.locator("#map").bounding_box(), page.context.new_cdp_session(page)
    for step, points in enumerate(zip(*paths, strict=True)):
        fingers = [{"x": box["x"] + x, "y": box["y"] + y, "id": finger} for finger, (x, y) in enumerate(points)]
        device.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": fingers})
    device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
