"""The limits on branches, interfaces and reserves, from the market's rules, and how answers stand to them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats
from pima_core.market.ragged import Ragged
from pima_core.market.terms import Terms
from pima_core.verification.grid import AngleModel, onto
from pima_core.verification.offers import TOLERANCE, worst
from pima_core.verification.outages import Outages


class Standing(NamedTuple):
    """Scenarios run along the first axis. Elements are the branches, then the interfaces, then the reserves."""

    excess: Floats  # (scenarios, elements) MW beyond the limit and its overload or shortage, with no outage
    outage_excess: Floats  # (scenarios,) the most after any outage
    slack: Floats  # (scenarios,) the most MW by which a limit with a shadow price is not reached
    element_price: Floats  # (scenarios, elements) $/MWh saved by loosening all of an element's limits
    congestion: Floats  # (scenarios, buses) $/MWh
    rent: Floats  # (scenarios,) $/h


class StatedLimits:
    def __init__(self, terms: Terms, grid: AngleModel) -> None:
        market, branches = terms.rules, terms.case.branches
        self._grid = grid
        interfaces = np.zeros((len(market.interfaces) + len(market.reserves), len(branches)))
        for weights, interface in zip(interfaces, market.interfaces, strict=False):
            for row, weight in zip(interface.branches, interface.weights, strict=True):
                weights[row] += weight
        self._weights = sparse.vstack([sparse.eye_array(len(branches)), sparse.csr_array(interfaces)], format="csr")
        ranges = [(each.min_mw, each.max_mw) for each in market.interfaces]
        ranges += [(each.mw, np.inf) for each in market.reserves]
        self._lower, self._upper = np.vstack([np.column_stack([grid.lower, grid.upper]), *ranges]).T

        rating = np.where(branches.emergency_rating > 0, branches.emergency_rating, branches.rating)
        self._emergency = np.full(len(self._upper), np.inf)
        watched = market.watched[grid.live[market.watched]]
        self._emergency[watched] = market.rating_factor * rating[watched]
        self._outages = Outages(grid, market.outages, self._emergency[: len(branches)]) if market.outages else None

    def standing(self, flow: Floats, reserve: Floats, relaxed: Floats, binding: Ragged) -> Standing:
        """`reserve` is the MW held for each requirement, and `relaxed` each element's overload or shortage."""
        level = flow @ self._weights.T
        level[:, level.shape[1] - reserve.shape[1] :] = reserve
        numbers, shadow_price = binding.dense()
        outage, element = np.divmod(numbers, max(len(self._upper), 1))  # outage 0 is the base case
        after = np.flatnonzero(outage)
        moved = sparse.csr_array((len(numbers), flow.shape[1]))
        if self._outages:
            after = after[np.argsort(element[after], kind="stable")]
            moved = onto(after, len(numbers)).T @ self._outages.shares(element[after], outage[after] - 1)
        upper = np.where(outage, self._emergency[element], self._upper[element]) + relaxed[:, element]
        lower = np.where(outage, -self._emergency[element], self._lower[element]) - relaxed[:, element]
        slack = np.where(shadow_price > 0, upper, lower) - level[:, element] - flow @ moved.T
        on_branches = shadow_price @ (self._weights[element] + moved)
        overload = relaxed[:, : flow.shape[1]]
        return Standing(
            excess=np.maximum(level - self._upper, self._lower - level) - relaxed,
            outage_excess=self._outages.excess(flow, overload) if self._outages else np.zeros(len(flow)),
            slack=worst(np.where(np.abs(shadow_price) > TOLERANCE, np.abs(slack), 0.0)),
            element_price=np.abs(shadow_price) @ onto(element, len(self._upper)),
            congestion=-self._grid.loadings(on_branches),
            rent=np.sum(on_branches * flow, axis=1),
        )
