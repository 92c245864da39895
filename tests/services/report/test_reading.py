"""Reading the report by touch and by keyboard, going Back, and searching."""

import numpy as np
import pytest

from pima_core.formats.coordinates import Coordinates
from pima_services.report import render_report
from tests.services.report.pages import chosen, picture, rows, search, spot_of, swipe
from tests.support.grids import Grid, branch, bus, farm, gen
from tests.support.runs import cleared, write_triangle_study

ORANGE, BLACK = (213, 94, 0), (0, 0, 0)
RINGED = "Hill – Port (branch 3)"


@pytest.fixture(scope="module")
def report(day):
    return render_report(day)


def prices_at(day, number, hour):
    return day.table("buses", hours=[hour]).to_pylist()[number - 1]


def test_a_finger_finds_the_range_of_a_bus_on_a_phone(show, report, day):
    page = show(report, phone=True)
    page.tap("nav button")
    page.tap("#sections >> text=Map")
    assert not page.is_visible("#sections")
    page.fill("#search", "bus 2")
    page.tap("#find")
    prices = prices_at(day, 2, 23)
    names = {"1 in 100 above": "p99", "1 in 20 above": "p95", "Median": "p50", "1 in 20 below": "p05"}
    names |= {"1 in 100 below": "p01", "Standard deviation": "std"}
    prices, names["Day ahead"] = prices | {"lmp_ahead": day.frame("day_ahead_lmp")["bus_2"][23]}, "ahead"
    assert dict(rows(page, "#chosen")) == {name: f"{prices[f'lmp_{key}']:.2f} $/MWh" for name, key in names.items()}
    table = page.locator("#chosen table").bounding_box()
    assert 0 < table["y"] < 800 - table["height"]

    page.tap("text=This bus in every hour")
    assert rows(page, "#bus-hours")[0][:2] == ["03:00", f"{prices_at(day, 2, 3)['lmp_mean']:.2f}"]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_taps_tell_what_hovering_does(show, report, day):
    page = show(report, phone=True, address="#where")
    page.tap("#map", position=spot_of(page, ORANGE))
    assert chosen(page) == [RINGED, "Bus 2 (Ford)"]
    line = day.table("branches", hours=[23]).to_pylist()[2]
    assert dict(rows(page, "#chosen-lines"))["Expected rent"] == f"{line['rent_mean']:,.0f} $/h"
    assert not page.is_visible("#tooltip")

    assert not page.is_visible("#fans")  # a phone folds the sections that were not asked for
    page.tap("#prices .unfold")
    page.locator("#fans figure").last.locator(".column").first.tap()
    readout = page.locator("#fans .readout").last.inner_text()
    assert readout.startswith(f"03:00: Expected {prices_at(day, 2, 3)['lmp_mean']:.2f} $/MWh")
    page.tap("#cost .unfold")
    page.locator("#cost-chart .column").first.tap()
    least = day.table("summary", hours=[3])["cost_min"][0].as_py()
    assert page.inner_text("#cost-chart .readout").startswith(f"{least:,.0f} to ")


def test_fingers_zoom_and_move_the_map_without_choosing(show, report):
    page = show(report, phone=True, address="#where")
    before = chosen(page)
    swipe(page, [(160 - 10 * step, 130) for step in range(7)], [(200 + 10 * step, 130) for step in range(7)])
    page.wait_for_url("**map=*")
    zoomed = page.url
    assert float(zoomed.partition("map=")[2].split(",")[0]) > 2
    swipe(page, [(100, 100 + 15 * step) for step in range(5)])
    page.wait_for_url(lambda url: url != zoomed)
    assert chosen(page) == before


