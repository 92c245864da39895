"""Batteries, as one hour sees them: what they hold at its start is an input of each scenario."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Batteries:
    """A battery charges while its price is below `bid`, and discharges while it is above `offer`.

    The offer must be above the bid, so that it never pays to do both at once. Batteries hold no reserve.
    """

    name: tuple[str, ...]
    bus: Ints  # 0-based rows
    mw: Floats  # the most that it takes from the grid, or gives to it
    mwh: Floats  # the most that it holds
    charge_efficiency: Floats  # MWh stored for each MWh taken
    discharge_efficiency: Floats  # MWh given for each MWh that leaves the store
    charge: Floats  # MWh that it is expected to hold at the start of the hour
    bid: Floats  # $/MWh
    offer: Floats  # $/MWh

    def __len__(self) -> int:
        return len(self.name)

    def room(self, charge: Floats) -> tuple[Floats, Floats]:
        """(..., batteries) the most MW that each can take, and give, in an hour that begins with `charge`."""
        held = np.minimum(charge, self.mwh)
        takes, gives = (self.mwh - held) / self.charge_efficiency, held * self.discharge_efficiency
        return np.minimum(self.mw, takes), np.minimum(self.mw, gives)

    def charge_after(self, charge: Floats, output: Floats) -> Floats:
        """(..., batteries) MWh held after an hour that began with `charge` and gave `output` MW to the grid."""
        drawn = np.where(output > 0, output / self.discharge_efficiency, output * self.charge_efficiency)
        after: Floats = np.clip(charge - drawn, 0.0, self.mwh)
        return after
