"""A forced change of availability is no ramp, and a unit with nothing available is off."""

import numpy as np
import pytest

from pima_core import read_study
from tests.support.grids import gen
from tests.support.studies import write_two_units

AVAILABLE, OUTAGES = 'availability.file = "available.csv"\n', 'outages.file = "outages.csv"\n'
SLOW = {"ramp_30": 30}


def cleared(path, **keys):
    """The first unit's MW, and the table of scenarios."""
    simulation = read_study(path, **keys).clear(sample=1, noise=0)
    return simulation.frame("dispatch").gen_1.round(6).tolist(), simulation.frame()


def limited(how, mw, start, end):
    """The keys and the table that leave gen_1 so many MW from one hour of the first day until another."""
    if how == "availability":
        rows = "".join(f"{hour},{mw if start <= hour < end else 400}\n" for hour in range(24))
        return {"keys": AVAILABLE, "available": f"hour,gen_1\n{rows}"}
    until = f"2025-01-15 {end}:00" if end < 24 else ""
    return {"keys": OUTAGES, "outages": f"element,start,end,mw\ngen_1,2025-01-15 {start}:00,{until},{mw}\n"}


either_way = pytest.mark.parametrize("how", ["availability", "outages"])


@either_way
@pytest.mark.parametrize("ramps", [False, True])
def test_a_slow_unit_that_must_run_goes_out_from_full_output(tmp_path, how, ramps):
    nuclear = gen(1, 400, 10, min_mw=200, fuel="nuclear", **SLOW)
    output, scenarios = cleared(write_two_units(tmp_path, nuclear, **limited(how, 0, 10, 24)), ramps=ramps)
    assert output == [400] * 10 + [0] * 14
    assert scenarios.cost.sum() == pytest.approx(10 * 8000 + 14 * 36_000)


@either_way
def test_a_derate_is_not_charged_as_a_ramp(tmp_path, how):
    coal = gen(1, 400, 20, fuel="coal", **SLOW)
    output, scenarios = cleared(write_two_units(tmp_path, coal, **limited(how, 200, 10, 14)), ramps=True)
    assert output[9:18] == [400, 200, 200, 200, 200, 260, 320, 380, 400]
    assert scenarios.ramp_excess_mw.max() == 0
    assert scenarios.cost.iloc[10] == pytest.approx(24_000)


@either_way
def test_an_outage_begins_the_minimum_time_off(tmp_path, how):
    units = "generator,min_up,min_down,initial_hours\ngen_1,8,8,10\n"
    coal = gen(1, 400, 20, min_mw=100, fuel="coal")
    output, scenarios = cleared(write_two_units(tmp_path, coal, units=units, **limited(how, 0, 10, 12)))
    off = np.flatnonzero(np.array(output) == 0)
    assert len(off) == 8
    assert off[0] <= 10 < 11 <= off[-1] == off[0] + 7
    assert scenarios.cost.sum() == pytest.approx(480_000)


def test_a_unit_that_must_run_first_serves_its_time_off_even_over_midnights(tmp_path):
    units, nuclear = "generator,min_down,initial_hours\ngen_1,48,-2\n", gen(1, 400, 10, min_mw=300, fuel="nuclear")
    output, scenarios = cleared(write_two_units(tmp_path, nuclear, days=3, units=units))
    assert output == [0] * 46 + [400] * 26
    assert scenarios.cost.iloc[:24].sum() == pytest.approx(864_000)


def test_an_outage_at_midnight_is_no_ramp_and_the_return_is_one(tmp_path):
    outages = "element,start,end\ngen_1,2025-01-16,2025-01-16 22:00\n"
    coal, units = gen(1, 400, 20, min_mw=100, fuel="coal", **SLOW), "generator,startup_cost\ngen_1,10\n"
    output, scenarios = cleared(write_two_units(tmp_path, coal, OUTAGES, 3, units=units, outages=outages), ramps=True)
    assert output[23:52] == [400, *[0] * 22, 100, 160, 220, 280, 340, 400]
    assert scenarios.ramp_excess_mw.max() == 0


def test_a_unit_that_fails_in_a_scenario_pays_no_ramp(tmp_path):
    study = read_study(write_two_units(tmp_path, gen(1, 400, 20, min_mw=100, fuel="coal", **SLOW), days=2), ramps=True)
    simulation = study.clear(sample=40, noise=0, failure_rate=0.3, repair_hours=6)
    available = simulation.frame("inputs").gen_1.unstack("time").to_numpy()
    assert ((available[:, :-1] > 0) & (available[:, 1:] == 0)).any()
    assert ((available[:, :-1] == 0) & (available[:, 1:] > 0)).any()
    assert simulation.frame().ramp_excess_mw[simulation.frame("inputs").gen_2 > 0].max() == 0


def test_a_unit_behind_lines_that_are_out_is_off(tmp_path):
    outages = "element,start,end\nbranch_1,2025-01-15 04:00,2025-01-15 08:00\nbranch_2,2025-01-15 06:00,\n"
    output, _ = cleared(write_two_units(tmp_path, gen(1, 400, 20, min_mw=100, fuel="other"), OUTAGES, outages=outages))
    assert output == [400] * 6 + [0] * 2 + [400] * 16


def test_a_day_without_a_schedule_names_its_cause_and_the_others_are_cleared(tmp_path):
    load = "date,2\n2025-01-15,450\n2025-01-16,100\n2025-01-17,420\n"
    nuclear = gen(1, 400, 10, min_mw=300, fuel="nuclear")
    path = write_two_units(tmp_path, nuclear, 'load.file = "demand.csv"', 3, demand=load)
    with pytest.warns(UserWarning, match="2025-01-16 is left out: .* must run make at least 300 MW for 100 MW of load"):
        simulation = read_study(path).clear(sample=1, noise=0)
    assert [day.day for day in simulation.days] == [15, 17]
    assert simulation.frame("days").cost.tolist() == pytest.approx([24 * 8000, 24 * 5600])


def test_a_contingency_that_an_outage_makes_impossible_to_secure_gets_a_warning(tmp_path):
    outages, keys = "element,start,end\nbranch_1,2025-01-15 04:00,\n", OUTAGES + 'market = "market.toml"'
    path = write_two_units(tmp_path, gen(1, 400, 20), keys, outages=outages)
    (tmp_path / "market.toml").write_text('security.outages = "all"')
    with pytest.warns(UserWarning, match="first at 2025-01-15 04:00 UTC, 1 of the market's contingencies would split"):
        cleared(path)
