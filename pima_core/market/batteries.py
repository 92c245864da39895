"""Batteries and reservoirs, as one interval sees them: what they hold at its start is an input of each scenario."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Plan:
    """Three levels of charge at the interval's end, and the prices for moving towards each."""

    least: Floats  # MWh from which it can still reach its final charge
    charge: Floats  # that the day-ahead schedule wants; NaN for a battery that keeps to the bids that its owner stated
    most: Floats  # beyond which it has no time left to sell the energy
    bid: Floats  # (levels · batteries,) $/MWh up to which it charges while it is below the level
    offer: Floats  # likewise, from which it discharges while it is above

    @property
    def levels(self) -> Floats:
        return np.array([self.least, self.charge, self.most])


@dataclass(frozen=True, eq=False)
class Batteries:
    """A battery charges while its price is below `bid`, and discharges while it is above `offer`.

    The offer must be above the bid, so that it never pays to do both at once. A reservoir is a battery that has an
    inflow, and mostly cannot charge. It spills what it cannot hold.
    """

    name: tuple[str, ...]
    bus: Ints  # 0-based rows
    mw: Floats  # the most that it gives to the grid
    mwh: Floats  # the most that it holds
    charge_efficiency: Floats  # MWh stored for each MWh taken
    discharge_efficiency: Floats  # MWh given for each MWh that leaves the store
    charge: Floats  # MWh that it is expected to hold at the start of the interval
    bid: Floats  # $/MWh
    offer: Floats  # $/MWh
    charge_mw: Floats | None = None  # the most that it takes from the grid, if that is not `mw`
    inflow: Floats | None = None  # MW into the store
    final_mwh: Floats | None = None  # the least that a schedule leaves in it, if that is not its first charge
    holds_reserve: Bools | None = None  # None where none does
    length: float = 1.0  # of the interval, in hours
    plan: Plan | None = None

    def __len__(self) -> int:
        return len(self.name)

    @property
    def most_taken(self) -> Floats:
        """MW."""
        return self.mw if self.charge_mw is None else self.charge_mw

    @property
    def inflow_mwh(self) -> Floats:
        return np.zeros(len(self)) if self.inflow is None else self.inflow * self.length

    @property
    def is_planned(self) -> Bools:
        """Those whose bids come from the day-ahead schedule. Such bids are no cost."""
        return ~np.isnan(self.plan.charge) if self.plan else np.zeros(len(self), dtype=bool)

    @property
    def prices(self) -> Floats:
        """(pieces,) $/MWh. The pieces are each one's charging, its discharging, and both by the plan's levels."""
        return np.concatenate([self.bid, self.offer, *((self.plan.bid, self.plan.offer) if self.plan else ())])

    @property
    def owner(self) -> Ints:
        """(pieces,) the battery of each."""
        return np.tile(np.arange(len(self)), 8 if self.plan else 2)

    def room(self, charge: Floats) -> tuple[Floats, Floats]:
        """(..., batteries) the most MW that each can take, and give, in an interval that begins with `charge`."""
        held = np.minimum(charge, self.mwh) + self.inflow_mwh
        takes, gives = np.maximum(self.mwh - held, 0.0) / self.charge_efficiency, held * self.discharge_efficiency
        return np.minimum(self.most_taken, takes / self.length), np.minimum(self.mw, gives / self.length)

    def bounds(self, charge: Floats) -> tuple[Floats, Floats]:
        """(..., pieces) MW, lower and upper."""
        takes, gives = self.room(charge)
        nothing = np.zeros_like(takes)
        if not self.plan:
            return np.concatenate([-takes, nothing], axis=-1), np.concatenate([nothing, gives], axis=-1)
        held = np.minimum(charge, self.mwh) + self.inflow_mwh
        surplus = np.nan_to_num(held[..., None, :] - self.plan.levels) / self.length
        # (..., levels, batteries) the MW that bring it to each level; then those beyond the nearer levels
        to_take = np.clip(-surplus / self.charge_efficiency, 0.0, takes[..., None, :])
        to_give = np.clip(surplus * self.discharge_efficiency, 0.0, gives[..., None, :])
        charging = -np.diff(to_take, axis=-2, prepend=0.0).reshape(*takes.shape[:-1], self.plan.bid.size)
        discharging = -np.diff(to_give, axis=-2, append=0.0).reshape(*takes.shape[:-1], self.plan.bid.size)
        lower = np.concatenate([to_take[..., -1, :] - takes, nothing, charging, 0 * charging], axis=-1)
        return lower, np.concatenate([nothing, gives - to_give[..., 0, :], 0 * charging, discharging], axis=-1)

    def pieces_at(self, output: Floats) -> Floats:
        """(pieces,) MW that make up this `output` from the expected charge, the best prices first."""
        lower, upper = (each.reshape(-1, len(self)) for each in self.bounds(self.charge))
        sign = np.where(output < 0, -1.0, 1.0)
        order = np.argsort(sign * self.prices.reshape(lower.shape), axis=0, kind="stable")
        widths, pieces = np.take_along_axis(np.where(output < 0, -lower, upper), order, axis=0), np.empty(lower.shape)
        np.put_along_axis(pieces, order, np.clip(np.abs(output) - widths.cumsum(axis=0) + widths, 0.0, widths), axis=0)
        return np.ravel(sign * pieces)

    def headroom(self, charge: Floats, in_reserve: Floats) -> Floats:
        """(..., reserves, batteries) MW of reserve at an output of zero. `in_reserve` has the signs of those held."""
        takes, gives = (each[..., None, :] for each in self.room(charge))
        return np.where(in_reserve > 0, gives, np.where(in_reserve < 0, takes, 0.0))

    def charge_after(self, charge: Floats, output: Floats) -> Floats:
        """(..., batteries) MWh held after an interval that began with `charge` and gave `output` MW to the grid."""
        drawn = np.where(output > 0, output / self.discharge_efficiency, output * self.charge_efficiency)
        after: Floats = np.clip(charge + self.inflow_mwh - drawn * self.length, 0.0, self.mwh)
        return after
