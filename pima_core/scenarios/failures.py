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


class Exposure(NamedTuple):
    """The part of a day whose failures count: those before it are repaired, or are known not to have happened."""

    uniforms: NDArray[np.float32]  # (units, scenarios) draws that are the same all day
    until: float  # hours since its midnight
    since: float = 0.0


def available_mw(risks: Floats, max_mw: Floats, days: Sequence[Exposure]) -> Floats:
    """(units, scenarios) MW, from rows of UnitRisk.

    The lowest draws fail and the highest are derated. Both ranges widen as the day goes on, so no unit comes back
    within it.
    """
    _, failure_rate, derate_rate, derate = risks.T[:, :, None]
    failed, derated = np.zeros((2, *days[0].uniforms.shape), dtype=bool)
    for draws, until, since in days:
        failed |= (draws >= _within(since, failure_rate)) & (draws < _within(until, failure_rate))
        derated |= (draws < 1 - _within(since, derate_rate)) & (draws >= 1 - _within(until, derate_rate))
    return np.where(failed, 0.0, np.where(derated, (1 - derate) * max_mw[:, None], max_mw[:, None]))


def _within(hours: float, rate: Floats) -> NDArray[np.float32]:
    """The chance that it happens in a day's first so many hours, each of which is as likely as any other."""
    return (min(1.0, max(hours, 0.0) / HOURS_A_DAY) * rate).astype(np.float32)
