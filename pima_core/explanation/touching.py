"""The limits that one scenario's optimum touches, whether or not they have a shadow price."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.grid.outages import lodf
from pima_core.market.hour import Hour
from pima_core.market.result import Result

TOUCHING = 1e-5  # MW: the certificate's tolerance
_SHARE_NOISE = 1e-10


class Touching(NamedTuple):
    limit: Ints  # numbers of `hour.limits`; twice if it is at both of its bounds
    side: Floats  # 1 at the upper bound, -1 at the lower
    shadow_price: Floats


def relaxations(result: Result) -> Floats:
    """(elements,) MW of overload or shortage in a result of one scenario."""
    return np.concatenate([result.overloads()[0], result.interface_overloads()[0], result.shortages()[0]])


def touching_limits(result: Result) -> Touching:
    limits, flow, relaxed = result.hour.limits, result.flows()[0], relaxations(result)
    held = result.reserves()[0].sum(axis=1) + result.battery_reserves()[0].sum(axis=1)
    level = np.concatenate([flow, result.interface_flows()[0], held])
    found: dict[tuple[int, float], float] = {}
    for side, slack in ((1.0, limits.upper - level), (-1.0, level - limits.lower)):
        found |= {(int(element), side): 0.0 for element in np.flatnonzero(slack + relaxed <= TOUCHING)}
    found |= dict.fromkeys(_after_outages(result.hour, flow, relaxed[limits.branches]), 0.0)
    for limit, price in zip(result.binding.index.tolist(), result.binding.value.tolist(), strict=True):
        if price:
            found[limit, float(np.sign(price))] = price
    keys = sorted(found)
    numbers, sides = np.array([limit for limit, _ in keys], dtype=np.int64), np.array([side for _, side in keys])
    return Touching(numbers, sides, np.array([found[key] for key in keys]))


def _after_outages(hour: Hour, flow: Floats, overload: Floats) -> Iterator[tuple[int, float]]:
    """All outages that leave a branch's flow alone make one and the same limit, which is given once."""
    limits, unmoved_given = hour.limits, np.zeros(len(flow), dtype=bool)
    for position, outage in enumerate(limits.outages):
        shares = lodf(hour.network, outage)
        after = flow + flow[list(outage)] @ shares
        for branch in np.flatnonzero(np.abs(after) >= limits.emergency + overload - TOUCHING).tolist():
            unmoved = np.abs(shares[:, branch]).max() < _SHARE_NOISE
            if not (unmoved and unmoved_given[branch]):
                yield branch + limits.elements * (position + 1), float(np.sign(after[branch]))
            unmoved_given[branch] |= unmoved
