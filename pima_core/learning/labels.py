"""What the classifier predicts: which bounds bind.

Labels 2j and 2j + 1 are the lower and upper bound of injection j, and the limits of `hour.limits` follow in the same
way. That covers the paper's outputs and the caps: a bus sheds when its lower bound does not bind, and a farm is
curtailed when its upper bound does not. Last come two labels for each step of each element's overload or shortage:
that it is in use, and that it is full. The numbering is part of the classifier's stored format.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE, injection_prices, outputs_at
from pima_core.market.result import Result

AT_BOUND = 1e-7  # MW
CHUNK = 1024  # scenarios that are expanded at once


class Labels(NamedTuple):
    """The active sets of some scenarios."""

    varying: Ints  # the labels that bind in some of them and not in others, rising
    binds: Bools  # (scenarios, varying): B(d) of equation (10)
    always: Ints  # the labels that bind in all
    magnitude: Floats  # (varying,) the largest |d|: a multiplier in $/MWh, or the MW shed, curtailed or overloaded

    def of(self, labels: Ints) -> Bools:
        """(scenarios, labels) whether each of any labels binds."""
        binds = np.tile(np.isin(labels, self.always), (len(self.binds), 1))
        varies = np.isin(labels, self.varying)
        binds[:, varies] = self.binds[:, np.searchsorted(self.varying, labels[varies])]
        return binds

    def equal_to(self, other: "Labels") -> Bools:
        """(scenarios,) whether every label is the same in both."""
        doubtful = np.concatenate([self.varying, other.varying, np.setxor1d(self.always, other.always)])
        same: Bools = (self.of(doubtful) == other.of(doubtful)).all(axis=1)
        return same


class _Entries(NamedTuple):
    """Where scenarios differ from a usual state."""

    scenario: Ints
    label: Ints
    magnitude: Floats


def first_labels(hour: Hour) -> tuple[int, int]:
    """Those of the limits, and of the steps."""
    return 2 * len(hour.injections), 2 * (len(hour.injections) + len(hour.limits))


def step_edges(hour: Hour, elements: Ints) -> Floats:
    """(elements, steps + 1) MW at which each step starts and ends; inf beyond an element's own steps."""
    most = max(map(len, [hour.rules.overload, *(reserve.shortage for reserve in hour.rules.reserves)]))
    edges = np.full((len(elements), most + 1), np.inf)
    for row, element in zip(edges, elements.tolist(), strict=True):
        widths = [width for width, _ in hour.limits.steps(element)]
        row[: len(widths) + 1] = np.cumsum([0.0, *widths])
    return edges


def labels_of(truth: Result) -> Labels:
    """`truth` holds certified, feasible answers."""
    injections, count = truth.hour.injections, len(truth)
    chunks = [_offered_binds(truth[first : first + CHUNK]) for first in range(0, count, CHUNK)]
    offered, offered_magnitude = np.vstack([binds for binds, _ in chunks]), np.max([size for _, size in chunks], axis=0)

    entries = _Entries._make(map(np.concatenate, zip(_shed(truth), _binding(truth), _steps(truth), strict=True)))
    others, column = np.unique(entries.label, return_inverse=True)
    differs = sparse.coo_array((np.ones(len(column), dtype=bool), (entries.scenario, column)), (count, len(others)))
    magnitude = np.zeros(len(others))
    np.maximum.at(magnitude, column, entries.magnitude)
    unshed = 2 * np.arange(len(injections))[injections.shed]

    labels = np.concatenate([np.arange(offered.shape[1]), others])
    binds = np.hstack([offered, differs.toarray() ^ np.isin(others, unshed)])
    always = binds.all(axis=0)
    varies = binds.any(axis=0) & ~always
    constant = np.union1d(labels[always], np.setdiff1d(unshed, others))
    return Labels(labels[varies], binds[:, varies], constant, np.concatenate([offered_magnitude, magnitude])[varies])


def _offered_binds(truth: Result) -> tuple[Bools, Floats]:
    """(scenarios, labels) and each label's magnitude, for the injections but shed load."""
    injections = truth.hour.injections
    offered = np.arange(injections.shed.start)
    price = injection_prices(truth.hour, *truth.multipliers(), offered)
    output = outputs_at(injections, offered, price, truth.inputs, truth.marginal)
    lower, upper, linear = injections.offers(truth.inputs, offered)
    margin = price - linear - 2 * injections.quadratic[offered] * output
    at_lower, at_upper = output <= lower + AT_BOUND, output >= upper - AT_BOUND
    at_upper &= ~at_lower | (margin > TIE)  # a farm without wind is at both: its price decides
    binds = np.stack([at_lower & ~at_upper, at_upper], axis=2)
    binds[:, injections.pinned[offered]] = False
    magnitude = np.column_stack([-margin.min(axis=0), margin.max(axis=0)]).clip(0)
    magnitude[injections.farms, 1] = (upper - output)[:, injections.farms].max(axis=0)
    return binds.reshape(len(truth), -1), magnitude.ravel()


def _shed(truth: Result) -> _Entries:
    """The usual state is the lower bound."""
    injections, (_, index, mw) = truth.hour.injections, truth.marginal
    listed = (index >= injections.shed.start) & (index < len(injections)) & (mw > AT_BOUND)
    scenario, index, mw = truth.marginal.scenario[listed], index[listed].astype(np.int64), mw[listed]
    given = truth.inputs[scenario, injections.input[index]] if truth.inputs.shape[1] else 0.0
    full = mw >= injections.upper[index] + injections.upper_gain[index] * given - AT_BOUND
    return _Entries(np.r_[scenario, scenario[full]], np.r_[2 * index, 2 * index[full] + 1], np.r_[mw, mw[full]])


def _binding(truth: Result) -> _Entries:
    _, limit, shadow_price = truth.binding
    label = first_labels(truth.hour)[0] + 2 * limit.astype(np.int64) + (shadow_price > 0)
    return _Entries(truth.binding.scenario, label, np.abs(shadow_price))


def _steps(truth: Result) -> _Entries:
    hour, (_, index, mw) = truth.hour, truth.marginal
    listed = index >= len(hour.injections)
    elements, place = np.unique(index[listed].astype(np.int64) - len(hour.injections), return_inverse=True)
    edges, mw = step_edges(hour, elements)[place], mw[listed, None]
    states = np.stack([mw > edges[:, :-1] + AT_BOUND, mw >= edges[:, 1:] - AT_BOUND], axis=2)
    entry, step, full = np.nonzero(states)
    label = first_labels(hour)[1] + 2 * (elements[place[entry]] * states.shape[1] + step) + full
    return _Entries(truth.marginal.scenario[listed][entry], label, mw[entry, 0])
