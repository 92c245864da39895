"""The report of a long run says what the run's tables hold."""

import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pima_services.report import render_report
from pima_services.report.span import page as span_page
from tests.services.report.pages import rows
from tests.services.report.spans import figures, write_span
from tests.support.runs import cleared, run_pima

NOT_FOR_READERS = {"nan", "NaN", "None", "null", "undefined", "inf", "Infinity", "∞"}


def numbers(cell):
    return [float(each.replace(",", "").replace("−", "-")) for each in re.findall(r"−?\d[\d,.]*", cell)]


def table(page, selector):
    """The numbers of each row, by its name."""
    return {name.strip(): numbers(" ".join(cells)) for name, *cells in rows(page, selector)}


def words(page):
    return set(page.inner_text("body").split())


def test_the_findings_are_those_of_the_whole_span(show, span):
    page = show(render_report(span))
    found, total = page.inner_text(".findings"), figures(span, "summary_by_span").iloc[0]
    assert f"${total.cost_mean / 1e6:.2f} million expected" in found
    assert f"${total.cost_p05 / 1e6:.2f} million to ${total.cost_p95 / 1e6:.2f} million" in found
    on, off = (figures(span, "summary_by_span", peak).lmp_mean.item() for peak in ("on-peak", "off-peak"))
    assert f"{on:,.2f} on-peak and {off:,.2f} off-peak" in found
    assert f"{figures(span, 'summary_by_day').lmp_mean.max():,.2f} $/MWh on Fri 2 Nov 2018" in found
    assert f"Hill – Port (branch 3), with ${figures(span, 'limits_by_span').rent_mean.max() / 1e6:.2f} million" in found
    assert f"{total.shed_mwh_mean:,.0f} MWh of load is shed" in page.inner_text(".alarming")
    assert "without 1 day · 145 hours" in page.inner_text("#summary")
    assert not NOT_FOR_READERS & words(page)


def test_the_monthly_tables_and_the_duration_curves(show, span):
    page = show(render_report(span), address="#peak=off-peak")
    assert page.locator("#monthly-prices thead th").all_inner_texts() == ["Zone", "Oct 2018", "Nov 2018", "Whole run"]
    by_peak = [figures(span, "zones_by_month", peak).query("area == 2") for peak in ("all", "on-peak", "off-peak")]
    expected = np.column_stack([each.lmp_mean for each in by_peak]).ravel()
    assert table(page, "#monthly-prices")["Area 2"][:6] == pytest.approx(expected, abs=0.0051)
    costs = figures(span, "summary_by_month")[["cost_mean", "cost_p05", "cost_p95"]].to_numpy().ravel()
    assert table(page, "#monthly-totals")["Cost ($\xa0thousand)"][:6] == pytest.approx(costs / 1000, rel=1e-3)
    output = figures(span, "generators_by_month").query("fuel == 'ng'").groupby("month").output_mwh_mean.sum()
    assert table(page, "#monthly-fuels")["ng"] == pytest.approx([*output, output.sum()], abs=0.51)
    limit = figures(span, "limits_by_month")[["rent_mean", "binding_hours_mean"]].to_numpy() / [1000, 1]
    assert table(page, "#monthly-limits")["Hill – Port (branch 3)"][:4] == pytest.approx(limit.ravel(), rel=0.01)

    prices = span.table("prices").to_pandas().query("area == 2")
    off_peak = prices.lmp_mean[~(prices.time.dt.hour.between(7, 22) & (prices.time.dt.day_of_week < 5))]
    reached = off_peak.quantile([1, 0.99, 0.9, 0.5, 0.1, 0]).tolist()
    assert table(page, "#duration-table")["Area 2"] == pytest.approx(reached, abs=0.0051)
    assert page.locator("#duration-chart .curve").count() == 3


def test_a_day_of_25_hours_opens_from_the_address(show, span):
    page = show(render_report(span), address="#day=2018-11-04&zone=2&hour=01:00+EST")
    assert page.inner_text("#day-name") == "Sun 4 Nov 2018"
    assert (page.locator("#day-prices .column").count(), page.locator("#day-prices .band").count()) == (25, 50)
    assert "spread across the scenarios" in page.inner_text("#day")
    hour = span.table("prices", days="2018-11-04", hours=[2]).to_pandas().query("area == 2").iloc[0]
    assert page.inner_text("#day-prices .readout") == (
        f"01:00 EST: Expected {hour.lmp_mean:.2f} $/MWh. Median {hour.lmp_p50:.2f} $/MWh. "
        f"9 in 10 scenarios: {hour.lmp_p05:.2f} to {hour.lmp_p95:.2f} $/MWh."
    )
    day, limit = (
        figures(span, f"{kind}_by_day").query("day == '2018-11-04'").iloc[0] for kind in ("summary", "limits")
    )
    assert table(page, "#day-totals")["Cost ($)"] == pytest.approx(
        [day.cost_mean, day.cost_p05, day.cost_p95], abs=0.51
    )
    assert rows(page, "#day-zones")[0][1:4] == [f"{day.lmp_mean:.2f}", "–", f"{day.lmp_mean:.2f}"]  # a Sunday
    assert table(page, "#day-limits")["Hill – Port (branch 3)"] == pytest.approx(
        [limit.rent_mean, limit.binding_hours_mean, limit.shadow_price_when_binding], rel=0.01
    )
    assert page.inner_text("#day-command code") == "pima report RUN --day 2018-11-04"


