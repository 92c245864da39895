"""The part of the statistics that is exact for any number of scenarios."""

from dataclasses import dataclass, replace

import numpy as np

from pima_core.arrays import Ints
from pima_core.risk.moments import Covariance, Moments


@dataclass(frozen=True, eq=False)
class Sums:
    """Moments over the feasible scenarios. Money is in $/h."""

    branches: Ints  # rows of the branches that ever bind, ascending
    multipliers: Covariance  # (islands + branches,)
    shadow_price: Moments  # (branches,) in magnitude
    rent: Moments  # (branches,)
    totals: Moments  # (TOTALS,)
    profit: Moments  # (units,)
    make_whole: Moments  # (units,)
    available: Moments  # (farms,) MW
    curtailed: Moments  # (farms,) MW
    revenue: Moments  # (farms,)

    def merge(self, other: "Sums") -> "Sums":
        branches = np.union1d(self.branches, other.branches)
        ours, theirs = self._widened(branches), other._widened(branches)
        moments = {
            name: Moments.pooled([value, getattr(theirs, name)])
            for name, value in vars(ours).items()
            if isinstance(value, Moments)
        }
        return Sums(branches, ours.multipliers.merge(theirs.multipliers), **moments)

    def _widened(self, branches: Ints) -> "Sums":
        """The same sums for more branches. Those that did not bind here had a shadow price of zero."""
        places = np.searchsorted(branches, self.branches)
        islands = len(self.multipliers.mean) - len(self.branches)
        multipliers = np.concatenate([np.arange(islands), islands + places])
        return replace(
            self,
            branches=branches,
            multipliers=self.multipliers.placed(multipliers, islands + len(branches)),
            shadow_price=self.shadow_price.placed(places, len(branches)),
            rent=self.rent.placed(places, len(branches)),
        )
