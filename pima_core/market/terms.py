"""What is stored of an hour: its case, its rules, and which quantities each scenario sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import Case
from pima_core.market import varying
from pima_core.market.batteries import Batteries
from pima_core.market.emissions import Emissions
from pima_core.market.quick_starts import OFF, QuickStarts
from pima_core.market.ramps import Ramps
from pima_core.market.rules import PAPER_MARKET, Market
from pima_core.market.varying import MOST_MW as MOST_MW


class InputColumns(NamedTuple):
    """Where each of `varying.SCENARIO_INPUTS` stands in a scenario."""

    farms: slice  # available MW
    loads: slice  # MW of each uncertain area
    units: slice  # available MW of each uncertain unit
    previous: slice  # MW that each unit with a ramp limit gave in the hour before
    charges: slice  # MWh in each battery
    status: slice  # of each quick-start unit

    @property
    def drawn(self) -> slice:
        """The inputs that a sampler or a scenario file gives."""
        return slice(0, self[len(varying.DRAWN)].start)

    @property
    def carried(self) -> slice:
        """The inputs that the interval before leaves."""
        return slice(self.drawn.stop, self[-1].stop)


class _Input(NamedTuple):
    elements: Sequence[object]  # as their headings have them
    forecast: ArrayLike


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
    emissions: Emissions | None = None
    farm_limit: Floats | None = None  # (farms,) MW that planned outages leave each, whatever the wind
    switching: Floats | None = None  # (generators,) $ of the schedule's starts and stops as the interval begins
    quick_starts: QuickStarts | None = None

    @property
    def rules(self) -> Market:
        """The market, or one that adds nothing."""
        return self.market or PAPER_MARKET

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
        return [each.column.format(element) for each, given in self._inputs.items() for element in given.elements]

    @cached_property
    def input_columns(self) -> InputColumns:
        edges = [0, *accumulate(len(given.elements) for given in self._inputs.values())]
        return InputColumns(*map(slice, edges, edges[1:]))

    @cached_property
    def expected(self) -> Floats:
        """(inputs,) the forecast of every input."""
        return np.concatenate([given.forecast for given in self._inputs.values()], dtype=float)

    def within_farm_limits(self, inputs: Floats) -> Floats:
        """(scenarios, inputs), with no farm above its `farm_limit`."""
        if self.farm_limit is None:
            return inputs
        return np.minimum(
            inputs, np.pad(self.farm_limit, (0, inputs.shape[1] - len(self.farm_limit)), constant_values=np.inf)
        )

    @property
    def least_inputs(self) -> Floats:
        """(inputs,) the least that each may be."""
        return np.array([each.least for each, given in self._inputs.items() for _ in given.elements], dtype=float)

    @cached_property
    def unit_rows(self) -> Ints:
        """Rows of the generators in service that are not farms."""
        generators = self.case.generators
        running = generators.in_service & self.case.buses.in_service[generators.bus]
        running[self.farm_rows] = False
        return running.nonzero()[0]

    @property
    def committed(self) -> Bools:
        """(generators,) those that the schedule has on: not those that only the market or a scenario starts."""
        on = self.case.generators.in_service.copy()
        on[list(self.fast_start_rows)] = False
        if quick := self.quick_starts:
            on[quick.rows] &= quick.scheduled
        return on

    def available(self, inputs: Floats) -> Floats:
        """(scenarios, generators) MW: what failures leave, 0 for a quick-start unit that is off, and else inf."""
        available = np.full((len(inputs), len(self.case.generators)), np.inf)
        available[:, list(self.uncertain_rows)] = inputs[:, self.input_columns.units]
        if quick := self.quick_starts:
            available[:, quick.rows] = np.where(inputs[:, self.input_columns.status] > OFF, available[:, quick.rows], 0)
        return available

    @cached_property
    def reserve_reach(self) -> Floats:
        """(reserves, units) MW by which each unit's ramp lets it move in time. A RAMP_30 of zero sets no limit."""
        table, rows, reserves = self.case.generators, self.unit_rows, self.rules.reserves
        reach, ramp = np.zeros((len(reserves), len(rows))), np.where(table.ramp_30 > 0, table.ramp_30, np.inf)[rows]
        for of_units, reserve in zip(reach, reserves, strict=True):
            counts = reserve.counts(self.case)[rows]
            of_units[counts] = np.minimum(ramp[counts] * reserve.minutes / 30, MOST_MW if reserve.down else np.inf)
        return reach

    @property
    def batteries_in_reserve(self) -> Floats:
        """(reserves, batteries) the sign of each reserve where the battery holds it, and else 0."""
        batteries, rules = self.batteries, self.rules
        if not (batteries and rules.reserves) or batteries.holds_reserve is None:
            return np.zeros((len(rules.reserves), len(batteries or ())))
        covered = np.array([each.covers(self.case, batteries.bus) for each in rules.reserves])
        return np.asarray(rules.reserve_signs[:, None] * (covered & batteries.holds_reserve))

    @property
    def dc_line_rows(self) -> Ints:
        lines, live = self.case.dc_lines, self.case.buses.in_service
        return np.flatnonzero(lines.in_service & live[lines.from_bus] & live[lines.to_bus] & self.dc_lines)

    @cached_property
    def _inputs(self) -> dict[varying.Quantity, _Input]:
        units, ramps, batteries, none = list(self.uncertain_rows), self.ramps, self.batteries, _Input((), ())
        given = {
            varying.FARM_OUTPUT: _Input((self.farm_rows + 1).tolist(), self.forecast),
            varying.AREA_LOAD: _Input(self.load_areas, [area_load(self.case, area) for area in self.load_areas]),
            varying.UNIT_CAPACITY: _Input([row + 1 for row in units], self.case.generators.max_mw[units]),
            varying.PREVIOUS_OUTPUT: _Input((ramps.rows + 1).tolist(), ramps.previous) if ramps else none,
            varying.CHARGE: _Input(batteries.name, batteries.charge) if batteries else none,
            varying.STATUS: _Input((quick.rows + 1).tolist(), quick.status) if (quick := self.quick_starts) else none,
        }
        return {quantity: given[quantity] for quantity in varying.SCENARIO_INPUTS}


def area_load(case: Case, area: int) -> float:
    return math.fsum(case.buses.load[case.buses.area == area].tolist())
