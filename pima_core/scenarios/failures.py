"""Units that fail or are derated. Once it has happened, it lasts until the repair, and at least until midnight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats

HOURS_A_DAY = 24
REPAIR_HOURS = 24.0


class UnitRisk(NamedTuple):
    """What may happen to one generator. The rates are shares of scenarios each day, and add up to 1 at most."""

    row: int  # 0-based, in the gen table
    failure_rate: float
    derate_rate: float = 0.0
    derate: float = 0.0  # the share of its Pmax that a derated unit loses


class EarlierDay(NamedTuple):
    """A day whose failures may still last."""

    uniforms: NDArray[np.float32]
    hours: int
    repaired: int  # what happened by the end of this hour of it is over; negative if nothing is


def available_mw(
    risks: Floats, max_mw: Floats, uniforms: NDArray[np.float32], hour: int | None, earlier: Sequence[EarlierDay] = ()
) -> Floats:
    """(units, scenarios) MW, from rows of UnitRisk and (units, scenarios) uniform draws that are the same all day.

    The lowest draws fail and the highest are derated. Both ranges widen from hour to hour, so no unit comes back
    within the day.
    """
    _, failure_rate, derate_rate, derate = risks.T[:, :, None]
    failed, derated = uniforms < _by_end_of(hour, failure_rate), uniforms >= 1 - _by_end_of(hour, derate_rate)
    for draws, hours, repaired in earlier:
        over, last = max(repaired, -1), hours - 1
        failed |= (draws >= _by_end_of(over, failure_rate)) & (draws < _by_end_of(last, failure_rate))
        derated |= (draws < 1 - _by_end_of(over, derate_rate)) & (draws >= 1 - _by_end_of(last, derate_rate))
    return np.where(failed, 0.0, np.where(derated, (1 - derate) * max_mw[:, None], max_mw[:, None]))


def _by_end_of(hour: int | None, rate: Floats) -> NDArray[np.float32]:
    """The chance that it has happened: every hour of a day is as likely as any other. A lone case has only one."""
    elapsed = 1.0 if hour is None else min(1.0, (hour + 1) / HOURS_A_DAY)
    return (elapsed * rate).astype(np.float32)
