"""The part of the statistics that is exact for any number of scenarios."""

from dataclasses import dataclass, replace

import numpy as np

from pima_core.arrays import Ints
from pima_core.risk.moments import Covariance, Moments

MARKET_TOTALS = ("overload_mw", "shortage_mw", "ramp_excess_mw", "reserve_payment", "loss_surplus")
OF_LIMITS = ("shadow_price", "rent")
OF_ELEMENTS = ("element_shadow_price", "element_rent", "relaxed")
OF_BATTERIES = ("charging", "discharging", "charge", "battery_revenue")


@dataclass(frozen=True, eq=False)
class Sums:
    """Moments over the feasible scenarios. Money is in $/h."""

    limits: Ints  # numbers of the `hour.limits` that ever bind, ascending
    elements: Ints  # the branches, interfaces and reserves that those belong to, ascending
    multipliers: Covariance  # (islands + limits,)
    shadow_price: Moments  # (limits,) in magnitude
    rent: Moments  # (limits,)
    element_shadow_price: Moments  # (elements,) summed over each one's limits
    element_rent: Moments  # (elements,)
    relaxed: Moments  # (elements,) MW of overload or shortage
    totals: Moments  # (TOTALS,)
    market_totals: Moments  # (MARKET_TOTALS,)
    profit: Moments  # (units,)
    make_whole: Moments  # (units,)
    ramp_excess: Moments  # (`hour.ramps.rows`,) MW
    available: Moments  # (farms,) MW
    curtailed: Moments  # (farms,) MW
    revenue: Moments  # (farms,)
    charging: Moments  # (batteries,) MW
    discharging: Moments  # (batteries,) MW
    charge: Moments  # (batteries,) MWh at the end of the hour
    battery_revenue: Moments  # (batteries,)

    def merge(self, other: "Sums") -> "Sums":
        limits, elements = np.union1d(self.limits, other.limits), np.union1d(self.elements, other.elements)
        ours, theirs = self._widened(limits, elements), other._widened(limits, elements)
        moments = {
            name: Moments.pooled([value, getattr(theirs, name)])
            for name, value in vars(ours).items()
            if isinstance(value, Moments)
        }
        return Sums(limits, elements, ours.multipliers.merge(theirs.multipliers), **moments)

    def _widened(self, limits: Ints, elements: Ints) -> "Sums":
        """The same sums for more limits and elements. Those that did not bind here had a shadow price of zero."""
        places, element_places = np.searchsorted(limits, self.limits), np.searchsorted(elements, self.elements)
        islands = len(self.multipliers.mean) - len(self.limits)
        multipliers = np.concatenate([np.arange(islands), islands + places])
        return replace(
            self,
            limits=limits,
            elements=elements,
            multipliers=self.multipliers.placed(multipliers, islands + len(limits)),
            **{name: getattr(self, name).placed(places, len(limits)) for name in OF_LIMITS},
            **{name: getattr(self, name).placed(element_places, len(elements)) for name in OF_ELEMENTS},
        )
