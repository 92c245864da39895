"""Units that fail or are derated. Once it has happened, it lasts for the rest of the scenario's day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats

HOURS_A_DAY = 24


class UnitRisk(NamedTuple):
    """What may happen to one generator. The rates are shares of scenarios, and add up to 1 at most."""

    row: int  # 0-based, in the gen table
    failure_rate: float
    derate_rate: float = 0.0
    derate: float = 0.0  # the share of its Pmax that a derated unit loses


def available_mw(risks: Sequence[UnitRisk], max_mw: Floats, uniforms: NDArray[np.float32], hour: int | None) -> Floats:
    """(units, scenarios) MW, from (units, scenarios) uniform draws that are the same in all hours of a day.

    The lowest draws fail and the highest are derated. Both ranges widen from hour to hour, so no unit comes back.
    """
    _, failure_rate, derate_rate, derate = np.array(risks).T[:, :, None]
    available = np.repeat(max_mw[:, None], uniforms.shape[1], axis=1)
    if derate_rate.any():
        np.copyto(available, (1 - derate) * max_mw[:, None], where=uniforms >= 1 - _by_end_of(hour, derate_rate))
    available[uniforms < _by_end_of(hour, failure_rate)] = 0.0
    return available


def _by_end_of(hour: int | None, rate: Floats) -> NDArray[np.float32]:
    """The chance that it has happened: every hour of a day is as likely as any other. A lone case has only one."""
    elapsed = 1.0 if hour is None else min(1.0, (hour + 1) / HOURS_A_DAY)
    return (elapsed * rate).astype(np.float32)
