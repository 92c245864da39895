"""Cleared scenarios. Prices, dispatch and flows are expanded from the few numbers that are kept, without a solve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.grid.case import Case
from pima_core.market import prices
from pima_core.market.certified import Certified
from pima_core.market.hour import Hour
from pima_core.market.labels import Labels, branch_labels, bus_labels, generator_labels
from pima_core.market.quick_starts import STARTING

if TYPE_CHECKING:
    import pandas

ROUNDING_MW = 1e-7
MOST_CELLS = 1 << 19  # of an array that is made for all units at once


@dataclass(frozen=True, eq=False, repr=False)
class Result(Certified):
    """Certified answers, with the prices, dispatch and flows that follow from them."""

    @cached_property
    def overload_mw(self) -> Floats:
        """Summed over the branches and interfaces."""
        return self._relaxed_sum(slice(0, self.hour.limits.reserves.start))

    @cached_property
    def shortage_mw(self) -> Floats:
        """Summed over the reserve requirements."""
        return self._relaxed_sum(self.hour.limits.reserves)

    @cached_property
    def ramp_excess_mw(self) -> Floats:
        """Summed over the units."""
        return self._where_feasible(self.ramp_excess().sum(axis=1)) if self.hour.ramps else self._zeros

    @cached_property
    def reserve_payment(self) -> Floats:
        """$/h that loads pay and units earn: each reserve's price times the MW that count towards it."""
        if not self.hour.rules.reserves:
            return self._zeros
        required = self.hour.limits.lower[self.hour.limits.reserves]
        return np.asarray(np.sum(self.reserve_prices() * (required - self.shortages()), axis=1) + self._zeros)

    @cached_property
    def loss_surplus(self) -> Floats:
        """$/h that marginal losses collect beyond the cost of the losses. It is part of `revenue_surplus`."""
        hour, losses, binding = self.hour, self.hour.losses, self.binding
        if not losses.load.any():
            return self._zeros
        energy: Floats = self.island_prices @ (2 * losses.total - hour.balance_weights @ losses.load)
        limits, column = binding.distinct()
        drawn = hour.limits.flow_weights(limits) @ (hour.network.flows(losses.load) - hour.network.loop_flow)
        shadow_prices = sparse.csr_array((binding.value, column, binding.offsets), (len(self), len(limits)))
        return np.asarray(energy + shadow_prices @ drawn)

    def lmp(self, buses: ArrayLike | None = None) -> Floats:
        """Equation (5), (scenarios, buses) in $/MWh; NaN at an isolated bus. Give 0-based rows, labels or names."""
        rows = _rows(buses, bus_labels, self.hour)
        lmp = self.congestion(buses)
        lmp += self.island_prices[:, self.hour.network.island[rows]] * (1 - self.hour.losses.factor[rows])
        return lmp

    def congestion(self, buses: ArrayLike | None = None) -> Floats:
        """The part of the LMP that binding limits make."""
        rows = _rows(buses, bus_labels, self.hour)
        congestion = prices.congestion(self.hour, self.binding, rows)
        congestion[:, self.hour.network.island[rows] < 0] = np.nan
        return self._where_feasible(congestion)

    def losses(self, buses: ArrayLike | None = None) -> Floats:
        """The part of the LMP that marginal losses make. The rest is the price at the island's reference bus."""
        rows = _rows(buses, bus_labels, self.hour)
        island = self.hour.network.island[rows]
        return self.island_prices[:, island] * np.where(island < 0, np.nan, -self.hour.losses.factor[rows]) + 0.0

    def dispatch(self, generators: ArrayLike | None = None) -> Floats:
        """(scenarios, generators) MW. A farm's is what it delivers."""
        hour, moving = self.hour, self.hour.injections.moving
        rows = np.arange(len(hour.case.generators))[_rows(generators, generator_labels, hour)]
        if "whole_dispatch" in vars(self):
            return self.whole_dispatch[:, rows]
        movers = hour.unit_rows[moving.table.units["unit"]] if moving else rows[:0]
        moves = np.isin(rows, movers) if len(movers) else np.zeros(len(rows), dtype=bool)
        steady = np.where(moves, len(hour.case.generators), rows)
        pieces, first, column = _pieces_of(hour.injections.generator.tobytes(), steady.tobytes())
        output = np.zeros((len(self), len(first) + 1))  # the spare column is for generators that are off
        of_pieces = self.outputs(pieces)
        output[:, :-1] = of_pieces if len(first) == len(pieces) else np.add.reduceat(of_pieces, first, axis=1)
        output = output.take(column, axis=1)
        if moves.any():
            output[:, moves] = self._moving_outputs(movers.searchsorted(rows[moves]), rows[moves])
        return self._where_feasible(output)

    @cached_property
    def whole_dispatch(self) -> Floats:
        """`dispatch()`, kept for whoever asks next. Do not write to it."""
        return self.dispatch()

    def dispatch_in_pieces(self) -> Iterator[tuple[slice, Floats]]:
        """`dispatch()` of some scenarios after others, in bounded memory."""
        injections = self.hour.injections
        steady = injections.shed.start - (len(injections.moving.pieces) if injections.moving else 0)
        step = 1 + MOST_CELLS // max(steady, len(self.hour.case.generators), 1)
        for first in range(0, len(self), step):
            some = slice(first, first + step)
            yield some, self.whole_dispatch if step >= len(self) else self[some].dispatch()

    @cached_property
    def available(self) -> Floats:
        """(scenarios, generators) MW, as in `Hour.available`."""
        return self.hour.available(self.inputs)

    def running(self) -> Bools:
        """(scenarios, generators) the units that are on and have not failed. They bear their no-load cost."""
        hour = self.hour
        running = np.zeros((len(self), len(hour.case.generators)), dtype=bool)
        running[:, hour.unit_rows] = True
        return running & (self.available > 0) if hour.uncertain_rows or hour.quick_starts else running

    def startup_costs(self, generators: ArrayLike | None = None) -> Floats:
        """(scenarios, generators) $, not $/h, of the starts and stops as the interval begins. `cost` lacks them."""
        hour = self.hour
        dollars = np.zeros((len(self), len(hour.case.generators)))
        if hour.switching is not None and hour.switching.any():
            dollars += hour.switching * (self.available > 0)
        if quick := hour.quick_starts:
            dollars[:, quick.rows] += quick.cost * (self.inputs[:, hour.input_columns.status] == STARTING)
        return self._where_feasible(dollars[:, _rows(generators, generator_labels, hour)])

    @cached_property
    def startup_cost(self) -> Floats:
        """$, over all units."""
        hour = self.hour
        if hour.uncertain_rows or hour.quick_starts:
            return np.asarray(self.startup_costs().sum(axis=1))
        return self._zeros + (0.0 if hour.switching is None else hour.switching.sum())

    def beside_energy(self, dispatch: Floats) -> Floats | float:
        """(scenarios, generators) $/h at these scenarios' `dispatch`: reserve payments, less charges for ramps."""
        if not (self.hour.rules.reserves or self.hour.ramps):
            return 0.0
        hour, prices = self.hour, self.reserve_prices()
        paid, exceeds = np.flatnonzero((prices > 0).any(axis=0)).tolist(), (self.ramp_excess_mw > 0).any()
        if not (paid or exceeds):
            return 0.0
        dollars = np.zeros(dispatch.shape)
        if hour.ramps and exceeds:
            dollars[:, hour.ramps.rows] -= hour.ramps.price * self.ramp_excess()
        for reserve in paid:
            some = np.flatnonzero(prices[:, reserve] > 0)
            dollars[some] += prices[some, reserve, None] * self._held(reserve, dispatch[some], self.available[some])
        return dollars

    def unit_emissions(self, generators: ArrayLike | None = None) -> Floats:
        """(scenarios, generators) tonnes of CO2 an hour; zero unless a study's unit table gives `co2`."""
        return self.emissions_at(self.dispatch())[:, _rows(generators, generator_labels, self.hour)]

    def emissions_at(self, dispatch: Floats, scenarios: slice = slice(None)) -> Floats:
        """`unit_emissions`, from the dispatch of these scenarios."""
        if not (rates := self.hour.emissions):
            return 0.0 * dispatch
        on = self.running()[scenarios]
        on[:, list(self.hour.fast_start_rows)] = False
        emitted: Floats = rates.per_mwh * np.maximum(dispatch, 0.0) + rates.per_hour_on * on
        return emitted

    @cached_property
    def emissions(self) -> Floats:
        """Tonnes of CO2 an hour, over all units."""
        total = self._zeros
        for some, dispatch in self.dispatch_in_pieces() if self.hour.emissions else ():
            total[some] = self.emissions_at(dispatch, some).sum(axis=1)
        return total

    def shed(self, buses: ArrayLike | None = None) -> Floats:
        """(scenarios, buses) MW of load that is not served."""
        injections, marginal = self.hour.injections, self.marginal
        entries = np.flatnonzero((marginal.index >= injections.shed.start) & (marginal.index < len(injections)))
        places = (marginal.scenario[entries], injections.bus[marginal.index[entries]])
        shed = sparse.csc_array((marginal.value[entries], places), shape=(len(self), len(self.hour.case.buses)))
        return self._where_feasible(shed[:, _rows(buses, bus_labels, self.hour)].toarray())

    def flows(self, branches: ArrayLike | None = None) -> Floats:
        """(scenarios, branches) MW, positive from -> to."""
        injections = self.hour.injections
        delivered = self.outputs() @ injections.placement[:, : injections.shed.start].T
        flows = self.hour.network.flows(delivered + self.shed() - injections.fixed_load)
        return flows[:, _rows(branches, branch_labels, self.hour)]

    def interface_flows(self) -> Floats:
        """(scenarios, interfaces) MW."""
        limits = self.hour.limits
        flows: Floats = self.flows() @ limits.flow_weights(np.arange(limits.elements)[limits.interfaces]).T
        return flows

    def overloads(self, branches: ArrayLike | None = None) -> Floats:
        """(scenarios, branches) MW by which each exceeds its limits at worst, with or without an outage."""
        overloads = self._relaxed(self.hour.limits.branches)[:, _rows(branches, branch_labels, self.hour)]
        return self._where_feasible(overloads.toarray())

    def interface_overloads(self) -> Floats:
        """(scenarios, interfaces) MW."""
        return self._where_feasible(self._relaxed(self.hour.limits.interfaces).toarray())

    def relaxations(self, elements: Ints) -> Floats:
        """(scenarios, these elements of `hour.limits`) MW of overload or shortage."""
        return self._where_feasible(self._relaxed(slice(0, self.hour.limits.elements))[:, elements].toarray())

    def reserve_prices(self) -> Floats:
        """(scenarios, reserves) $/MWh."""
        reserves, (_, limit, shadow_price) = self.hour.limits.reserves, self.binding
        prices = np.zeros((len(self), reserves.stop - reserves.start))
        if prices.size:
            own = (limit >= reserves.start) & (limit < reserves.stop)
            prices[self.binding.scenario[own], limit[own] - reserves.start] = 0.0 - shadow_price[own]
        return self._where_feasible(prices)

    def shortages(self) -> Floats:
        """(scenarios, reserves) MW by which each requirement is not met."""
        return self._where_feasible(self._relaxed(self.hour.limits.reserves).toarray())

    def reserves(self) -> Floats:
        """(scenarios, reserves, generators) MW by which each unit can move in time."""
        dispatch, count = self.dispatch(), len(self.hour.rules.reserves)
        held = np.zeros((len(self), count, dispatch.shape[1]))
        for reserve in range(count):
            held[:, reserve] = self._held(reserve, dispatch, self.available)
        return self._where_feasible(held)

    def _held(self, reserve: int, dispatch: Floats, available: Floats) -> Floats:
        """(scenarios, generators) MW of one reserve."""
        hour, table, reach = self.hour, self.hour.case.generators, np.zeros(dispatch.shape[1])
        reach[hour.unit_rows], top = hour.reserve_reach[reserve], np.minimum(table.max_mw, available)
        room = dispatch - np.minimum(table.min_mw, top) if hour.rules.reserves[reserve].down else top - dispatch
        return np.where(reach > 0, np.minimum(reach, room), 0.0)

    def battery_reserves(self) -> Floats:
        """(scenarios, reserves, batteries) MW by which each can move, and keep it up to the interval's end."""
        hour, signs = self.hour, self.hour.batteries_in_reserve
        if not hour.batteries:
            return np.zeros((len(self), *signs.shape))
        headroom = hour.batteries.headroom(self.inputs[:, hour.input_columns.charges], signs)
        return np.asarray(headroom - signs * self.battery_output()[:, None])

    def dc_flows(self) -> Floats:
        """(scenarios, DC lines) MW that leave each line's from bus; zero where it is not dispatched."""
        injections = self.hour.injections
        ownership = injections.dc_line[injections.dc_lines, None] == np.arange(len(self.hour.case.dc_lines))
        return self._where_feasible(self.outputs(injections.dc_lines) @ ownership)

    def battery_output(self) -> Floats:
        """(scenarios, batteries) MW given to the grid; negative while charging."""
        batteries, pieces = self.hour.batteries, self._battery_pieces
        return pieces @ np.eye(len(batteries))[batteries.owner] if batteries else pieces

    def battery_bids(self) -> Floats:
        """(scenarios, batteries) $/h: each one's output at its own bids and offers. See `Batteries.is_planned`."""
        if not (batteries := self.hour.batteries):
            return self._battery_pieces
        dollars: Floats = (self._battery_pieces * batteries.prices) @ np.eye(len(batteries))[batteries.owner]
        return dollars

    @cached_property
    def _battery_pieces(self) -> Floats:
        return self.outputs(self.hour.injections.batteries)

    @cached_property
    def ramped_output(self) -> Floats:
        """`dispatch(hour.ramps.rows)`, which the next interval starts from."""
        rows = self.hour.ramps.rows if self.hour.ramps else np.zeros(0, dtype=np.int64)
        return np.concatenate(
            [np.zeros((0, len(rows))), *(dispatch[:, rows] for _, dispatch in self.dispatch_in_pieces())]
        )

    def ramp_excess(self) -> Floats:
        """(scenarios, `hour.ramps.rows`) MW."""
        return self._ramp_excess

    @cached_property
    def _ramp_excess(self) -> Floats:
        hour, previous = self.hour, self.inputs[:, self.hour.input_columns.previous]
        if not hour.ramps:
            return np.zeros((len(self), 0))
        excess = hour.ramps.excess(previous, self.available[:, hour.ramps.rows], self.ramped_output)
        return np.where(excess < ROUNDING_MW, 0.0, excess)

    def outputs(self, which: Ints | slice = slice(None)) -> Floats:
        """(scenarios, injections but shed load) MW."""
        injections = self.hour.injections
        chosen = np.arange(injections.shed.start)[which]
        multipliers, loadings = self._priced
        earned = multipliers @ loadings[:, chosen]
        return self._where_feasible(prices.outputs_at(injections, chosen, earned, self.inputs, self.marginal))

    def frame(self, table: str = "scenarios", elements: ArrayLike | None = None) -> "pandas.DataFrame":
        """A labelled data frame: of the totals, of "inputs", or of the method named `table`, such as "lmp"."""
        from pima_core.market.frames import frame_of

        return frame_of(self.hour, lambda name: getattr(self, name), table, elements)

    @cached_property
    def _priced(self) -> tuple[Floats, Floats]:
        limits, multipliers = self.multipliers()
        return multipliers, prices.injection_loadings(self.hour, limits)

    def _moving_outputs(self, units: Ints, rows: Ints) -> Floats:
        """(scenarios, these of the moving units) MW. Ramps cut each into many pieces, so this is compiled."""
        from pima_core.market.moving_units import Priced, add_up_outputs  # numba

        hour, moving = self.hour, self.hour.injections.moving
        assert moving is not None
        piece_of = np.full(len(hour.injections) + hour.limits.elements, len(moving.pieces))
        piece_of[moving.pieces] = np.arange(len(moving.pieces))
        given = self.inputs, self.lmp(hour.case.generators.bus[rows]), self.reserve_prices()
        inputs, lmp, reserve_prices = map(np.ascontiguousarray, given)
        output, listed = np.empty((len(self), len(units))), np.full(len(moving.pieces) + 1, np.nan)
        priced = Priced(inputs, lmp, reserve_prices, self.marginal, piece_of)
        add_up_outputs(moving.table, units, priced, moving.table.room_for(1), listed, output)
        return output

    def _relaxed(self, elements: slice) -> sparse.csc_array:
        first = len(self.hour.injections)
        return self.marginal.columns(slice(first + elements.start, first + elements.stop))

    def _relaxed_sum(self, elements: slice) -> Floats:
        if not self.hour.market or elements.start == elements.stop:
            return self._zeros
        element = self.marginal.index - len(self.hour.injections)
        if not (counted := (element >= elements.start) & (element < elements.stop)).any():
            return self._zeros
        sums = np.bincount(self.marginal.scenario[counted], self.marginal.value[counted], len(self))
        return self._where_feasible(sums.astype(float))


@lru_cache(maxsize=8)
def _pieces_of(generator: bytes, rows: bytes) -> tuple[Ints, Ints, Ints]:
    """The injections of these generators, each one's together; where each one's begin; and the place of each row."""
    owner, wanted = (np.frombuffer(each, dtype=np.int64) for each in (generator, rows))
    pieces = np.flatnonzero(np.isin(owner, wanted))
    pieces = pieces[owner[pieces].argsort(kind="stable")]
    running, first = np.unique(owner[pieces], return_index=True)
    return pieces, first, np.where(np.isin(wanted, running), running.searchsorted(wanted), len(running))


def _rows(chosen: ArrayLike | None, labels_of: Callable[[Case], Labels], hour: Hour) -> Ints | slice:
    if chosen is None:
        return slice(None)
    given = np.atleast_1d(np.asarray(chosen))
    return labels_of(hour.case).rows(chosen) if given.dtype.kind in "OUT" else given.astype(np.int64)
