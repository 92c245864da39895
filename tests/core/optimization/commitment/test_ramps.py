from dataclasses import replace

import numpy as np
import pytest

from pima_core import Hour
from pima_core.grid.fleet import Fleet
from pima_core.market.rules import Market
from pima_core.optimization.commitment.ramps import hour_ramps
from tests.support.grids import Grid, bus, gen

INF = np.inf
CASE = Grid([bus(1, 100)], [gen(1, 100, min_mw=40, ramp_30=15), gen(1, 100, min_mw=40, ramp_30=35), gen(1, 9)]).case()
UNITS = Fleet.of(CASE.generators)


def hour(on):
    return Hour.of(replace(CASE, generators=replace(CASE.generators, in_service=np.array([on, on, True], dtype=bool))))


def rows(ramps):
    return np.column_stack([ramps.rows, ramps.previous, ramps.up, ramps.down, ramps.ceiling]).tolist()


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ((1, 1, 1), [[0, 50, 30, 30, INF]]),  # the second unit crosses its whole range in an hour
        ((0, 1, 1), [[0, 0, 40, INF, INF], [1, 0, 70, INF, INF]]),
        ((1, 1, 0), [[0, 50, 30, 30, 40], [1, 60, 70, 70, 70]]),
        ((0, 1, 0), [[0, 0, 40, INF, 40], [1, 0, 70, INF, 70]]),
        ((1, 0, 1), []),
    ],
)
def test_running_starting_and_stopping(schedule, expected):
    assert rows(hour_ramps(UNITS, *map(hour, schedule), np.array([50.0, 60, 5]))) == expected


def test_the_first_hour_follows_the_initial_state_where_it_is_known():
    assert rows(hour_ramps(UNITS, None, hour(1), None)) == []
    known = replace(UNITS, initial_hours=np.array([3, -2, 0]), initial_mw=np.array([45, np.nan, np.nan]))
    assert rows(hour_ramps(known, None, hour(1), None)) == [[0, 45, 30, 30, INF], [1, 0, 70, INF, INF]]


def test_a_unit_that_only_the_market_starts_has_no_limit():
    started = hour(0).with_market(Market(fast_start_fuels=("ng",)))
    assert rows(hour_ramps(UNITS, started, started, started, np.zeros(3))) == []
