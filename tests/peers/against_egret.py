"""pima against Egret on a day of RTS-GMLC. `make peers` runs these, and prints the figures of docs/rts_gmlc.md."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.measuring import print_table
from benchmarks.rts.outcome import Outcome
from benchmarks.rts.setting import NO_PEERS, has_peers
from tests.peers.shared_day import GAP, SharedDay

SAME_COST = 1e-7  # as a share
SAME_PRICE = 1e-4  # $/MWh


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    assert has_peers(), NO_PEERS
    folder = tmp_path_factory.mktemp("egret")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMA_HOME", str(folder / "home"))
        yield SharedDay(folder)


@pytest.fixture(scope="module")
def run(day):
    return day.pima("own")


@pytest.fixture(scope="module")
def ahead(run):
    return Outcome.of(run.day_ahead)


@pytest.fixture(scope="module")
def schedule(day, ahead):
    return ahead.on[day.units.index].to_dict("list")


@pytest.fixture(scope="module")
def egret_ahead(day, ahead, schedule):
    return day.egret("day_ahead", on=schedule, lmp=ahead.lmp.to_dict("records"))


def test_the_commitments_agree_within_their_gaps_and_each_prices_the_other_alike(day, run, ahead, egret_ahead):
    ours, theirs = run.manifest.commitment, day.egret("commit")
    theirs_in_pima = Outcome.of(day.pima("theirs", theirs["on"], step=60).day_ahead).cost.sum()
    theirs_in_egret = day.egret("day_ahead", on=theirs["on"])["cost"]  # a search may end on a dearer dispatch
    rows = "the schedule's cost in pima", "the schedule's cost in Egret", "proven bound"
    figures = {
        "pima's": (ahead.cost.sum(), egret_ahead["cost"], ours["bound"]),
        "Egret's": (theirs_in_pima, theirs_in_egret, theirs["bound"]),
    }
    columns = {name: {row: f"{x:,.2f}" for row, x in zip(rows, each, strict=True)} for name, each in figures.items()}
    print_table(f"commitment at a gap of {GAP:.1%} ($)", columns)

    for each in (ours, theirs):
        assert each["cost"] - each["bound"] <= GAP * each["cost"]
    assert ours["cost"] >= theirs["bound"] * (1 - SAME_COST)
    assert theirs_in_egret >= ours["bound"] * (1 - SAME_COST)
    assert [ours["cost"], ahead.cost.sum()] == pytest.approx([egret_ahead["cost"]] * 2, rel=SAME_COST)
    assert theirs_in_pima == pytest.approx(theirs_in_egret, rel=SAME_COST)


def test_day_ahead_prices_agree(ahead, egret_ahead):
    assert (np.ptp(ahead.lmp.to_numpy(), axis=1) > 1).any(), "no line binds"
    assert_same_prices("day ahead", ahead.lmp, [egret_ahead])


def test_five_minute_costs_and_prices_agree(day, run, schedule):
    ours = Outcome.of(run)
    mw = ours.mw[day.units.index]
    theirs = day.egret("real_time", on=schedule, dispatch=mw.to_dict("records"), lmp=ours.lmp.to_dict("records"))
    costs = np.array([each["cost"] for each in theirs])
    at_ramp = np.isclose(mw.diff().abs(), 5 * day.units["Ramp Rate MW/Min"]).any(axis=1)
    figures = {
        "the day in pima ($)": f"{ours.cost.sum():,.2f}",
        "the day in Egret ($)": f"{costs.sum():,.2f}",
        "largest difference in an interval ($)": np.abs(ours.cost - costs).max(),
        "intervals with a unit at its ramp limit": at_ramp.sum(),
    }
    print_table("five-minute costs", {"": figures})
    assert at_ramp.sum() > 50
    assert ours.cost.to_numpy() == pytest.approx(costs, rel=SAME_COST)
    assert_same_prices("five-minute", ours.lmp, theirs)


def test_a_price_that_is_off_by_ten_cents_is_not_taken_for_optimal(day, ahead, schedule):
    wrong = ahead.lmp.copy()
    wrong.loc[12, "101"] += 0.1
    answer = day.egret("day_ahead", on=schedule, lmp=wrong.to_dict("records"))
    assert answer["bound"] < answer["cost"] * (1 - SAME_COST)


def assert_same_prices(title, ours, answers):
    """Prices may differ only if both are optimal: ours must then prove, in Egret's model, a bound equal to its cost."""
    theirs = pd.DataFrame([prices for each in answers for prices in each["lmp"]])
    apart = np.abs(ours.to_numpy() - theirs[ours.columns].to_numpy()).max(axis=1)
    differs, first = apart > SAME_PRICE, 0
    figures = {
        "intervals": len(apart),
        "with the same price at every bus": (~differs).sum(),
        "largest difference in those ($/MWh)": apart[~differs].max(),
        "largest difference in the others ($/MWh)": apart[differs].max(initial=0),
        "in the others, cost less the bound from pima's prices ($)": max(
            each["cost"] - each.get("bound", each["cost"]) for each in answers
        ),
    }
    print_table(f"{title} prices", {"": figures})
    assert np.isfinite(apart).all()
    for each in answers:
        if differs[first : first + len(each["lmp"])].any():
            assert each["bound"] == pytest.approx(each["cost"], rel=SAME_COST), f"from interval {first}"
        first += len(each["lmp"])
