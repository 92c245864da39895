"""The few numbers that are kept of each cleared scenario. `result` expands them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged

METHODS = ("predicted", "repaired", "solver", "infeasible", "uncertified")
PREDICTED, REPAIRED, SOLVER, INFEASIBLE, UNCERTIFIED = range(len(METHODS))
PRICE_CHOICE, DISPATCH_CHOICE = 1, 2  # bits
CHOICES = {"price_choice": PRICE_CHOICE, "dispatch_choice": DISPATCH_CHOICE}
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
Number = TypeVar("Number", bound=np.generic)


class Batch(NamedTuple):
    """What is kept of consecutive scenarios. `Certified` documents the fields."""

    inputs: Floats
    method_code: NDArray[np.uint8]
    island_prices: Floats
    binding: Ragged
    marginal: Ragged
    totals: Floats
    choice: NDArray[np.uint8]


@dataclass(frozen=True, eq=False, repr=False)
class Certified:
    """Certified answers, one per scenario. Every number of an infeasible or uncertified scenario is NaN."""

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
        choice: NDArray[np.uint8] | None = None,
    ) -> Self:
        choice = np.zeros_like(method_code) if choice is None else choice
        return cls(hour, (Batch(inputs, method_code, island_prices, binding, marginal, totals, choice),))

    @classmethod
    def concatenate(cls, results: Sequence[Self]) -> Self:
        return cls(results[0].hour, tuple(batch for result in results for batch in result.batches))

    def __len__(self) -> int:
        return len(self.method_code)

    def __getitem__(self, scenarios: slice | ArrayLike) -> Self:
        """The chosen scenarios: a slice, positions or a mask."""
        if isinstance(scenarios, slice):
            rows = np.arange(*scenarios.indices(len(self)))
        else:
            rows = np.atleast_1d(np.arange(len(self))[np.asarray(scenarios)])
        inputs, codes, energy = self.inputs[rows], self.method_code[rows], self.island_prices[rows]
        binding, marginal = self.binding.take(rows), self.marginal.take(rows)
        return self.of(self.hour, inputs, codes, energy, binding, marginal, self.totals[rows], self.choice[rows])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} scenarios of {self.hour!r})"

    @cached_property
    def inputs(self) -> Floats:
        """(scenarios, inputs) MW, in the order of `hour.inputs`."""
        return _joined([batch.inputs for batch in self.batches])

    @cached_property
    def method_code(self) -> NDArray[np.uint8]:
        """(scenarios,) positions in METHODS."""
        return _joined([batch.method_code for batch in self.batches])

    @cached_property
    def island_prices(self) -> Floats:
        """(scenarios, islands) $/MWh at each island's reference bus."""
        return _joined([batch.island_prices for batch in self.batches])

    @cached_property
    def binding(self) -> Ragged:
        """The numbers of the `hour.limits` that bind, and their shadow prices in $/MWh."""
        return Ragged.concatenate([batch.binding for batch in self.batches])

    @cached_property
    def marginal(self) -> Ragged:
        """The injections whose output does not follow from their price, and that output in MW.

        An index beyond the injections stands for the element `index - len(injections)` of `hour.limits`, with the MW
        by which it is overloaded or short.
        """
        return Ragged.concatenate([batch.marginal for batch in self.batches])

    @cached_property
    def totals(self) -> Floats:
        """(scenarios, TOTALS)."""
        return _joined([batch.totals for batch in self.batches])

    @cached_property
    def choice(self) -> NDArray[np.uint8]:
        """(scenarios,) the bits of CHOICES."""
        return _joined([batch.choice for batch in self.batches])

    @property
    def price_choice(self) -> Bools:
        """Whether other LMPs or reserve prices were optimal too."""
        return (self.choice & PRICE_CHOICE).astype(bool)

    @property
    def dispatch_choice(self) -> Bools:
        """Whether a flat offer that is not marginal costs just its price, so that another dispatch is as cheap."""
        return (self.choice & DISPATCH_CHOICE).astype(bool)

    @cached_property
    def method(self) -> NDArray[np.str_]:
        """(scenarios,) how each answer was found: "predicted", "repaired" or "solver"; or why there is none."""
        return np.array(METHODS)[self.method_code]

    @cached_property
    def feasible(self) -> Bools:
        return np.less(self.method_code, INFEASIBLE)

    @property
    def energy_price(self) -> Floats:
        """(scenarios,) $/MWh at the reference bus of the island with the most buses."""
        return self.island_prices[:, self.hour.network.main_island]

    @property
    def cost(self) -> Floats:
        """$/h: the units' costs with their constant terms, any bids that batteries state, and every penalty."""
        return self._total("cost")

    @property
    def shed_mw(self) -> Floats:
        return self._total("shed_mw")

    @property
    def curtailed_mw(self) -> Floats:
        return self._total("curtailed_mw")

    @property
    def congestion_rent(self) -> Floats:
        """$/h: shadow price times flow, over the binding branches and interfaces."""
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

    def multipliers(self) -> tuple[Ints, Floats]:
        """The limits that ever bind, and (scenarios, islands + those) the island prices and then the shadow prices."""
        return self._multipliers

    @cached_property
    def _multipliers(self) -> tuple[Ints, Floats]:
        limits, shadow_prices = self.binding.dense()
        return limits, np.concatenate([self.island_prices, shadow_prices], axis=1)

    @cached_property
    def _all_feasible(self) -> bool:
        return bool(self.feasible.all())

    @property
    def _zeros(self) -> Floats:
        return self._where_feasible(np.zeros(len(self)))

    def _total(self, name: str) -> Floats:
        return self.totals[:, TOTALS.index(name)]

    def _negligible(self, dollars: Floats) -> Bools:
        return np.less_equal(dollars, CHECK_FLOOR + CHECK_SHARE * np.abs(self.cost))

    def _where_feasible(self, values: Floats) -> Floats:
        if not self._all_feasible:
            values[~self.feasible] = np.nan
        return values


def _joined(parts: list[NDArray[Number]]) -> NDArray[Number]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
