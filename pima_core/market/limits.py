"""Every limit of an hour, each known by a number, with none of them stored.

An *element* is a branch, an interface or a reserve requirement, numbered in that order. An element's own limit has
its number. A branch's limit after outage k has the number `branch + elements · (k + 1)`. Stored runs and models refer
to limits by these numbers. A shadow price is positive at an upper bound and negative at a lower one, so a reserve's
is its price with the sign changed.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Case
from pima_core.grid.network import Network
from pima_core.grid.outages import reasons_to_leave_out
from pima_core.market.flow_rows import flow_rows_of
from pima_core.market.rules import Market, Steps
from pima_core.remembered import Remembered

MOST_LIMITS = 2**31 - 2  # runs store their numbers in 32 bits
NAMED_IN_NOTICE = 5


class Limits:
    def __init__(self, case: Case, network: Network, market: Market) -> None:
        self._case, self._network, self._market = case, network, market
        self.outages = market.outages
        self.branches = slice(0, len(case.branches))
        self.interfaces = slice(self.branches.stop, self.branches.stop + len(market.interfaces))
        self.reserves = slice(self.interfaces.stop, self.interfaces.stop + len(market.reserves))
        self.elements: int = self.reserves.stop

        # (elements,) MW with no outage
        self.lower: Floats = np.concatenate(
            [network.lower, [each.min_mw for each in market.interfaces], [each.mw for each in market.reserves]]
        )
        self.upper: Floats = np.concatenate(
            [network.upper, [each.max_mw for each in market.interfaces], [np.inf] * len(market.reserves)]
        )
        self.rows = flow_rows_of(network, market)

    @cached_property
    def emergency(self) -> Floats:
        """(branches,) MW either way after an outage; inf for a branch that is not watched."""
        branches, market = self._case.branches, self._market
        emergency = np.full(len(branches), np.inf)
        if market.outages:
            watched = market.watched[self._network.in_service[market.watched]]
            stated = np.where(branches.emergency_rating > 0, branches.emergency_rating, branches.rating)
            emergency[watched] = market.rating_factor * stated[watched]
        return emergency

    def __len__(self) -> int:
        """One more than the highest number."""
        return self.elements * (len(self.outages) + 1)

    def element(self, limits: ArrayLike) -> Ints:
        return np.asarray(limits, dtype=np.int64) % max(self.elements, 1)

    def outage(self, limits: ArrayLike) -> Ints:
        """Positions in `outages`, or -1."""
        return np.asarray(limits, dtype=np.int64) // max(self.elements, 1) - 1

    def steps(self, element: int) -> Steps:
        """What it costs to overload a branch or an interface, or to be short of a reserve."""
        reserve = element - self.reserves.start
        return self._market.reserves[reserve].shortage if reserve >= 0 else self._market.overload

    def bounds(self, limits: Ints) -> tuple[Floats, Floats]:
        """Lower and upper, in MW, before any overload or shortage."""
        element, after = self.element(limits), self.outage(limits) >= 0
        lower, upper = self.lower[element], self.upper[element]
        lower[after], upper[after] = -self.emergency[element[after]], self.emergency[element[after]]
        return lower, upper

    def flow_weights(self, limits: Ints) -> sparse.csr_array:
        """(limits, branches): the flow that each limit bounds, as a sum of base-case flows. A reserve's is empty."""
        return self.rows.over_branches(limits)

    def ptdf_rows(self, limits: Ints) -> Floats:
        """(limits, buses): MW more on each limit's flow per MW sent from a bus to its island's reference."""
        return self.rows.over_buses(limits)

    def label(self, limit: int) -> str:
        """For tables: `branch_17`, `branch_17_after_branch_20`, `interface_West`, `reserve_10-minute`."""
        outage, element = divmod(int(limit) - self.elements, self.elements)
        if element >= self.reserves.start:
            return f"reserve_{self._market.reserves[element - self.reserves.start].name}"
        if element >= self.interfaces.start:
            return f"interface_{self._market.interfaces[element - self.interfaces.start].name}"
        lost = "_and_".join(f"branch_{row + 1}" for row in self.outages[outage]) if outage >= 0 else ""
        return f"branch_{element + 1}" + (f"_after_{lost}" if lost else "")

    def name(self, limit: int) -> str:
        """For people: `branch_17 (Alder – Birch) for the loss of branch_20 (Alder – Cedar)`."""
        element, outage = int(self.element(limit)), int(self.outage(limit))
        if element >= self.interfaces.start:
            return self.label(limit).replace("_", " ", 1)
        return self._branch_name(element) + (f" for the loss of {self.outage_name(outage)}" if outage >= 0 else "")

    def outage_name(self, outage: int) -> str:
        given = self._market.outage_names[outage] if self._market.outage_names else ""
        return given or " and ".join(map(self._branch_name, self.outages[outage]))

    def _branch_name(self, row: int) -> str:
        buses = self._case.buses
        ends = " – ".join(buses.name[bus] or f"bus {buses.number[bus]}" for bus in self._network.ends[row])
        return f"branch_{row + 1} ({self._case.branches.name[row] or ends})"


_REASONS = Remembered[Hashable, list[str]](8)


def with_securable_outages(market: Market, case: Case, network: Network) -> Market:
    """Leave out the outages that no dispatch can be secured against, with a notice for each reason."""
    if not market.outages:
        return market
    reasons = _REASONS.get((network.topology, market.outages), lambda: reasons_to_leave_out(network, market.outages))
    names = market.outage_names or ("",) * len(market.outages)
    kept = [place for place, reason in enumerate(reasons) if not reason]
    notices = []
    for reason in sorted(set(reasons) - {""}):
        places = [place for place, each in enumerate(reasons) if each == reason]
        named = [
            names[place] or " + ".join(f"branch_{row + 1}" for row in market.outages[place])
            for place in places[:NAMED_IN_NOTICE]
        ]
        more = f" and {len(places) - len(named):,} more" if len(places) > len(named) else ""
        notices.append(f"left out {len(places):,} of the outages ({reason}): {', '.join(named)}{more}")
    if (len(case.branches) + len(market.interfaces) + len(market.reserves)) * (len(kept) + 1) > MOST_LIMITS:
        cause = f"{len(kept):,} outages on {len(case.branches):,} branches make more than {MOST_LIMITS:,} limits"
        raise InputError(market.source, f"{cause}: raise outage_kv, or list fewer", "security.outages")
    return replace(
        market,
        outages=tuple(
            tuple(int(row) for row in dict.fromkeys(market.outages[place]) if network.in_service[row]) for place in kept
        ),
        outage_names=tuple(names[place] for place in kept) if market.outage_names else (),
        notices=(*market.notices, *notices),
    )
