"""What is stored of an hour: its case, its rules, and which quantities each scenario sets."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.grid.case import Case
from pima_core.market.batteries import Batteries
from pima_core.market.ramps import Ramps
from pima_core.market.rules import Market

MOST_MW = 1e6  # no input or output reaches this


class InputColumns(NamedTuple):
    """Where each kind of input stands in a scenario."""

    farms: slice  # available MW
    loads: slice  # MW of each uncertain area
    units: slice  # available MW of each uncertain unit
    previous: slice  # MW that each unit with a ramp limit gave in the hour before
    charges: slice  # MWh in each battery


@dataclass(frozen=True, eq=False, repr=False)
class Terms:
    case: Case  # with the market's ratings, and with its fast-start units in service
    farm_rows: Ints  # 0-based rows of the gen table
    nameplate: Floats  # (farms,) MW; inf where unknown
    shed_penalty: float | None  # $/MWh at the first bus; None forbids shedding
    curtail_penalty: float  # $/MWh at the first farm
    dc_lines: bool
    load_areas: tuple[int, ...]  # areas whose load is an input of each scenario
    uncertain_rows: tuple[int, ...] = ()  # units whose available MW is one; it has no effect on one out of service
    market: Market | None = None  # None is the paper's market
    fast_start_rows: tuple[int, ...] = ()  # units that only the market put in service
    ramps: Ramps | None = None
    batteries: Batteries | None = None

    @property
    def rules(self) -> Market:
        """The market, or one that adds nothing."""
        return self.market or Market()

    @property
    def farms(self) -> list[str]:
        return [f"gen_{row + 1}" for row in self.farm_rows]

    @property
    def forecast(self) -> Floats:
        """(farms,) available MW."""
        return self.case.generators.max_mw[self.farm_rows]

    @property
    def inputs(self) -> list[str]:
        """The columns of a scenario: the farms, then the uncertain loads and units, then what the hour before left."""
        return [name for names in self._input_names for name in names]

    @cached_property
    def input_columns(self) -> InputColumns:
        edges = [0, *accumulate(map(len, self._input_names))]
        return InputColumns(*map(slice, edges, edges[1:]))

    @cached_property
    def expected(self) -> Floats:
        """(inputs,) the forecast of every input."""
        return np.concatenate(
            [
                self.forecast,
                [area_load(self.case, area) for area in self.load_areas],
                self.case.generators.max_mw[list(self.uncertain_rows)],
                self.ramps.previous if self.ramps else [],
                self.batteries.charge if self.batteries else [],
            ]
        )

    @cached_property
    def unit_rows(self) -> Ints:
        """Rows of the generators in service that are not farms."""
        generators = self.case.generators
        running = generators.in_service & self.case.buses.in_service[generators.bus]
        return np.setdiff1d(np.flatnonzero(running), self.farm_rows)

    @property
    def reserve_reach(self) -> Floats:
        """(reserves, units) MW that each unit's ramp lets it add in time. A RAMP_30 of zero sets no limit."""
        table, rows, reserves = self.case.generators, self.unit_rows, self.rules.reserves
        ramp = np.where(table.ramp_30[rows] > 0, table.ramp_30[rows], np.inf)
        reach = np.zeros((len(reserves), len(rows)))
        for of_units, reserve in zip(reach, reserves, strict=True):
            inside = np.isin(self.case.buses.area[table.bus[rows]], reserve.areas) | (not reserve.areas)
            of_units[inside] = ramp[inside] * reserve.minutes / 30
        return reach

    @property
    def dc_line_rows(self) -> Ints:
        lines, live = self.case.dc_lines, self.case.buses.in_service
        return np.flatnonzero(lines.in_service & live[lines.from_bus] & live[lines.to_bus] & self.dc_lines)

    @property
    def _input_names(self) -> list[list[str]]:
        return [
            self.farms,
            [f"load_{area}" for area in self.load_areas],
            [f"gen_{row + 1}" for row in self.uncertain_rows],
            [f"previous_gen_{row + 1}" for row in self.ramps.rows] if self.ramps else [],
            [f"charge_{name}" for name in self.batteries.name] if self.batteries else [],
        ]


def area_load(case: Case, area: int) -> float:
    return math.fsum(case.buses.load[case.buses.area == area])
