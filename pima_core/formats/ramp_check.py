"""Ramps so slow that they are probably in another unit."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case
from pima_core.wording import counted

SLOWEST_HOURS = 10  # from Pmin to Pmax. A slow steam unit takes 2 to 5


def ramp_warnings(case: Case, ramp: Floats | None = None) -> list[str]:
    """One warning or none, for wherever ramps are used. `ramp` is (generators,) MW an hour, by default the case's.

    Nuclear units are passed over, since a tiny ramp is a usual way to keep them steady.
    """
    units = case.generators
    own = np.where(units.ramp_30 > 0, 2 * units.ramp_30, np.inf)
    ramp, span = own if ramp is None else ramp, units.max_mw - np.maximum(units.min_mw, 0.0)
    judged = units.in_service & np.isfinite(span) & (ramp > 0) & (np.array(units.fuel) != "nuclear")
    rows = np.flatnonzero(judged & (span > SLOWEST_HOURS * ramp))
    if not len(rows):
        return []
    names = listed([units.name[row] or f"gen_{row + 1}" for row in rows], 3)
    advice = (
        "RAMP_30 is MW in 30 minutes: if it holds MW a minute, multiply it by 30"
        if (ramp == own)[rows].any()
        else 'the unit table\'s ramp is MW an hour: if it holds MW a minute, head it "ramp (MW/min)"'
    )
    cause = f"{counted(len(rows), 'unit')} would take over {SLOWEST_HOURS} hours from Pmin to Pmax ({names})"
    return [f"{case.source}: implausible ramps: {cause}. {advice[0].upper()}{advice[1:]}"]
