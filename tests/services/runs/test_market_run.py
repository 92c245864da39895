"""A run under a market that is solved by hand, through the exports, explain, verify and the report.

Either circuit alone may carry 60 MW, and 5 MW more at 8 $/MWh. So 65 MW come from bus 1 at 10 $/MWh, and the rest of
bus 2's load from its solar farm and its unit at 30 $/MWh. That unit's headroom is all the reserve that there is.
"""

import json

import pytest

from pima_services.report import render_report
from tests.support.grids import Grid, branch, bus, gen
from tests.support.runs import cleared, run_pima

MARKET = """
[security]
outages = [2]
[overload]
steps = [[5, 8], [100, 900]]
[[interface]]
name = "West"
branches = [1, 2]
max = 500
[[reserve]]
name = "city"
mw = 50
minutes = 10
areas = [2]
shortage = [[50, 40]]
"""
LIMIT = "branch_1 (bus 1 – bus 2) for the loss of branch_2 (bus 1 – bus 2)"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secure")
    gens = [gen(1, 300, 10), gen(2, 100, 30), gen(2, 30, 0, fuel="solar", name="Roof")]
    case = Grid([bus(1), bus(2, 135, area=2)], gens, [branch(1, 2, rating=60), branch(1, 2)]).write(folder / "two.m")
    (folder / "market.toml").write_text(MARKET)
    (folder / "sun.csv").write_text("scenario,gen_3\nbright,30\ndull,10\n")
    options = {"market": str(folder / "market.toml"), "farms": ("Roof",)}
    return cleared(case, folder / "run", scenarios=folder / "sun.csv", options=options)


@pytest.mark.parametrize(
    ("table", "column", "values"),
    [
        ("lmp", "bus_2", [30, 70]),
        ("zone_lmp", "zone_2", [30, 70]),
        ("reserves", "reserve_city", [0, 40]),
        ("shortages", "reserve_city", [0, 10]),
        ("overloads", "branch_1", [5, 5]),
        ("interface_flows", "interface_West", [65, 65]),
        ("revenue", "gen_3", [900, 700]),
        ("scenarios", "overload_mw", [5, 5]),
        ("scenarios", "reserve_payment", [0, 1600]),
        ("days", "shortage_mwh", [0, 10]),
        ("binding", "label", ["branch_1_after_branch_2", "branch_1_after_branch_2", "reserve_city"]),
        ("limits", "name", [LIMIT]),
        ("limits", "rent_mean", [65 * (20 + 60) / 2]),
        ("requirements", "price_mean", [20]),
        ("branches", "overload_probability", [1, 0]),
    ],
)
def test_its_tables(run, table, column, values):
    assert sorted(run.table(table)[column].to_pylist()) == pytest.approx(sorted(values))


def test_it_is_explained_and_verified(run, capfd):
    question = ("explain", run.location, "--scenario", "dull", "--bus", "bus_2")
    assert f"{LIMIT}, 5.00 MW over" in run_pima(capfd, *question).out
    answer = json.loads(run_pima(capfd, *question, "--json").out)
    assert answer["reserves"] == [
        pytest.approx({"name": "city", "required_mw": 50, "price": 40, "shortage_mw": 10, "down": False})
    ]
    marginal = {each["element"]: each["next_mw"] for each in answer["marginal_units"]}
    assert marginal == pytest.approx({"gen_1": 0, "gen_2": 1, "reserve_city": 1})
    assert run_pima(capfd, "verify", run.location).status == 0


def test_its_report(run):
    page = render_report(run)
    for words in (
        "1 limit likely to congest",
        "bus 1 – bus 2 (branch 1) for the loss of bus 1 – bus 2 (branch 2), with $2,600",
        "100% chance of an overload",
        "50% chance of a shortage",
        "No solar is curtailed",
        "Solar farms and units",
    ):
        assert words in page
    assert "wind" not in page.partition("<body>")[2].partition("<script")[0].lower()
