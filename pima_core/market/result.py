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
        rows = np.arange(len(self.hour.case.generators))[_rows(generators, generator_labels, self.hour)]
        pieces, first, column = _pieces_of(self.hour.injections.generator.tobytes(), rows.tobytes())
        output = np.zeros((len(self), len(first) + 1))  # the spare column is for generators that are off
        of_pieces = self.outputs(pieces)
        output[:, :-1] = of_pieces if len(first) == len(pieces) else np.add.reduceat(of_pieces, first, axis=1)
        return self._where_feasible(output.take(column, axis=1))

    def dispatch_in_pieces(self) -> Iterator[tuple[slice, Floats]]:
        """`dispatch()` of some scenarios after others, in bounded memory."""
        step = 1 + MOST_CELLS // self.hour.injections.shed.start if self.hour.injections.shed.start else len(self)
        for first in range(0, len(self), step):
            some = slice(first, first + step)
            yield some, self._whole_dispatch if step >= len(self) else self[some].dispatch()

    def running(self) -> Bools:
        """(scenarios, generators) the units that are on and have not failed. They bear their no-load cost."""
        hour = self.hour
        running = np.zeros((len(self), len(hour.case.generators)), dtype=bool)
        running[:, hour.unit_rows] = True
        if hour.uncertain_rows:
            running[:, list(hour.uncertain_rows)] &= self.inputs[:, hour.input_columns.units] > 0
        return running

    def unit_emissions(self, generators: ArrayLike | None = None) -> Floats:
        """(scenarios, generators) tonnes of CO2 an hour; zero unless a study's unit table gives `co2`."""
        return self.emissions_at(self.dispatch())[:, _rows(generators, generator_labels, self.hour)]

    def emissions_at(self, dispatch: Floats, scenarios: slice = slice(None)) -> Floats:
        """`unit_emissions`, from the dispatch of these scenarios."""
        if not (rates := self.hour.emissions):
            return 0.0 * dispatch
        on = self.running()[scenarios] & self.hour.committed
        emitted: Floats = rates.per_mwh * np.maximum(dispatch, 0.0) + rates.per_hour_on * on
        return emitted

    @cached_property
    def emissions(self) -> Floats:
        """Tonnes of CO2 an hour, over all units."""
        total = self._zeros
        for some, dispatch in self.dispatch_in_pieces() if self.hour.emissions else ():
            total[some] = self.emissions_at(dispatch, some).sum(axis=1)
        return total

    @cached_property
    def _whole_dispatch(self) -> Floats:
        return self.dispatch()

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
        return self._where_feasible(0.0 - self.binding.columns(self.hour.limits.reserves).toarray())

    def shortages(self) -> Floats:
        """(scenarios, reserves) MW by which each requirement is not met."""
        return self._where_feasible(self._relaxed(self.hour.limits.reserves).toarray())

    def reserves(self) -> Floats:
        """(scenarios, reserves, generators) MW that each unit can give in time."""
        hour = self.hour
        top = np.tile(hour.case.generators.max_mw, (len(self), 1))
        uncertain = list(hour.uncertain_rows)
        top[:, uncertain] = np.minimum(top[:, uncertain], self.inputs[:, hour.input_columns.units])
        held = np.zeros((len(self), len(hour.rules.reserves), len(hour.case.generators)))
        headroom = (top - self.dispatch())[:, None, hour.unit_rows]
        held[:, :, hour.unit_rows] = np.minimum(hour.reserve_reach, headroom)
        return self._where_feasible(held)

    def dc_flows(self) -> Floats:
        """(scenarios, DC lines) MW that leave each line's from bus; zero where it is not dispatched."""
        injections = self.hour.injections
        ownership = injections.dc_line[injections.dc_lines, None] == np.arange(len(self.hour.case.dc_lines))
        return self._where_feasible(self.outputs(injections.dc_lines) @ ownership)

    def battery_output(self) -> Floats:
        """(scenarios, batteries) MW given to the grid; negative while charging."""
        charging, discharging = np.split(self.outputs(self.hour.injections.batteries), 2, axis=1)
        return charging + discharging

    @cached_property
    def ramped_output(self) -> Floats:
        """`dispatch(hour.ramps.rows)` by a faster way, since each hour of a day needs it of the one before."""
        from pima_core.market.economics import unit_outputs  # numba

        hour, injections = self.hour, self.hour.injections
        rows = hour.ramps.rows if hour.ramps else np.zeros(0, dtype=np.int64)
        running = np.isin(rows, hour.unit_rows)
        units = np.searchsorted(hour.unit_rows, rows[running])
        output = unit_outputs(hour, self.inputs, self.island_prices, self.binding, units)
        if not running.all():
            output = np.pad(output, ((0, 0), (0, 1))).take(np.where(running, running.cumsum() - 1, -1), axis=1)
        listed = self.marginal.index[self.marginal.index < injections.pieces.stop]
        if len(marginal := np.flatnonzero(np.isin(rows, injections.generator[np.unique(listed)]))):
            output[:, marginal] = self.dispatch(rows[marginal])
        return self._where_feasible(output)

    def ramp_excess(self) -> Floats:
        """(scenarios, `hour.ramps.rows`) MW."""
        return self._ramp_excess

    @cached_property
    def _ramp_excess(self) -> Floats:
        hour, columns = self.hour, self.hour.input_columns
        if not hour.ramps:
            return np.zeros((len(self), 0))
        available = np.full((len(self), len(hour.ramps.rows)), np.inf)
        _, ramped, uncertain = np.intersect1d(hour.ramps.rows, hour.uncertain_rows, return_indices=True)
        available[:, ramped] = self.inputs[:, columns.units][:, uncertain]
        excess = hour.ramps.excess(self.inputs[:, columns.previous], available, self.ramped_output)
        return np.where(excess < ROUNDING_MW, 0.0, excess)

    def outputs(self, which: Ints | slice = slice(None)) -> Floats:
        """(scenarios, injections but shed load) MW."""
        injections = self.hour.injections
        chosen = np.arange(injections.shed.start)[which]
        earned = prices.injection_prices(self.hour, *self.multipliers(), chosen)
        return self._where_feasible(prices.outputs_at(injections, chosen, earned, self.inputs, self.marginal))

    def frame(self, table: str = "scenarios", elements: ArrayLike | None = None) -> "pandas.DataFrame":
        """A labelled data frame: of the totals, of "inputs", or of the method named `table`, such as "lmp"."""
        from pima_core.market.frames import frame_of

        return frame_of(self.hour, lambda name: getattr(self, name), table, elements)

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
