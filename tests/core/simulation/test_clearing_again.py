"""Clearing again: like another run, from exported inputs, and from a stated time."""

import pandas as pd
import pytest

from pima_core import InputError, read_study
from tests.support.grids import gen
from tests.support.studies import all_day, write_two_units

RAMPS = 'ramps = true\ncommitment.schedule = "on.csv"\n'


def ramped(folder):
    on = "hour,gen_1,gen_2\n" + "".join(f"{h},1,1\n" for h in range(24))
    return write_two_units(folder, gen(1, 400, 20), RAMPS, units="generator,ramp\ngen_1,100\n", on=on)


def test_like_after_the_actuals_clears_what_came(tmp_path):
    keys = 'load = { file = "load.csv", actual = "came.csv" }\ncommitment.method = "merit order"'
    path = write_two_units(tmp_path, gen(1, 400, 20), keys, came=all_day("2", "500"))
    (tmp_path / "load.csv").write_text(all_day("2", "450"))
    came = read_study(path).clear(actuals=True)
    assert read_study(path).clear(like=came).frame().cost.tolist() == came.frame().cost.tolist()


def test_like_after_hourly_actuals_keeps_the_day_ahead_commitment(tmp_path):
    keys = 'outages = { file = "planned.csv", actual = "came.csv" }'
    tables = {"planned": "element,start,end\nbranch_1,2025-01-15 01:00,2025-01-15 02:00\n"}
    tables["came"] = "element,start,end\ngen_1,2025-01-15 10:00,2025-01-15 12:00\n"
    path = write_two_units(tmp_path, gen(1, 400, 20), keys, **tables)
    came = read_study(path).clear(actuals=True)
    again = read_study(path).clear(like=came)
    pd.testing.assert_frame_equal(again.frame("day_ahead_dispatch"), came.frame("day_ahead_dispatch"), atol=1e-5)


def test_exported_inputs_clear_again(tmp_path):
    study = read_study(ramped(tmp_path))
    first = study.clear(sample=2, load_noise=0.1)
    again = study.clear(scenarios=first.table("inputs").to_pandas())
    assert again.frame().cost.tolist() == pytest.approx(first.frame().cost.tolist())


def test_a_state_for_14_is_not_applied_at_16(tmp_path):
    now = pd.DataFrame({"element": ["gen_1"], "mw": [50]})
    with pytest.raises(InputError, match="--state is for"):
        read_study(ramped(tmp_path)).clear(sample=1, start="14:00", hours=[16], state=now)


def test_a_start_that_the_clocks_skip_is_refused(tmp_path):
    study = read_study(
        write_two_units(tmp_path, gen(1, 400, 20)),
        day="2018-03-11",
        last_day="2018-03-11",
        timezone="America/New_York",
        real_time={"step": 30},
    )
    with pytest.raises(InputError, match="the clocks skip 02:30 on 2018-03-11"):
        study.clear(sample=1, start="02:30", until="04:00")


def test_a_range_of_millennia_is_refused(tmp_path):
    with pytest.raises(InputError, match="more than the limit of"):
        read_study(ramped(tmp_path)).clear(sample=1, days="0001-01-01..9999-12-31")
