"""The units' costs and bounds, laid out for the compiled loops that find their outputs and profits."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.terms import MOST_MW

FLAT_RESPONSE = 1e30  # MW per $/MWh: at any margin, a flat cost runs to a bound


class Units(NamedTuple):
    """(units,) unless stated. Unit u owns the cost lines `first_line[u]:first_line[u + 1]`."""

    min_mw: Floats
    max_mw: Floats
    quadratic: Floats
    response: Floats  # MW per $/MWh by which the price beats a line's slope
    no_load: Floats  # $/h at 0 MW, which a unit that has failed does not pay
    first_line: Ints
    slope: Floats  # (lines,)
    intercept: Floats  # (lines,)
    line_end: Floats  # (lines,) MW at which the next line takes over
    reach: Floats  # (units, reserves) MW by which it can move in time
    by_reach: Ints  # (units, reserves) the reserves by falling reach
    sign: Floats  # (reserves,) 1 for upward, -1 for downward
    available_input: Ints  # the scenario's column, or -1
    status_input: Ints
    previous_input: Ints  # the scenario's column, or -1; the next four are those of `Ramps`
    up: Floats
    down: Floats
    ceiling: Floats
    ramp_price: float


@lru_cache(maxsize=2)
def units_of(hour: Hour) -> Units:
    table, rows, columns = hour.case.generators, hour.unit_rows, hour.input_columns
    costs, counts = table.costs, np.diff(table.costs.first_line)
    lines, first_line = np.repeat(np.isin(np.arange(len(table)), rows), counts), np.cumsum([0, *counts[rows]])
    slope, intercept, quadratic = costs.slope[lines], costs.intercept[lines], costs.quadratic[rows]
    min_mw, max_mw, flat, last = table.min_mw[rows], table.max_mw[rows], quadratic == 0, first_line[1:] - 1
    line_end, inner = np.full(len(slope), np.inf), np.setdiff1d(np.arange(len(slope)), last)
    line_end[inner] = (intercept[inner] - intercept[inner + 1]) / (slope[inner + 1] - slope[inner])
    # An optimal price never favours a flat cost's endless side by more than rounding, so any point on it serves.
    for unit in np.flatnonzero(flat & (np.isinf(min_mw) | np.isinf(max_mw))):
        points = np.array([0.0, min_mw[unit], max_mw[unit], *line_end[first_line[unit] : last[unit]]])
        points = points[np.isfinite(points)]
        min_mw[unit], line_end[last[unit]] = max(min_mw[unit], points.min()), points.max()

    inputs, ramp = np.full((3, len(table)), -1), np.full((3, len(table)), np.inf)
    inputs[0, list(hour.uncertain_rows)] = range(columns.units.start, columns.units.stop)
    if ramps := hour.ramps:
        inputs[1, ramps.rows] = range(columns.previous.start, columns.previous.stop)
        ramp[:, ramps.rows] = ramps.up, ramps.down, ramps.ceiling
    if quick := hour.quick_starts:
        inputs[2, quick.rows] = range(columns.status.start, columns.status.stop)
    reach = np.ascontiguousarray(hour.reserve_reach.T)
    return Units(
        min_mw=min_mw,
        max_mw=np.minimum(max_mw, MOST_MW),
        quadratic=quadratic,
        response=np.divide(0.5, quadratic, out=np.full(len(rows), FLAT_RESPONSE), where=~flat),
        no_load=costs.at(np.zeros(len(table)))[rows],
        first_line=first_line,
        slope=slope,
        intercept=intercept,
        line_end=line_end,
        reach=reach,
        by_reach=np.argsort(-reach, axis=1),
        sign=hour.rules.reserve_signs,
        available_input=inputs[0][rows],
        status_input=inputs[2][rows],
        previous_input=inputs[1][rows],
        up=ramp[0][rows],
        down=ramp[1][rows],
        ceiling=ramp[2][rows],
        ramp_price=float(ramps.price) if ramps else 0.0,
    )
