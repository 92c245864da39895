"""The report of a long run by mouse, keyboard and touch, and with Back."""

import pytest

from pima_services.report import render_report
from tests.services.report.pages import chosen, picture
from tests.services.report.spans import figures


@pytest.fixture(scope="module")
def report(span):
    return render_report(span)


def cell(page, day):
    return page.locator(f'#days a[href^="#day={day}"]')


def colours(page):
    return page.locator("#days a").evaluate_all("links => links.map((link) => link.style.background)")


def test_the_calendar_has_each_cleared_day_under_its_weekday(show, report):
    page = show(report)
    assert page.locator("#days h3").all_inner_texts() == ["October 2018", "November 2018"]
    assert (page.locator("#days a").count(), cell(page, "2018-11-01").count()) == (6, 0)
    friday, sunday, monday = (cell(page, f"2018-11-0{day}").bounding_box() for day in (2, 4, 5))
    assert (friday["y"], friday["x"] - monday["x"]) == pytest.approx((sunday["y"], 4 * monday["width"]), abs=1)
    assert page.inner_text("#days [aria-current]").split()[0] == "2"  # the dearest day is open at first


def test_the_calendar_follows_the_measure_and_the_zone(show, span, report):
    page = show(report)
    page.select_option("#zone", label="Area 1")
    page.select_option("#measure", label="Off-peak price")
    prices = figures(span, "zones_by_day", "off-peak").query("area == 1").set_index("day").lmp_mean
    cell(page, "2018-10-31").hover()
    assert f"Off-peak price: {prices['2018-10-31']:.2f} $/MWh" in page.inner_text("#tooltip")
    assert page.inner_text("#calendar-subject") == "Area 1"

    page.select_option("#measure", label="Load shed")
    assert [colour != colours(page)[0] for colour in colours(page)] == [False, False, True, False, False, False]
    assert (page.inner_text("#calendar-subject"), page.inner_text("#calendar-unit")) == ("Whole system", "MWh")


def test_back_and_reload_keep_the_controls_and_the_page_together(show, report):
    page = show(report)
    first = colours(page)
    page.select_option("#measure", label="Cost")
    cell(page, "2018-10-31").click()
    page.click("#day-zones >> text=Area 2")
    page.click("#day-after")
    page.click("#day-after")
    assert page.url.endswith("#section=day&day=2018-11-03&zone=2&measure=cost")
    page.reload()
    assert (page.inner_text("#day-name"), page.inner_text("#day-zone")) == ("Sat 3 Nov 2018", "Hourly prices: Area 2")
    for _ in range(3):
        page.go_back()
    assert (page.inner_text("#day-name"), page.input_value("#zone")) == ("Wed 31 Oct 2018", "0")
    for _ in range(2):
        page.go_back()
    assert (page.input_value("#measure"), colours(page)) == ("0", first)


def test_keys_walk_the_calendar_and_open_a_day_and_an_hour(show, report):
    page = show(report)
    page.focus("#measure")
    steps = [("Tab", "Fri 2"), ("ArrowLeft", "Wed 31"), ("ArrowDown", "Mon 5"), ("Home", "Tue 30"), ("End", "Mon 5")]
    for key, day in steps:
        page.keyboard.press(key)
        assert page.inner_text("#calendar-readout").startswith(day), key
    page.keyboard.press("Enter")
    assert page.inner_text("#day-name") == "Mon 5 Nov 2018"
    for key in ("Tab", "Enter"):  # the day before
        page.keyboard.press(key)
    page.press("#day-prices", "End")
    page.keyboard.press("ArrowLeft")
    assert page.url.endswith("day=2018-11-04&hour=22:00")
    page.press("#day-zones >> text=Area 1", "Enter")
    assert page.evaluate("document.activeElement.textContent") == "Area 1"
    page.press("#duration-chart", "Home")
    assert page.inner_text("#duration-chart .readout").startswith("The dearest hour: ")


def test_taps_on_a_phone_lead_from_a_day_to_its_limit_on_the_map(show, span, report):
    page = show(report, phone=True)
    assert not page.is_visible("#monthly-prices")
    cell(page, "2018-11-05").tap()
    assert 0 < page.locator("#day-name").bounding_box()["y"] < 200
    page.locator("#day-prices .column").nth(17).tap()
    assert page.inner_text("#day-prices .readout").startswith("17:00: Expected")
    page.tap("#day-limits a")
    assert chosen(page) == ["Hill – Port (branch 3)", "Bus 3 (Port)"]
    assert f"Mean price {figures(span, 'buses_by_span').lmp_mean.max():,.2f} $/MWh" in page.inner_text("#chosen")
    before = picture(page)
    page.select_option("#where .peak-control", label="Off-peak hours")
    assert picture(page) != before
    for section in ("Price duration", "Months", "Limits", "Method"):
        page.tap("nav button")
        page.tap(f"#sections >> text={section}")
        assert page.evaluate("document.documentElement.scrollWidth") == 390, section
    assert page.is_visible("#method dl >> nth=0")