def test_keys_alone_reach_every_figure(show, report, day):
    page = show(report)

    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    def tab_to(selector):
        for _ in range(40):
            keys("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    keys("Tab", "Tab", "Enter", "Tab")  # the link to the map, and from there its search box
    page.keyboard.type("hill\n")
    assert chosen(page) == ["Bus 1 (Hill)"]
    tab_to("#next-ring")
    keys("Enter")
    assert chosen(page) == [RINGED, "Bus 1 (Hill)"]
    tab_to("#map")
    keys("ArrowRight")
    assert chosen(page) == ["Bus 2 (Ford)"]
    pictures = [picture(page)]
    for key in ("+", "Shift+ArrowLeft", "-"):
        keys(key)
        pictures.append(picture(page))
    assert (len(set(pictures)), pictures[-1]) == (3, pictures[0])

    tab_to("#fans figure:last-child > div")
    keys("ArrowLeft", "ArrowLeft")
    readout = page.locator("#fans .readout").last.inner_text()
    assert readout.startswith(f"03:00: Expected {prices_at(day, 2, 3)['lmp_mean']:.2f} $/MWh")
    tab_to("#cost-chart")
    keys("End", "ArrowLeft")
    assert page.inner_text("#cost-chart .readout").endswith("% of scenarios.")


def seen(page):
    """The controls, and what they control."""
    controls = [page.input_value(control) for control in ("#hour", "input[type=range]", "#measure")]
    return controls, page.inner_text("#where"), picture(page)


def test_back_reload_and_a_copied_address_show_what_the_controls_say(show, report, tmp_path):
    page = show(report)
    views = [seen(page)]
    for change in (
        lambda: page.select_option("#hour", label="03:00"),
        lambda: page.select_option("#measure", label="Standard deviation"),
        lambda: search(page, "ford"),
        lambda: [page.click("#zoom-in") for _ in range(2)],  # steps of one kind are undone together
    ):
        change()
        views.append(seen(page))
    assert "hour=03:00&measure=std&bus=2" in page.url

    (tmp_path / "shown.html.elsewhere.html").write_text("<p>Another page")
    page.goto((tmp_path / "shown.html.elsewhere.html").as_uri())
    page.go_back()
    assert seen(page) == views[-1]
    page.reload()
    assert seen(page) == views[-1]
    assert seen(show(report, address="#" + page.url.partition("#")[2])) == views[-1]
    for view in reversed(views[:-1]):
        page.go_back()
        assert seen(page) == view
    page.go_forward()
    assert seen(page) == views[1]


def test_an_address_that_means_nothing_shows_the_usual_page(show, report):
    assert seen(show(report, address="#hour=99&bus=x&line=0&map=2,,y&measure=%&section=no")) == seen(show(report))


def test_a_limit_leads_to_the_map_and_back_returns_to_its_table(show, report):
    page = show(report, phone=True, address="#congestion")
    link = page.locator("#congestion [data-hour]:visible a", has_text=RINGED)
    link.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    link.tap()
    assert chosen(page)[0] == RINGED
    assert 0 < page.locator("#map").bounding_box()["y"] < 400
    page.go_back()
    page.wait_for_function("place => scrollY === place", arg=place)
    assert link.is_visible()


def test_search_takes_numbers_as_they_are_written_and_asks_about_namesakes(show, day):
    places = Coordinates(np.array([1, 2, 3]), np.array([43.0, 41, 41]), np.zeros(3), ("Hill", "Bay", "Bay"), ("",) * 3)
    page = show(render_report(day, places))
    line = "Hill – Bay (branch 3)"
    for typed, found in [
        ("bus 1", "Bus 1 (Hill)"),
        ("branch 3", line),
        (" BUS_2 ", "Bus 2 (Bay)"),
        ("line 3-1", line),
        ("Bay (bus 3)", "Bus 3 (Bay)"),
        ("branch_3", line),
        ("Bus 1 (Hill)", "Bus 1 (Hill)"),
    ]:
        search(page, typed)
        assert chosen(page)[0] == found, typed

    search(page, "bay")
    assert chosen(page) == ["Bus 1 (Hill)"]
    means = [f"Expected {prices_at(day, number, 23)['lmp_mean']:.2f} $/MWh at 23:00" for number in (2, 3)]
    assert page.locator("#matches small").all_inner_texts() == means
    page.click("#matches >> text=Bus 3")
    assert (chosen(page), page.inner_text("#matches")) == (["Bus 3 (Bay)"], "")
    page.click("#chosen >> text=Bus 2")  # it is at the same point
    assert chosen(page) == ["Bus 2 (Bay)"]


def test_a_zoomed_map_follows_the_choice(show, report):
    page = show(report, address="#bus=1&map=8,-0.7,1")
    search(page, "port")
    box, square = page.locator("#map").bounding_box(), spot_of(page, BLACK)
    assert square == pytest.approx({"x": box["width"] / 2, "y": box["height"] / 2}, abs=3)
    assert "map=8," in page.url


def test_the_limit_that_the_card_names_is_not_folded_away(show, tmp_path):
    """Nine lines congest once in four times and dearly. The tenth, to bus 11, always does, and earns least."""
    spurs = range(2, 11)
    gens = [farm(1, 1), gen(1, 900, 10), gen(11, 99, 11), *(gen(at, 99, 900) for at in spurs)]
    gens += [farm(at, 30) for at in spurs]
    grid = Grid(
        [bus(1), *(bus(at, 50) for at in range(2, 12))], gens, [branch(1, at, rating=40) for at in range(2, 12)]
    )
    columns = [f"gen_{row}" for row in (1, *range(13, 22))]
    lines = [",".join(columns), *(",".join([wind] * 10) for wind in ("30", "30", "30", "0"))]
    (tmp_path / "wind.csv").write_text("\n".join(lines))
    run = cleared(grid.write(tmp_path / "star.m"), tmp_path / "run", scenarios=tmp_path / "wind.csv")
    page, likely = show(render_report(run)), "bus 1 – bus 11 (branch 10)"
    assert f"The likely line is {likely}" in page.inner_text(".findings")
    shown = [row[0].strip() for row in rows(page, "#congestion")]
    assert (len(shown), shown[-1]) == (9, likely)
    page.click("text=Branch 10 on the map")
    assert chosen(page)[0] == likely


def test_a_battery_has_its_day(show, tmp_path):
    (tmp_path / "batteries.csv").write_text("name,bus,mw,mwh,bid,offer\nsmall,2,1,2,0,1\nlarge,3,10,40,90,99\n")
    options = {"hours": (0, 1, 2), "batteries": str(tmp_path / "batteries.csv")}
    run = cleared(write_triangle_study(tmp_path), tmp_path / "run", sample=20, options=options)
    page = show(render_report(run), address="#hour=01:00")
    page.select_option("#battery", label="large")
    large = run.frame("batteries", elements=["large"])
    assert large["charging_mw_mean"].sum() > 1
    assert rows(page, "#batteries")[1][:2] == ["large at Port (bus 3)", f"{large['charging_mw_mean'].sum():.1f}"]
    assert f"Holds {large['charge_mwh_mean'].iloc[1]:.1f} MWh" in page.inner_text("#battery-chart .readout")
    assert page.locator("#battery-chart .taken").count() == 3
    assert "battery=large" in page.url
