"""Ramps that end on a step of an offer, to within rounding, are settled as the recheck settles them."""

import numpy as np
import pytest

from pima_core import read_study
from pima_core.verification.recheck import CONDITIONS, Recheck
from tests.support.grids import Grid, branch, bus, farm, gen, piecewise
from tests.support.studies import all_day, write_rows

STUDY = """case = "grid.m"\nday = 2024-06-03\ntimezone = "UTC"\nramps = true\nload.file = "load.csv"
commitment = { schedule = "schedule.csv", units = "units.csv" }\n"""


def stepped(at, ends, prices, **more):
    paid = np.cumsum(np.diff(ends, prepend=0) * prices)
    return gen(at, ends[-1], piecewise((0, 0), *zip(ends, paid.round(6), strict=True)), **more)


def cleared(folder, units, ramps, initial_mw, load, wind, **keywords):
    Grid([bus(1), bus(2, 100)], [*units, farm(1, wind)], [branch(1, 2)]).write(folder / "grid.m")
    labels = [f"gen_{row + 1}" for row in range(len(units))]
    (folder / "schedule.csv").write_text(all_day(",".join(labels), ",".join("1" * len(labels))))
    write_rows(folder / "units.csv", "generator,ramp,initial_mw", zip(labels, ramps, initial_mw, strict=False))
    write_rows(folder / "load.csv", "hour,load", enumerate(load))
    (folder / "study.toml").write_text(STUDY)
    return [
        result for _, _, result in read_study(folder / "study.toml", **keywords).clear(sample=60, noise=0.5).results()
    ]


def test_a_unit_that_its_ramp_holds_on_a_step_is_short_of_the_next_steps_price(tmp_path):
    units = [stepped(1, [250.4, 344.4, 626], [10, 20, 30]), gen(2, 900, 15)]
    first = cleared(tmp_path, units, [94], [344.4], [600] * 24, 10)[0]
    assert first.recovery_shortfall == pytest.approx(np.full(60, (20 - 15) * 250.4))


@pytest.mark.parametrize("seed", range(6))
def test_days_whose_ramps_are_whole_steps_pass_the_recheck(tmp_path, seed):
    rng = np.random.default_rng(seed)
    widths = rng.uniform(10, 40, 5).round(1)
    ends = (widths[:, None] * np.arange(1, 6)).round(1)
    units = [stepped(2, own, np.sort(rng.uniform(5, 90, 5)).round(2), min_mw=own[0] * rng.integers(2)) for own in ends]
    load = (rng.uniform(0.35, 0.9, 24) * ends[:, -1].sum()).round()
    for result in cleared(tmp_path, units, widths, ends[:, 2], load, 80, penalties={"ramp": [30, 5000][seed % 2]}):
        misses = Recheck(result.hour).misses(result)
        assert {name: miss.max() for name, miss in misses.items() if miss.max() > CONDITIONS[name].tolerance} == {}
