from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pima_core import Hour
from pima_core.intervals import intervals_of
from pima_services.report import render_report
from pima_services.report.drawing import projected, schematic
from pima_services.report.figures import amount, money, percent
from pima_services.report.names import clock_labels
from tests.support.grids import Grid, branch, bus, farm, gen
from tests.support.runs import cleared, run_pima, write_triangle


def test_the_findings_are_those_of_a_market_solved_by_hand(tmp_path):
    """The line takes 50 MW of the wind and the rest is curtailed; the city's unit makes up 100 MW at 40 $/MWh."""
    grid = Grid([bus(1), bus(2, 150)], [gen(2, 120, 40), farm(1, 80, name="Ridge")], [branch(1, 2, rating=50)])
    (tmp_path / "wind.csv").write_text("gen_2\n60\n100\n")
    page = render_report(cleared(grid.write(tmp_path / "two.m"), tmp_path / "run", scenarios=tmp_path / "wind.csv"))
    for finding in (
        "40.0 $/MWh expected",
        "Little rise: up to 40.0 $/MWh",
        "1 line likely to congest",
        "congestion rent is $3,250 in the hour",  # 50 MW times 40 + 25 $/MWh
        "30.0 of 80.0 MWh go unused",
        "Ridge (gen 2): 30.0 MWh",
        "No load is shed",
        "$4,750 expected",
        "average $500 more than expected",
    ):
        assert finding in page


def test_the_congestion_card_names_the_line_that_it_counts_before_a_rare_and_dear_one(tmp_path):
    gens = [gen(1, 500, 10), gen(2, 99, 11), gen(3, 99, 900), farm(3, 30), gen(1, 9, 50, min_mw=5)]
    grid = Grid([bus(1), bus(2, 50), bus(3, 60)], gens, [branch(1, 2, rating=40), branch(1, 3, rating=40)])
    (tmp_path / "wind.csv").write_text("gen_4\n30\n30\n30\n0\n")
    page = render_report(cleared(grid.write(tmp_path / "three.m"), tmp_path / "run", scenarios=tmp_path / "wind.csv"))
    assert "1 line likely to congest" in page
    assert "The likely line is bus 1 – bus 2 (branch 1), with $40.00." in page
    assert "$8,900, comes from a line that congests in only 25% of scenarios: bus 1 – bus 3 (branch 2)." in page
    assert "cover its marginal cost. It fails in every scenario." in " ".join(page.split())


def test_a_day_has_its_totals_and_its_warnings(day):
    def page(**changes):
        return " ".join(render_report(replace(day, plan=day.plan.model_copy(update=changes))).split())

    plain, costs = page(), day.frame()["cost"].groupby("scenario").sum()
    assert "300 scenarios an hour, 900 in all" in plain
    assert f"<th>{costs.idxmax()}</th> <td>{costs.max():,.0f}</td>" in plain
    assert f"<td>{costs.quantile(0.95):,.0f}</td>" in plain
    for words in ("The cost at risk is", "The day's cost at risk is"):  # on the card, and above the totals
        assert f"{words} ${costs.quantile(0.95):,.0f}" in plain
    assert ("sums of independent hours" in plain, "Not a forecast" in plain) == (True, False)
    other = page(sampling=day.plan.sampling | {"hour_correlation": 0.8}, warnings=("made-up load: a placeholder",))
    assert ("sums of independent hours" in other, "Not a forecast:</strong> made-up load," in other) == (False, True)


def test_the_repeated_hour_of_a_long_day_is_told_apart():
    hours = intervals_of(date(2018, 11, 4), "America/New_York")
    assert clock_labels(hours[:4]) == ["00:00", "01:00 EDT", "01:00 EST", "02:00"]


def test_the_command_writes_into_the_run_unless_told_otherwise(day, tmp_path, capfd):
    assert run_pima(capfd, "report", day.location).status == 0
    assert (day.location / "report.html").read().decode() == run_pima(capfd, "report", day.location, "--out", "-").out

    (tmp_path / "some.csv").write_text("bus,lat,lon,name\n1,50,8,Elsewhere\n3,51,9,\n")
    arguments = ("--out", tmp_path / "new" / "r.html", "--coordinates", tmp_path / "some.csv")
    assert run_pima(capfd, "report", day.location, *arguments).status == 0
    page = (tmp_path / "new" / "r.html").read_text(encoding="utf-8")
    assert "Elsewhere" in page
    assert "for want of coordinates: 1 bus." in page


def test_the_command_refuses_what_it_cannot_report(day, tmp_path, capfd):
    bare = cleared(write_triangle(tmp_path), tmp_path / "bare", sample=5, statistics=False)
    (tmp_path / "other.csv").write_text("bus,lat,lon\n77,50,8\n")
    for arguments, cause in [
        ([tmp_path], "there is no run here"),
        ([bare.location], "no statistics"),
        ([day.location, "--out", tmp_path / "triangle.m"], "ends in .html"),
        ([day.location, "--coordinates", tmp_path / "other.csv"], "none of its buses"),
    ]:
        finished = run_pima(capfd, "report", *arguments)
        assert (finished.status, cause in finished.err) == (2, True), finished.err


def test_a_schematic_keeps_a_chain_in_order():
    order = [4, 9, 1, 7, 3, 8, 2, 6, 5]
    grid = Grid([bus(number, 1) for number in range(1, 10)], [gen(1, 20)], list(map(branch, order, order[1:])))
    steps = np.diff(schematic(Hour.of(grid.case()))[np.array(order) - 1, 0])
    assert (steps > 0).all() or (steps < 0).all()


def test_the_map_is_to_scale_also_across_the_date_line():
    points = projected(np.array([[59, 178], [61, -178], [np.nan, np.nan]]))
    np.testing.assert_allclose(points, [[-1, -1], [1, 1], [np.nan, np.nan]])


@pytest.mark.parametrize(
    ("written", "text"),
    [
        (percent(0.99999), ">99%"),
        (percent(0.00042), "0.042%"),
        (percent(1e-9), "<0.001%"),
        (amount(-1e-9), "0"),
        (amount(-25.004), "−25.0"),
        (money(-2_345_678), "−$2.35 million"),
    ],
)
def test_rounding_never_turns_rare_into_never_or_zero_into_negative(written, text):
    assert written == text
