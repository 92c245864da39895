from datetime import date

import numpy as np
import pandas as pd
import pytest

from pima_core import InputError, read_study
from tests.support.grids import farm, gen
from tests.support.studies import all_day, write_days, write_two_units
from tests.support.two_markets import RAMP, TwoMarkets

TRUE = {"sample": 1, "noise": 0}


def test_hourly_inputs_hold_and_money_is_summed_by_length_through_a_clock_change(tmp_path):
    path = write_days(tmp_path, days=2)
    hourly, short = (read_study(path, real_time={"step": step}).clear(**TRUE) for step in (60, 20))
    assert len(short.frame("scenarios")) == 3 * 49
    np.testing.assert_allclose(short.frame("lmp"), hourly.frame("lmp").to_numpy().repeat(3, axis=0))
    for name in ("days", "summary_by_day", "generators_by_span"):
        pd.testing.assert_frame_equal(short.frame(name), hourly.frame(name), check_dtype=False, atol=1e-6)
    assert (
        short.hour(2, "2018-11-04", minute=40).case.buses.load.sum()
        == hourly.hour(2, "2018-11-04").case.buses.load.sum()
    )


def test_short_rows_serve_real_time_and_their_means_the_day_ahead_market(tmp_path):
    times = pd.date_range("2025-01-15", periods=96, freq="15min")
    load = pd.DataFrame({"time": times, "2": 100.0 + np.arange(96)})
    study = write_two_units(tmp_path, gen(1, 500), "real_time.step = 15\n")
    cleared = read_study(study, load={"file": load}, real_time={"interpolate": True}).clear(**TRUE)
    assert cleared.frame("dispatch").gen_1.tolist() == pytest.approx(load["2"].tolist())
    assert cleared.frame("day_ahead_dispatch").gen_1.tolist() == pytest.approx(101.5 + 4 * np.arange(24))


def test_interpolation_runs_straight_between_the_middles_of_hours(tmp_path):
    load = pd.DataFrame({"hour": range(24), "2": 200 + 100 * np.sin(np.arange(24))})
    study = write_two_units(tmp_path, gen(1, 500), "real_time = { step = 10, interpolate = true }\n")
    served = read_study(study, load={"file": load}).clear(**TRUE).frame("dispatch").gen_1.to_numpy()
    assert served[3:-3] == pytest.approx(np.interp((np.arange(3, 141) + 0.5) / 6, np.arange(24) + 0.5, load["2"]))


def test_ramps_scale_with_the_step_and_a_unit_comes_down_in_time_to_stop(tmp_path):
    on = "hour,Steam\n" + "".join(f"{hour},{int(2 <= hour < 9)}\n" for hour in range(24))
    keys = 'ramps = true\nreal_time.step = 15\ncommitment.schedule = "on.csv"\n'
    study = write_two_units(tmp_path, gen(1, 200, 20, min_mw=40, ramp_30=40, name="Steam"), keys, on=on)
    cleared = read_study(study).clear(**TRUE)
    rising = list(range(40, 200, 20))
    assert cleared.frame("dispatch").gen_1.tolist() == pytest.approx(
        [0] * 8 + rising + [200] * 12 + rising[::-1] + [0] * 60
    )
    assert cleared.frame("day_ahead_dispatch").gen_1.tolist()[1:10] == pytest.approx(
        [0, 80, 160, 200, 200, 200, 160, 80, 0]
    )
    assert not cleared.frame("scenarios").ramp_excess_mw.any()


def test_each_interval_begins_where_the_one_before_ended(tmp_path):
    study = read_study(TwoMarkets(1, days=2, curved=True).write(tmp_path), real_time={"step": 30})
    cleared = study.clear(sample=4, load_noise=0.05, start="22:00", until="02:00")
    output, excess, on = (
        cleared.frame(name).sort_index().to_numpy().reshape(4, 8, -1)[..., :3]
        for name in ("dispatch", "ramp_excess", "running")
    )
    moves = np.abs(np.diff(output, axis=1)) * on[:, 1:] * on[:, :-1]
    assert (moves <= RAMP / 2 + excess[:, 1:] + 1e-6).all()
    assert np.isclose(moves, RAMP / 2).any()
    assert len(cleared.frame("day_ahead_lmp")) == 48


