"""Rare events in one run and between two, against sums over the runs' own tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pima_core import InputError, read_study
from pima_core.analysis.distributions import moments_of
from pima_core.analysis.events import change_in_chance
from pima_core.results import by_day
from tests.support.grids import gen
from tests.support.studies import write_two_units
from tests.support.tight_studies import tight_study, write_tight_study

NOW = {"days": "2025-01-15", "start": "14:30", "until": "16:00"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_tight_study(tmp_path_factory.mktemp("tight"))


@pytest.fixture(scope="module")
def run(path):
    return tight_study(path, 15).clear(sample=150, **NOW)


def wide(run, table, column):
    """(scenarios, intervals)."""
    return run.frame(table)[column].unstack("time")


def wilson(hits, count):
    return list(stats.binomtest(hits, count).proportion_ci(method="wilson"))


@pytest.mark.parametrize("through_midnight", [False, True])
def test_chances_sizes_and_times_are_those_of_the_scenarios(path, run, through_midnight, monkeypatch):
    if through_midnight:
        run = tight_study(path, 15).clear(sample=150, start="2025-01-15T23:15", until="2025-01-16T00:45")
    monkeypatch.setattr(by_day, "BYTES_IN_HAND", 100_000)
    short, shed, events = wide(run, "scenarios", "shortage_mw"), wide(run, "scenarios", "shed_mw"), run.shortage()
    for name, mw in {"shortage": short, "reserve:Spin": short, "shed": shed, "either": short + shed}.items():
        hit, found = mw[(mw > 1e-5).any(axis=1)], events.loc[name]
        peak, mwh = hit.max(axis=1), hit.sum(axis=1) / 4
        assert 0 < found.scenarios == len(hit) < 150
        assert [found.chance_low, found.chance_high] == pytest.approx(wilson(len(hit), 150))
        wanted = [peak.mean(), peak.max(), mwh.mean(), mwh.max(), mwh.sum() / 150, (hit > 1e-5).sum(axis=1).mean() / 4]
        columns = ["mean_mw", "max_mw", "mean_mwh", "max_mwh", "expected_mwh", "mean_hours"]
        assert found[columns].tolist() == pytest.approx(wanted)
        assert found.worst == mwh.idxmax()
    times, either = run.shortage("times"), short + shed > 1e-5
    assert times.chance.tolist() == pytest.approx(either.mean().tolist())
    assert times.by_then.tolist() == pytest.approx(either.cummax(axis=1).mean().tolist())
    failed = wide(run, "inputs", "gen_2") == 0
    first = either[either.any(axis=1)].idxmax(axis=1)
    assert run.shortage("failures").scenarios["gen_2"] == sum(failed.loc[each] for each in first.items())


def test_what_they_have_in_common_is_taken_as_each_event_begins(run):
    either = wide(run, "scenarios", "shortage_mw") + wide(run, "scenarios", "shed_mw") > 1e-5
    first, rest = either[either.any(axis=1)].idxmax(axis=1), ~either.any(axis=1)

    def means(values):
        return [np.mean([values.loc[each] for each in first.items()]), values[rest].mean()[first].mean()]

    conditions, failures = run.shortage("conditions"), run.shortage("failures")
    for name, column, forecast in (("wind", "gen_11", 100), ("sun", "gen_12", 20), ("load", "load_1", 470)):
        assert conditions.loc[name].tolist() == pytest.approx([forecast, *means(wide(run, "inputs", column))])
    assert failures.name.iloc[0] == "Mid"
    assert failures.loc["gen_2", ["with_event", "others"]].tolist() == pytest.approx(
        means(wide(run, "inputs", "gen_2") == 0)
    )


def test_no_event_leaves_an_interval_and_no_dispatch_is_not_fine(tmp_path):
    study = read_study(write_two_units(tmp_path, gen(1, 400, 20, min_mw=300, fuel="nuclear")))
    loads = pd.DataFrame({"scenario": range(20), "hour": 3, "gen_3": 0.0, "load_2": 450.0})
    fine = study.clear(scenarios=loads).shortage().loc["either"]
    assert [fine.chance, fine.chance_low, fine.chance_high] == pytest.approx([0, *wilson(0, 20)])
    loads.loc[:2, "load_2"] = 100.0
    with pytest.warns(UserWarning, match="no dispatch in 3 scenarios"):
        events = study.clear(scenarios=loads).shortage()
    assert events.scenarios.to_dict() == {"either": 3, "shortage": 0, "shed": 0, "no_dispatch": 3}
    assert events.chance_high["shed"] == pytest.approx(wilson(3, 20)[1])


def test_independent_hours_get_a_warning(path):
    with pytest.warns(UserWarning, match="drawn independently"):
        tight_study(path).clear(sample=5, days="2025-01-15", hours="3-4", hour_correlation=0).shortage()


@pytest.mark.parametrize(("fewer", "more"), [(0.002, 0.0), (0.03, 0.001), (0.3, 0.1)])
def test_the_interval_of_a_change_in_chance_covers_the_truth(fewer, more):
    differences = np.random.default_rng(0).choice([-1.0, 1.0, 0.0], (200, 2000), p=[fewer, more, 1 - fewer - more])
    found = change_in_chance(moments_of(differences))
    assert np.mean((found.low <= more - fewer) & (more - fewer <= found.high)) > 0.93
    assert np.mean(found.high - found.low) < 4 * np.sqrt((fewer + more + 0.01) / 200)


def test_a_comparison_counts_events_and_sums_short_steps_by_the_hour(path, run):
    other = tight_study(path, 15, {"Twin1": [15]}).clear(like=run, **NOW)
    with pytest.warns(UserWarning, match=r"differ in 1 unit-hour\. A commitment"):
        events, steps = run.compare(other, "events"), run.compare(other, "steps")
    shed = [wide(each, "scenarios", "shed_mw") for each in (run, other)]
    before, after = ((mw > 1e-5).any(axis=1).sum() for mw in shed)
    assert after < before
    found = events.loc["shed", ["run_scenarios", "other_scenarios", "mean"]].tolist()
    assert found == pytest.approx([before, after, (after - before) / 150])
    by_hour = steps.xs("shed_mwh", level="measure").run.to_dict()
    assert by_hour == pytest.approx(shed[0].mean().groupby(lambda time: time.hour).sum().div(4).to_dict())
    with pytest.raises(InputError, match=r"different steps: 15 minutes in .*, and 60 in"):
        run.compare(tight_study(path).clear(sample=2, days="2025-01-15", hours=15))
