"""Batteries and reservoirs, as one interval sees them: what they hold at its start is an input of each scenario."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Plan:
    """The charge that the day-ahead schedule wants at the interval's end, and the prices for moving towards it."""

    charge: Floats  # MWh; NaN for a battery that keeps to the bid and offer that its owner stated
    bid: Floats  # $/MWh up to which it charges while it has less
    offer: Floats  # $/MWh from which it discharges while it has more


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
        """(pieces,) $/MWh. The pieces are the charging of each, the discharging of each, and those of the plan."""
        return np.concatenate([self.bid, self.offer, *((self.plan.bid, self.plan.offer) if self.plan else ())])

    @property
    def owner(self) -> Ints:
        """(pieces,) the battery of each."""
        return np.tile(np.arange(len(self)), 4 if self.plan else 2)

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
        surplus = np.nan_to_num(np.minimum(charge, self.mwh) + self.inflow_mwh - self.plan.charge) / self.length
        to_take = np.clip(-surplus / self.charge_efficiency, 0.0, takes)
        to_give = np.clip(surplus * self.discharge_efficiency, 0.0, gives)
        lower = np.concatenate([to_take - takes, nothing, -to_take, nothing], axis=-1)
        return lower, np.concatenate([nothing, gives - to_give, nothing, to_give], axis=-1)

    def headroom(self, charge: Floats, in_reserve: Floats) -> Floats:
        """(..., reserves, batteries) MW of reserve at an output of zero. `in_reserve` has the signs of those held."""
        takes, gives = (each[..., None, :] for each in self.room(charge))
        return np.where(in_reserve > 0, gives, np.where(in_reserve < 0, takes, 0.0))

    def charge_after(self, charge: Floats, output: Floats) -> Floats:
        """(..., batteries) MWh held after an interval that began with `charge` and gave `output` MW to the grid."""
        drawn = np.where(output > 0, output / self.discharge_efficiency, output * self.charge_efficiency)
        after: Floats = np.clip(charge + self.inflow_mwh - drawn * self.length, 0.0, self.mwh)
        return after