def test_the_actuals_of_one_zone_have_no_bands_and_a_short_day(show, tmp_path):
    study = write_span(tmp_path, date(2018, 3, 10), one_zone=True, extra="")
    run = cleared(study, tmp_path / "run", actuals=True, options={"days": "2018-03-10..2018-03-11"})
    page = show(render_report(run), address="#day=2018-03-11")
    assert "the one scenario that came" in page.inner_text("#summary")
    assert (page.locator("#day-prices .median").count(), page.locator(".band, #zone, #map").count()) == (23, 0)
    assert not {"expected", "Expected", *NOT_FOR_READERS} & words(page)
    page.select_option(".peak-control", label="On-peak hours")  # of a weekend
    page.select_option("#measure", label="On-peak price")
    assert page.inner_text("#duration-chart") == "The run has no price in such hours."
    assert not NOT_FOR_READERS & words(page)


def test_some_hours_of_each_day_with_warnings(show, tmp_path):
    run = cleared(write_span(tmp_path), tmp_path / "run", sample=2, options={"hours": (3, 17)})
    warnings = tuple(f"2018-12-0{day} is left out: <b>no schedule</b>" for day in range(1, 6))
    page = show(render_report(replace(run, plan=run.plan.model_copy(update={"warnings": warnings}))))
    assert "14 hours, only some of each day" in page.inner_text("#summary")
    assert page.locator("#day-prices .column").count() == 2
    page.click("text=2 more warnings")
    assert all(warning in page.inner_text("#summary") for warning in warnings)


def test_hours_without_a_dispatch_leave_the_other_days(show, tmp_path):
    study = write_span(tmp_path, extra='fixed.file = "fixed.csv"\n')
    (tmp_path / "fixed.csv").write_text("day,gen_2\n2018-10-30,128\n2018-10-31,128\n")  # the first night takes 125 MW
    run = cleared(study, tmp_path / "run", sample=2, options={"days": "2018-10-30..2018-10-31", "hours": (3, 17)})
    page = show(render_report(run), address="#day=2018-10-30")
    assert "There is no answer for 2 of the 8 hours" in page.inner_text("#summary")
    assert "on Wed 31 Oct 2018" in page.inner_text(".findings")
    assert page.locator("#day-prices .median").count() == 1
    assert not NOT_FOR_READERS & words(page)


def test_bands_give_way_before_means_when_the_page_is_full(show, span, monkeypatch):
    def data_of(html):
        return re.search(r'type="application/json">(.*?)</script>', html)[1]

    whole = data_of(render_report(span))
    monkeypatch.setattr(span_page, "DATA_BYTES", len(whole) - 500)
    html = render_report(span)
    assert len(data_of(html)) <= span_page.DATA_BYTES
    assert [len(series) for series in json.loads(data_of(html))["hourly"]] == [6, 6, 1]
    page = show(html, address="#zone=2")
    assert (page.locator("#day-prices .median").count(), page.locator("#day-prices .band").count()) == (24, 0)
    assert "bands are left out" in page.inner_text("#day")

    monkeypatch.setattr(span_page, "DATA_BYTES", 0)
    assert "no room" in show(render_report(span), address="#zone=2&measure=highest").inner_text("#day-prices")


def test_the_command_writes_the_full_report_of_one_day(show, span, capfd):
    assert run_pima(capfd, "report", span.name, "--day", "2018-11-04").status == 0
    page = show((span.location / "report-2018-11-04.html").read().decode(), address="#hour=01:00+EST&bus=3")
    assert "Sunday 4 November 2018 · 25 hours" in page.inner_text("#summary")
    assert "12 scenarios an hour, 300 in all" in page.inner_text("#summary")
    cost = figures(span, "summary_by_day").query("day == '2018-11-04'").cost_mean.item()
    assert f"${cost:,.0f} expected" in page.inner_text(".findings")
    assert "There are 12 days" in page.inner_text("#days")
    price = span.table("buses", days="2018-11-04", hours=[2])["lmp_mean"][2].as_py()
    assert f"Expected {price:.2f} $/MWh at 01:00 EST" in page.inner_text("#chosen")


@pytest.mark.parametrize(("day", "cause"), [("2018-11-01", "there is no day 2018-11-01"), ("soon", "is not a day")])
def test_a_day_that_the_run_lacks_is_refused(span, capfd, day, cause):
    refused = run_pima(capfd, "report", span.name, "--day", day)
    assert (refused.status, cause in refused.err) == (2, True)


def test_overwriting_a_run_deletes_the_reports_of_its_days(tmp_path, capfd):
    fields = {"sample": 1, "options": {"days": "2018-10-30..2018-10-31", "hours": (3,)}}
    run = cleared(write_span(tmp_path), tmp_path / "run", **fields)
    run_pima(capfd, "report", run.name, "--day", "2018-10-31")
    assert (tmp_path / "run/report-2018-10-31.html").exists()
    cleared(tmp_path / "study.toml", tmp_path / "run", overwrite=True, **fields)
    assert not (tmp_path / "run/report-2018-10-31.html").exists()
