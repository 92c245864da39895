"""The ranking of idle units, against a study whose schedule was edited and cleared on the same draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pima_core import InputError
from pima_core.results import by_day
from tests.support.tight_studies import tight_study, write_tight_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY = "2025-01-15"
OUT = {"file": pd.DataFrame({"element": ["Twin1"], "start": [f"{DAY} 14:00"], "end": [f"{DAY} 15:00"]})}
CHARGE = pd.DataFrame({"element": ["Store"], "mwh": [12]})  # or else it would follow from the edited schedule
NOW = {"start": "13:50", "until": "15:00", "state": CHARGE}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_tight_study(tmp_path_factory.mktemp("tight"))


@pytest.fixture(scope="module")
def afternoon(path):
    return tight_study(path).clear(sample=40, days=DAY, hours="13-17")


def totals(run, hours):
    """Each scenario's cost over the whole run, and whether it lacks anything in these hours."""
    rows = run.table(hours=hours).to_pandas()
    lacks = (rows.shed_mw + rows.shortage_mw > 1e-5).groupby(rows.scenario).any()
    return run.frame("days").cost.groupby("scenario").sum(), 1.0 * lacks


@pytest.mark.parametrize(
    ("unit", "step", "cleared", "span", "on", "keys"),
    [
        pytest.param("Slow", 60, {"hours": "12-19"}, "13-14", [14, 15, 16], {}, id="delay, ramp and minimum time on"),
        pytest.param("Slow", 60, {"hours": "4-12"}, "7-9", [8, 9, 10, 11], {}, id="time off, and time to ramp down"),
        pytest.param("Late", 60, {"hours": "11-14"}, "12", [12], {}, id="kept on without a start"),
        pytest.param("Late", 60, {"hours": "10-19"}, "13-15", [15, 16], {}, id="a scheduled start moves"),
        pytest.param("Quick", 60, {"hours": "10-18"}, "14-15", [15, 16], {}, id="a quick start, from mid-run"),
        pytest.param("Twin1", 60, {"hours": "12-17"}, "13-16", [13, 15, 16], {"outages": OUT}, id="not while out"),
        pytest.param("Quick", 10, NOW, None, range(14, 24), {}, id="a quick start at short steps"),
        pytest.param(
            "Slow", 20, {"start": "14:00", "until": "16:00", "state": CHARGE}, None, range(15, 24), {}, id="short steps"
        ),
    ],
)
def test_a_units_worth_is_that_of_editing_the_schedule(path, unit, step, cleared, span, on, keys):
    run = tight_study(path, step, **keys).clear(sample=40, days=DAY, **cleared)
    edited = tight_study(path, step, {unit: on}, **keys).clear(like=run, days=DAY, **cleared)
    (cost, lacks), (new_cost, still_lacks) = totals(run, span), totals(edited, span)
    found = run.rank_units(unit, hours=span).iloc[0]
    wanted = [(new_cost - cost).mean(), *stats.ttest_rel(new_cost, cost).confidence_interval()]
    assert found[["cost_change", "cost_change_low", "cost_change_high"]].tolist() == pytest.approx(wanted, rel=1e-6)
    assert [found.chance, found.chance_change] == pytest.approx([still_lacks.mean(), (still_lacks - lacks).mean()])
    assert found.start.hour == on[0]


def test_states_carry_through_midnight_in_any_batches(path, monkeypatch):
    cleared = {"start": f"{DAY}T20:00", "until": "2025-01-16T04:00"}
    run = tight_study(path).clear(sample=12, **cleared)
    edited = tight_study(path, added={"Twin1": [22, 23, 24, 25]}).clear(like=run, **cleared)
    monkeypatch.setattr(by_day, "BYTES_IN_HAND", 8000)
    change = (totals(edited, None)[0] - totals(run, None)[0]).mean()
    assert run.rank_units("Twin1", hours="0,1,22,23").cost_change.item() == pytest.approx(change, rel=1e-6)


def test_a_start_that_the_schedule_has_right_after_the_run_is_not_paid_twice(path):
    cleared = {"days": DAY, "start": "15:00", "until": "17:00"}
    run = tight_study(path).clear(sample=10, **cleared)
    edited = tight_study(path, added={"Late": [15, 16]}).clear(like=run, **cleared)
    change = (totals(edited, None)[0] - totals(run, None)[0]).mean()
    assert run.rank_units("Late").cost_change.item() == pytest.approx(change - 500, rel=1e-6)


def test_identical_units_are_tried_once_and_the_hopeless_last(afternoon):
    with pytest.warns(UserWarning, match="drew no failures for Slow, Jet, Twin1"):
        every = afternoon.rank_units().set_index("name")
    assert sorted(every.index) == ["Dear", "Jet", "Late", "Quick", "Slow", "Twin1"]
    assert list(every.identical["Twin1"]) == ["Twin2"]
    assert sorted(every.index[every.may_fail]) == ["Late", "Quick"]
    assert (np.diff(every.cost_change) > 0).all()
    with pytest.warns(UserWarning, match="7 idle units of 6 kinds .* Only the 3"):
        assert set(afternoon.rank_units(top=3).name) == set(every.index[:3])


def test_hours_that_a_unit_must_run_after_the_runs_end_are_told(afternoon):
    with pytest.warns(UserWarning, match="minimum time on of Slow"):
        assert afternoon.rank_units("Slow", hours="16-17").hours_owed.item() == 2


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        ("Retired", "out or retired"),
        ("Base", "already"),
        ("Ridge", "a farm"),
        ("Slow", "start_minutes"),
        ("X", "no such"),
    ],
)
def test_a_named_unit_that_cannot_be_committed_is_refused(afternoon, unit, cause):
    with pytest.raises(InputError, match=f'unit "{unit}".*{cause}'):
        afternoon.rank_units(unit, hours=17)
