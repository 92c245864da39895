"""The report in headless Chromium, with no network."""

import numpy as np
import pytest

from pima_core.formats.coordinates import Coordinates
from pima_services.day_ahead.starter import NEW_YORK
from pima_services.report import render_report
from tests.services.report.pages import picture, search
from tests.support.grids import Grid, branch, bus, farm, gen, windy_triangle
from tests.support.runs import cleared


def test_the_hour_controls_move_the_map_the_charts_and_the_tables(show, day):
    page = show(render_report(day))
    assert page.inner_text("#where h2") == "Where prices are high at 23:00"  # it opens at the dearest hour
    before = picture(page), page.inner_html("#cost-chart")

    page.select_option("#hour", label="03:00")
    assert picture(page) != before[0]
    assert page.inner_html("#cost-chart") != before[1]
    expected = day.table("zones", hours=[3])["lmp_mean"][1].as_py()
    assert (
        page.locator("#prices tr:visible", has_text="Area 2").locator("td").first.inner_text()[:5] == f"{expected:.2f}"
    )

    page.press("input[type=range]", "ArrowRight")
    assert page.inner_text("#cost h2") == "Cost at 12:00"
    page.locator("#fans .column").first.click()
    assert page.input_value("#hour") == "0"
    page.click(".heat >> text=23:00")
    assert (picture(page), page.inner_html("#cost-chart")) == before


def test_a_bus_is_chosen_by_search_on_the_map_and_in_the_table(show, day):
    page = show(render_report(day))
    caption = page.locator("#fans figcaption").last
    for typed, chosen in [("hil", "Bus 1 (Hill)"), ("3", "Bus 3 (Port)"), ("99", "Bus 3 (Port)")]:
        search(page, typed)
        assert caption.inner_text() == chosen
    assert page.inner_text("#search-message") == "No bus or branch matches “99”."

    page.click("#map")  # Ford is halfway between the others
    page.hover("#map")
    assert caption.inner_text() == "Bus 2 (Ford)"
    assert f"Expected {day.table('buses', hours=[23])['lmp_mean'][1].as_py():.2f} $/MWh" in page.inner_text("#tooltip")
    page.locator(".beside a:visible", has_text="Hill").click()
    assert caption.inner_text() == "Bus 1 (Hill)"


def test_the_map_zooms_pans_and_changes_its_measure(show, day):
    page = show(render_report(day))
    pictures = [picture(page)]
    page.click("#zoom-in")
    pictures.append(picture(page))
    page.drag_and_drop("#map", "#map", source_position={"x": 50, "y": 50}, target_position={"x": 150, "y": 90})
    pictures.append(picture(page))
    assert len(set(pictures)) == 3
    page.click("#zoom-out")
    assert picture(page) == pictures[0]

    legend = page.inner_text("#legend")
    page.select_option("#measure", label="Standard deviation")
    assert page.inner_text("#legend") != legend


def test_axes_have_units_and_a_phone_needs_no_sideways_scrolling(show, day):
    page = show(render_report(day), width=375, address="#prices")
    titles = set(page.locator("svg .title").all_text_contents())
    assert titles == {"Price ($/MWh)", "Hour beginning (local time)", "Cost ($/h)", "Share of scenarios (%)"}
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert show(render_report(day), width=1).locator("#fans svg").count() == 4  # as in a collapsed frame


def test_users_text_is_shown_as_text(show, tmp_path):
    text = "</script><img src=x onerror=alert(1)> & {{ 7*7 }} <!-- Zürich"
    grid = windy_triangle()
    grid.gens[2].name = grid.gens[1].fuel = text
    run = cleared(grid.write(tmp_path / "<b>&amp;.m"), tmp_path / "run", sample=50)
    places = Coordinates(np.array([1, 2, 3]), np.array([43.0, 42, 41]), np.zeros(3), (text,) * 3, (text,) * 3)
    page = show(render_report(run, places))
    page.hover("#map")
    assert "<b>&amp;" in page.title()
    for part in (
        ".findings",
        "#tooltip",
        "#chosen",
        ".beside",
        "#prices table",
        "#congestion",
        "#generators",
    ):
        assert text in page.inner_text(part), part
    assert page.locator("img, b").count() == 0


def test_a_day_on_new_york_is_under_ten_megabytes(show, tmp_path, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    html = render_report(cleared(NEW_YORK / "study.toml", tmp_path / "run", sample=30))
    assert len(html.encode()) < 10e6
    page = show(html)
    assert page.locator("#hour option").count() == 24
    assert page.locator("#fans figcaption").all_inner_texts()[1:3] == ["Downstate (area 7)", "Upstate (area 8)"]


ODD_GRIDS = {
    "one bus, no farm": (Grid([bus(1, 50)], [gen(1, 100)]), "No wind farms"),
    "nothing feasible": (Grid([bus(1, 50)], [gen(1, 100, min_mw=80), farm(1, 5)]), "No dispatch meets"),
    "always shedding": (
        Grid([bus(1), bus(2, 90)], [gen(1, 40), farm(1, 5)], [branch(1, 2)]),
        "100% chance of shedding",
    ),
    "islands": (
        Grid([bus(1, 9), bus(2, kind=4), bus(3, 20, kind=3, area=2)], [gen(1, 40), gen(3, 40, 25), farm(3, 5)]),
        "No line congests",
    ),
}


@pytest.mark.parametrize(("name", "scenarios"), [*((name, 40) for name in ODD_GRIDS), ("islands", 1)])
def test_a_case_without_hours_or_coordinates_has_a_report(show, tmp_path, name, scenarios):
    grid, finding = ODD_GRIDS[name]
    page = show(render_report(cleared(grid.write(tmp_path / "odd.m"), tmp_path / "run", sample=scenarios)))
    page.hover("#map")
    assert finding in page.inner_text("header")
    assert "schematic" in page.inner_text("#where")
    assert page.inner_text("#cost-chart").strip()
    assert page.locator("#hour").count() == 0
    assert not {"nan", "NaN", "None", "null", "undefined", "inf"} & set(page.inner_text("body").split())
