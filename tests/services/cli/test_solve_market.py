"""`pima solve --market`."""

import json

import pytest

from tests.support.grids import Grid, branch, bus, gen
from tests.support.runs import run_pima

MARKET = """
security.outages = [2]
overload.steps = [[5, 8], [100, 500]]
interface = [{ name = "Exports", branches = [1, 2], max = 90 }]
reserve = [{ name = "spin", mw = 30, minutes = 10, areas = [2], shortage = [[30, 7]] }]
"""


@pytest.fixture
def solve(tmp_path, capfd):
    """A cheap unit behind two circuits of 60 MW, and a dear one of 50 MW beside the load."""

    def solved(market, *flags, load=100):
        grid = Grid([bus(1), bus(2, load, area=2)], [gen(1, 200, 10), gen(2, 50, 30)], [branch(1, 2, rating=60)] * 2)
        (tmp_path / "market.toml").write_text(market)
        return run_pima(capfd, "solve", grid.write(tmp_path / "grid.m"), "--market", tmp_path / "market.toml", *flags)

    return solved


def test_json(solve):
    answer = json.loads(solve(MARKET, "--json").out)
    assert answer["objective"] == pytest.approx(65 * 10 + 35 * 30 + 5 * 8 + 15 * 7)
    assert (answer["lmp"], answer["congestion"]) == (
        pytest.approx({"1": 10, "2": 37}),
        pytest.approx({"1": 0, "2": 27}),
    )
    name = "branch_1 (bus 1 – bus 2) for the loss of branch_2 (bus 1 – bus 2)"
    limit = {"label": "branch_1_after_branch_2", "name": name, "flow": 65, "limit": 60, "shadow_price": 27}
    assert answer["binding"] == [pytest.approx(limit)]
    assert (answer["overloads"], answer["interfaces"]) == (
        pytest.approx({"branch_1": 5}),
        pytest.approx({"Exports": 65}),
    )
    assert answer["reserves"] == {"spin": pytest.approx({"price": 7, "shortage_mw": 15})}


def test_text(solve):
    shown = " ".join(solve(MARKET).out.split())
    assert "energy losses congestion bus 1 10.00 0.00 0.00 bus 2 10.00 0.00 27.00" in shown
    assert "for the loss of branch_2 (bus 1 – bus 2) 65.00 60.00 27.00" in shown
    assert "Overloads element MW branch_1 (bus 1 – bus 2) 5.00" in shown
    assert shown.endswith(
        "Exports 65.00 none 90.00 Reserves name required MW short MW price $/MWh spin 30.00 15.00 7.00"
    )


@pytest.mark.parametrize("losses", ["", "[losses]"])
def test_hard_limits_in_conflict_are_named(solve, losses):
    outcome = solve(f"security.outages = [2]\n{losses}", "--json", load=115)
    assert (outcome.status, json.loads(outcome.out)["status"]) == (1, "infeasible")
    assert "branch_1 (bus 1 – bus 2) for the loss of branch_2" in outcome.err


def test_a_fault_in_the_market_file_is_bad_input(solve):
    outcome = solve("security.outages = [3]")
    assert outcome.status == 2
    assert "market.toml, security.outages, item 1: there is no branch 3" in outcome.err
