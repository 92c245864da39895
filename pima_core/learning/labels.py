"""What the classifier predicts: which bounds bind.

Labels 2j and 2j + 1 are the lower and upper bound of injection j, and the branches follow in the same way. That
covers the paper's outputs and the caps: a bus sheds when its lower bound does not bind, and a farm is curtailed when
its upper bound does not. The numbering is part of the classifier's stored format.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE, injection_prices
from pima_core.market.result import Result

AT_BOUND = 1e-7  # MW


class Labels(NamedTuple):
    binds: Bools  # (scenarios, labels): B(d) of equation (10)
    magnitude: Floats  # (labels,) the largest |d|: a multiplier in $/MWh, or the MW shed or curtailed


def label_count(hour: Hour) -> int:
    return 2 * (len(hour.injections) + len(hour.case.branches))


def labels_of(truth: Result) -> Labels:
    """The active sets of certified, feasible answers."""
    hour, injections = truth.hour, truth.hour.injections
    offered, count = slice(injections.shed.start), len(injections)
    binds = np.zeros((len(truth), label_count(hour) // 2, 2), dtype=bool)
    magnitude = np.zeros(binds.shape[1:])

    output = truth.outputs()
    lower, upper = injections.bounds(truth.inputs, offered)
    price = injection_prices(hour, truth.island_prices, truth.binding, offered)
    margin = price - injections.linear[offered] - 2 * injections.quadratic[offered] * output
    at_lower, at_upper = output <= lower + AT_BOUND, output >= upper - AT_BOUND
    binds[:, offered, 1] = at_upper & (~at_lower | (margin > TIE))  # a farm without wind is at both: its price decides
    binds[:, offered, 0] = at_lower & ~binds[:, offered, 1]
    magnitude[offered] = np.column_stack([(-margin).max(axis=0), margin.max(axis=0)]).clip(0)
    magnitude[injections.farms, 1] = (upper - output)[:, injections.farms].max(axis=0)

    shed = truth.shed(injections.bus[injections.shed])
    binds[:, injections.shed, 0] = shed <= AT_BOUND
    binds[:, injections.shed, 1] = (shed > AT_BOUND) & (
        shed >= injections.bounds(truth.inputs, injections.shed)[1] - AT_BOUND
    )
    magnitude[injections.shed] = shed.max(axis=0)[:, None]
    binds[:, np.flatnonzero(injections.pinned)] = False

    place = (count + truth.binding.index, (truth.binding.value > 0).astype(int))
    binds[truth.binding.scenario, *place] = True
    np.maximum.at(magnitude, place, np.abs(truth.binding.value))
    return Labels(binds.reshape(len(truth), -1), magnitude.ravel())
