"""Batteries and reservoirs over consecutive hours, as columns and rows of a program."""

from collections.abc import Sequence

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.batteries import Batteries
from pima_core.market.storage_bids import states_its_bids
from pima_core.optimization.modelling import ABSENT, Builder

SHORT_AT_THE_END = 1000.0  # $ for each MWh by which the last hour ends below `final_mwh`
WEAR = 1e-4  # $/MWh, so that a battery without losses does not move energy for nothing


class StorageColumns:
    """Columns are arrays (hours, batteries)."""

    def __init__(self, program: Builder, hours: Sequence[Batteries], idle: Bools | None = None) -> None:
        """`idle` (2, hours, batteries) says where charging, and discharging, are ruled out."""
        self._program, first = program, hours[0]
        self.bus, self._first, self._every = first.bus, first, np.ones((len(hours), len(first)), dtype=bool)
        self._inflow, stated = np.array([each.inflow_mwh for each in hours]), states_its_bids(first)
        takes, gives = (self._every, self._every) if idle is None else ~idle
        self.taken = program.variables(
            0.0, first.most_taken, np.where(stated, -first.bid, WEAR), takes & (first.most_taken > 0)
        )
        self.given = program.variables(0.0, first.mw, np.where(stated, first.offer, WEAR), gives)
        self.charge = program.variables(0.0, first.mwh, where=self._every)  # MWh at the end of the hour
        self._before = np.vstack([np.full(len(first), ABSENT), self.charge[:-1]])
        self._arriving = self._inflow + np.eye(len(hours), 1) * first.charge  # MWh that are there without a column
        spilled = program.variables(0.0, self._inflow, where=self._inflow > 0)

        flows = (-first.charge_efficiency, self.taken), (1 / first.discharge_efficiency, self.given), (1, spilled)
        known = self._arriving
        program.require((1, self.charge), (-1, self._before), *flows, at_least=known, at_most=known, where=self._every)
        final = first.charge if first.final_mwh is None else first.final_mwh
        short = program.variables(0.0, final, SHORT_AT_THE_END, where=(final > 0) & ~stated)
        program.require((1, self.charge[-1]), (1, short), at_least=final, where=short != ABSENT)

    def reserve(self, down: bool) -> Ints:
        """Columns for the MW that each holds: how far it can move, and stay there to the end of the hour."""
        program, first, sign = self._program, self._first, -1 if down else 1
        holds = self._every & (first.holds_reserve is not None and first.holds_reserve)
        held = program.variables(0.0, first.mw + first.most_taken, where=holds)
        called = (1, held), (sign, self.given), (-sign, self.taken)  # MW that it would then give, or take
        program.require(*called, at_most=first.most_taken if down else first.mw, where=holds)
        per_mwh = 1 / first.charge_efficiency if down else first.discharge_efficiency
        room: Floats = np.maximum(first.mwh - self._arriving, 0.0) if down else self._arriving
        spills = down & (self._inflow > 0)  # a full reservoir can still cut its output
        program.require(*called, (-sign * per_mwh, self._before), at_most=per_mwh * room, where=holds & ~spills)
        return held