def test_a_run_begins_from_the_present_state(tmp_path):
    keys = 'ramps = true\nreal_time.step = 5\nbatteries = "b.csv"\n'
    battery = "name,bus,mw,mwh,efficiency,bid,offer\nCells,2,12,50,1,1,2\n"
    study = read_study(write_two_units(tmp_path, gen(1, 200, 20, ramp_30=60, name="Steam"), keys, b=battery))
    state = pd.DataFrame({"element": ["Steam", "Cells"], "mw": [100, None], "mwh": [None, 2.5]})
    cleared = study.clear(**TRUE, start="14:10", until="14:30", state=state)
    assert [f"{each.start:%H:%M}" for each in cleared.intervals] == ["14:10", "14:15", "14:20", "14:25"]
    assert cleared.frame("dispatch").gen_1.tolist() == pytest.approx([110, 120, 130, 140])
    assert cleared.frame("battery_output").battery_Cells.tolist() == pytest.approx([12, 12, 6, 0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "14:07"}, "start: no interval begins at 14:07: their step is 15 minutes"),
        ({"start": "2 pm"}, 'start: "2 pm" is not a time such as 14:00'),
        ({"start": "2025-01-16 03:00"}, "there is no day 2025-01-16"),
        ({"start": "14:00", "until": "2025-01-15 13:00"}, "until: 2025-01-15 13:00 is not after the start"),
        ({"start": "14:00", "hours": [3]}, "none of the chosen intervals lies between"),
        ({"state": pd.DataFrame({"unit": ["Stem"], "mw": [5]})}, 'column unit: "Stem" is not a generator'),
        (
            {"state": pd.DataFrame({"unit": ["Steam"], "mw": [2000]})},
            "column mw: give the MW of this unit, from 0 to 200",
        ),
        ({"state": pd.DataFrame({"unit": ["Steam", "gen_1"], "mw": [5, 6]})}, "gen_1"),
    ],
)
def test_a_wrong_start_or_state_is_named(tmp_path, options, cause):
    study = read_study(write_two_units(tmp_path, gen(1, 200, name="Steam"), "real_time.step = 15\n"))
    with pytest.raises(InputError, match=cause):
        study.clear(**TRUE, **options)


def test_a_state_that_the_schedule_contradicts_is_a_warning(tmp_path):
    keys = 'ramps = true\ncommitment.schedule = "on.csv"\n'
    study = read_study(
        write_two_units(tmp_path, gen(1, 200, min_mw=9, name="Steam"), keys, on=all_day("Steam,Spare", "0,1"))
    )
    with pytest.warns(UserWarning, match="the schedule has gen_1 off"):
        study.clear(**TRUE, start="14:00", state=pd.DataFrame({"unit": ["Steam"], "mw": [50]}))


def errors(study, count=4000, **options):
    """(scenarios, intervals) the farm's, in standard deviations of their full size."""
    return (study.sample(count, noise=0.1, **options).gen_1.unstack().to_numpy() - 100) / 10


def test_errors_grow_from_the_start_and_persist_through_hours_and_midnight(tmp_path):
    study = read_study(write_two_units(tmp_path, farm(1, 100), "real_time.step = 10\n", days=2))
    growing, ahead = errors(study, start="22:00", until="04:00"), (np.arange(36) + 0.5) / 6
    assert growing.std(axis=0) == pytest.approx(np.sqrt(1 - np.exp(-ahead / 2)), rel=0.05)
    lags = np.abs(np.subtract.outer(ahead, ahead))
    assert np.corrcoef(growing.T) == pytest.approx(0.8**lags, abs=0.06)
    assert errors(study, start="22:00", until="23:00", growth_hours=0).std(axis=0) == pytest.approx(1, rel=0.05)


def test_draws_do_not_depend_on_the_days_or_on_how_many_are_drawn(tmp_path):
    study = read_study(write_two_units(tmp_path, farm(1, 100), "real_time.step = 30\n", days=2))
    assert errors(study, 3, days=date(2025, 1, 16)) == pytest.approx(errors(study, 7)[:3, 48:], abs=1e-12)


def test_no_unit_has_failed_before_the_start(tmp_path):
    study = read_study(write_two_units(tmp_path, gen(1, 100), "real_time.step = 30\n", days=3))
    drawn = study.sample(8000, failure_rate=0.48, start="2025-01-16 22:00", until="2025-01-17 01:00")
    by_midnight, later = [0.01, 0.02, 0.03, 0.04], [1 - 0.96 * 0.99, 1 - 0.96 * 0.98]
    assert (drawn.gen_1.unstack() == 0).mean().tolist() == pytest.approx(by_midnight + later, abs=0.007)
