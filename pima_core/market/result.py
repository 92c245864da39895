"""Cleared scenarios. A few numbers each are kept, and everything else is expanded from them without a solve."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market import prices
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged

METHODS = ("predicted", "repaired", "solver", "infeasible")
PREDICTED, REPAIRED, SOLVER, INFEASIBLE = range(len(METHODS))
TOTALS = (
    "cost",
    "shed_mw",
    "curtailed_mw",
    "congestion_rent",
    "revenue_surplus",
    "recovery_shortfall",
    "make_whole",
    "duality_gap",
)
CHECK_FLOOR, CHECK_SHARE = 1e-3, 1e-8  # a market check passes within this many $/h plus this share of the cost


class Batch(NamedTuple):
    """What is kept of consecutive scenarios. `Result` documents the fields."""

    inputs: Floats
    method_code: NDArray[np.uint8]
    island_prices: Floats
    binding: Ragged
    marginal: Ragged
    totals: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Certified answers, one per scenario. Every number of an infeasible scenario is NaN."""

    hour: Hour
    batches: tuple[Batch, ...]  # as they were cleared; a field is joined when it is first read

    @classmethod
    def of(
        cls,
        hour: Hour,
        inputs: Floats,
        method_code: NDArray[np.uint8],
        island_prices: Floats,
        binding: Ragged,
        marginal: Ragged,
        totals: Floats,
    ) -> "Result":
        return cls(hour, (Batch(inputs, method_code, island_prices, binding, marginal, totals),))

    @staticmethod
    def concatenate(results: Sequence["Result"]) -> "Result":
        return Result(results[0].hour, tuple(batch for result in results for batch in result.batches))

    def __len__(self) -> int:
        return sum(len(batch.method_code) for batch in self.batches)

    def __getitem__(self, scenarios: slice | ArrayLike) -> "Result":
        """The chosen scenarios: a slice, positions or a mask."""
        if isinstance(scenarios, slice):
            rows = np.arange(*scenarios.indices(len(self)))
        else:
            rows = np.atleast_1d(np.arange(len(self))[np.asarray(scenarios)])
        inputs, codes, energy = self.inputs[rows], self.method_code[rows], self.island_prices[rows]
        binding, marginal = self.binding.take(rows), self.marginal.take(rows)
        return Result.of(self.hour, inputs, codes, energy, binding, marginal, self.totals[rows])

    def __repr__(self) -> str:
        return f"Result({len(self)} scenarios of {self.hour!r})"

    @cached_property
    def inputs(self) -> Floats:
        """(scenarios, inputs) MW, in the order of `hour.inputs`."""
        return _joined([batch.inputs for batch in self.batches])

    @cached_property
    def method_code(self) -> NDArray[np.uint8]:
        """(scenarios,) positions in METHODS."""
        return np.concatenate([batch.method_code for batch in self.batches])

    @cached_property
    def island_prices(self) -> Floats:
        """(scenarios, islands) $/MWh at each island's reference bus."""
        return _joined([batch.island_prices for batch in self.batches])

    @cached_property
    def binding(self) -> Ragged:
        """0-based branch rows and their shadow prices in $/MWh, positive where the flow binds from -> to."""
        return Ragged.concatenate([batch.binding for batch in self.batches])

    @cached_property
    def marginal(self) -> Ragged:
        """The injections whose output does not follow from their price, and that output in MW."""
        return Ragged.concatenate([batch.marginal for batch in self.batches])

    @cached_property
    def totals(self) -> Floats:
        """(scenarios, TOTALS)."""
        return _joined([batch.totals for batch in self.batches])

    @cached_property
    def method(self) -> NDArray[np.str_]:
        """(scenarios,) how each answer was found: "predicted", "repaired", "solver" or "infeasible"."""
        return np.array(METHODS)[self.method_code]

    @property
    def feasible(self) -> Bools:
        return np.not_equal(self.method_code, INFEASIBLE)

    @property
    def energy_price(self) -> Floats:
        """(scenarios,) $/MWh at the reference bus of the island with the most buses."""
        island = self.hour.network.island
        return self.island_prices[:, np.bincount(island[island >= 0]).argmax()]

    @property
    def cost(self) -> Floats:
        """$/h: the units' costs with their constant terms, plus both penalties."""
        return self._total("cost")

    @property
    def shed_mw(self) -> Floats:
        return self._total("shed_mw")

    @property
    def curtailed_mw(self) -> Floats:
        return self._total("curtailed_mw")

    @property
    def congestion_rent(self) -> Floats:
        """$/h: shadow price times flow, over the binding branches."""
        return self._total("congestion_rent")

    @property
    def revenue_surplus(self) -> Floats:
        """$/h: the right side of inequality (6) less its left. Negative when the operator falls short."""
        return self._total("revenue_surplus")

    @property
    def recovery_shortfall(self) -> Floats:
        """$/h by which inequality (7) fails, summed over the units where it does: those held at their minimum."""
        return self._total("recovery_shortfall")

    @property
    def make_whole(self) -> Floats:
        """$/h that would cover each unit's loss, its no-load cost included."""
        return self._total("make_whole")

    @property
    def duality_gap(self) -> Floats:
        """$/h: the primal objective less the dual."""
        return self._total("duality_gap")

    @property
    def revenue_adequate(self) -> Bools:
        return self._negligible(-self.revenue_surplus)

    @property
    def cost_recovered(self) -> Bools:
        return self._negligible(self.recovery_shortfall)

    @property
    def strong_duality(self) -> Bools:
        return self._negligible(np.abs(self.duality_gap))

    def lmp(self, buses: ArrayLike | None = None) -> Floats:
        """Equation (5), (scenarios, buses) in $/MWh; NaN at an isolated bus. `buses` are 0-based rows."""
        lmp = self.congestion(buses)
        lmp += self.island_prices[:, self.hour.network.island[_rows(buses)]]
        return lmp

    def congestion(self, buses: ArrayLike | None = None) -> Floats:
        """The LMP less the price at the island's reference bus."""
        congestion = prices.congestion(self.hour.network, self.binding, _rows(buses))
        congestion[:, self.hour.network.island[_rows(buses)] < 0] = np.nan
        return self._where_feasible(congestion)

    def dispatch(self, generators: ArrayLike | None = None) -> Floats:
        """(scenarios, generators) MW. A farm's is what it delivers."""
        injections = self.hour.injections
        owner = injections.generator[: injections.shed.start]
        owned = np.flatnonzero(owner >= 0)
        shape = (len(owner), len(self.hour.case.generators))
        ownership = sparse.csc_array((np.ones(len(owned)), (owned, owner[owned])), shape=shape)
        return self._where_feasible(self.outputs() @ ownership[:, _rows(generators)])

    def shed(self, buses: ArrayLike | None = None) -> Floats:
        """(scenarios, buses) MW of load that is not served."""
        injections, marginal = self.hour.injections, self.marginal
        entries = np.flatnonzero(marginal.index >= injections.shed.start)
        places = (marginal.scenario[entries], injections.bus[marginal.index[entries]])
        shed = sparse.csc_array((marginal.value[entries], places), shape=(len(self), len(self.hour.case.buses)))
        return self._where_feasible(shed[:, _rows(buses)].toarray())

    def flows(self, branches: ArrayLike | None = None) -> Floats:
        """(scenarios, branches) MW, positive from -> to."""
        injections = self.hour.injections
        delivered = self.outputs() @ injections.placement[:, : injections.shed.start].T
        return self.hour.network.flows(delivered + self.shed() - injections.fixed_load)[:, _rows(branches)]

    def dc_flows(self) -> Floats:
        """(scenarios, DC lines) MW that leave each line's from bus; zero where it is not dispatched."""
        injections = self.hour.injections
        ownership = injections.dc_line[injections.dc_lines, None] == np.arange(len(self.hour.case.dc_lines))
        pieces = self.outputs()[:, injections.dc_lines] if len(ownership) else np.zeros((len(self), 0))
        return self._where_feasible(pieces @ ownership)

    def outputs(self) -> Floats:
        """(scenarios, injections but shed load) MW."""
        injections = self.hour.injections
        earned = prices.injection_prices(self.hour.network, injections, self.island_prices, self.binding)
        return self._where_feasible(prices.outputs_at(injections, earned, self.inputs, self.marginal))

    def _total(self, name: str) -> Floats:
        return self.totals[:, TOTALS.index(name)]

    def _negligible(self, dollars: Floats) -> Bools:
        return np.less_equal(dollars, CHECK_FLOOR + CHECK_SHARE * np.abs(self.cost))

    def _where_feasible(self, values: Floats) -> Floats:
        values[~self.feasible] = np.nan
        return values


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _rows(chosen: ArrayLike | None) -> Ints | slice:
    return slice(None) if chosen is None else np.atleast_1d(np.asarray(chosen, dtype=np.int64))
