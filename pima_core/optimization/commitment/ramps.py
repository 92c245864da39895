"""The commitment's ramp rules, as limits on one interval of real-time dispatch."""

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.grid.fleet import Fleet
from pima_core.market.hour import Hour
from pima_core.market.ramps import RAMP_PRICE, Ramps


def hour_ramps(
    units: Fleet,
    before: Hour | None,
    hour: Hour,
    after: Hour | None,
    output_before: Floats | None = None,
    price: float = RAMP_PRICE,
    out_after: Bools | None = None,
    length: float = 1.0,
) -> Ramps:
    """The ramp limits that can bind in `hour`, between the committed hours `before` and `after` it.

    A running unit moves by at most its ramp. It starts within `Fleet.first_mw`, and stops from `Fleet.last_mw`.
    `output_before` (generators,) is the MW expected in the hour before. The day's first hour has none before it,
    and starts from the units' initial state. Units that only the market starts have no limit.
    The units `out_after` (generators,) have nothing available in the hour after, and may stop from any output.
    An "hour" may have a shorter `length`.
    """
    table, on = hour.case.generators, _committed(hour)
    if before is None:
        starts, runs = on & (units.initial_hours < 0), on & np.isfinite(units.initial_mw)
        least_before = most_before = expected = units.initial_mw
    else:
        assert output_before is not None
        starts, runs = on & ~_committed(before), on & _committed(before)
        least_before, most_before, expected = (
            before.case.generators.min_mw,
            before.case.generators.max_mw,
            output_before,
        )
    stops = on & ~_committed(after or hour) & (True if out_after is None else ~out_after)

    down = np.where(runs, units.ramp * length, np.inf)
    up = np.where(starts, units.first_mw(table.min_mw, table.max_mw, length), down)
    ceiling = np.where(stops, units.last_mw(table.min_mw, table.max_mw, length), np.inf)
    with np.errstate(invalid="ignore"):  # an unlimited unit with an unlimited ramp
        highest = np.minimum(np.where(runs, least_before, 0.0) + up, ceiling)
        can_bind = (highest < table.max_mw) | (runs & (most_before - down > table.min_mw))
    rows = np.flatnonzero(on & can_bind & np.isfinite(table.min_mw) & np.isfinite(table.max_mw))
    return Ramps(rows, np.where(runs, expected, 0.0)[rows], up[rows], down[rows], ceiling[rows], price)


def _committed(hour: Hour) -> Bools:
    is_unit = np.zeros(len(hour.case.generators), dtype=bool)
    is_unit[hour.unit_rows] = True
    return is_unit & hour.committed
