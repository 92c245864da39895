"""One hour of the joint dispatch: its columns and rows, and its part of the answer."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.certified import SOLVER, TOTALS
from pima_core.market.hour import Hour
from pima_core.market.prices import injection_prices, limit_rows, outputs_at
from pima_core.market.ragged import Ragged
from pima_core.market.result import Result
from pima_core.market.violations import ViolationFinder
from pima_core.optimization.modelling import ABSENT, Term, values_at
from pima_core.optimization.quadratic import Optimum, QuadraticProgram
from pima_core.optimization.storage import StorageColumns

TOLERANCE = 1e-5  # MW and $/MWh
FEW_INJECTIONS = 400  # up to so many, all but shed load are free from the start
NEAREST = 30  # else so many that could rise, and so many that could fall
_LIMITS_PER_ROUND = 20


class Stored(NamedTuple):
    """The batteries' columns in one hour, each (batteries,)."""

    bus: Ints
    given: Ints
    taken: Ints
    held: dict[bool, Ints]  # reserve, by whether it is downward

    @staticmethod
    def of(storage: StorageColumns | None, held: dict[bool, Ints], number: int) -> "Stored":
        if storage is None:
            return Stored(np.arange(0), np.arange(0), np.arange(0), {})
        return Stored(
            storage.bus, storage.given[number], storage.taken[number], {down: held[down][number] for down in held}
        )


class JointHour:
    """It begins as the hour's own optimum. Only the `free` injections are columns, and only `keys` are rows."""

    def __init__(self, alone: Result, finder: ViolationFinder) -> None:
        self.hour, self._finder = hour, _ = alone.hour, finder
        offers, limits, binding = hour.injections, hour.limits, alone.binding
        self._lower, self._upper = offers.bounds(hour.expected)
        standing = np.arange(limits.branches.stop, limits.elements)
        sides = np.isfinite([limits.lower[standing], limits.upper[standing]]).T
        # A limit's key is twice its number, plus one for the upper bound.
        self.keys = np.union1d(
            (2 * standing[:, None] + [0, 1])[sides], 2 * binding.index.astype(np.int64) + (binding.value > 0)
        )
        self.free: Bools = self._upper > self._lower
        self.output: Floats = np.clip(0.0, self._lower, self._upper)
        self.relaxed, self.stored_mw = np.zeros(limits.elements), np.zeros(len(hour.case.buses))
        if alone.feasible[0]:
            self.output = np.append(alone.outputs()[0], alone.shed(offers.bus[offers.shed])[0])
            self.limits, self.multipliers = alone.multipliers()
            self.free &= self._near_the_margin()

    def dispatch(self) -> Floats:
        """(generators,) MW."""
        owner = self.hour.injections.generator
        return np.bincount(owner[owner >= 0], self.output[owner >= 0], len(self.hour.case.generators)).astype(float)

    def set_free(self, generators: Bools) -> None:
        owner = self.hour.injections.generator
        self.free |= (owner >= 0) & generators[owner] & (self._upper > self._lower)

    def state(self, program: QuadraticProgram, stored: Stored) -> None:
        hour, offers, limits = self.hour, self.hour.injections, self.hour.limits
        self._columns = program.variables(self._lower, self._upper, offers.linear, self.free, offers.quadratic)
        self._stored, columns, held = stored, self._columns[self.free], np.where(self.free, 0.0, self.output)

        def terms(by_injection: Floats, by_bus: Floats) -> tuple[Term, ...]:
            at_batteries = by_bus[:, stored.bus]
            return (by_injection[:, self.free], columns), (at_batteries, stored.given), (-at_batteries, stored.taken)

        weights = hour.balance_weights
        by_injection = offers.at_injections(weights)
        load = weights @ offers.fixed_load - 2 * hour.losses.total - by_injection @ held
        every: Bools = np.ones(len(weights), dtype=bool)
        self._balances = program.require(*terms(by_injection, weights), at_least=load, at_most=load, where=every)

        numbers, is_upper = self.keys // 2, self.keys % 2 == 1
        element, by_injection = limits.element(numbers), limit_rows(hour, numbers)
        reserve = element - limits.reserves.start
        level = limits.flow_weights(numbers) @ hour.network.flows(-offers.fixed_load) + by_injection @ held
        level[reserve >= 0] += offers.headroom(hour.expected)[reserve[reserve >= 0]]
        of_batteries = np.full((len(numbers), len(stored.bus)), ABSENT)
        for row in np.flatnonzero(reserve >= 0) if stored.held else ():
            each = hour.rules.reserves[reserve[row]]
            of_batteries[row] = np.where(each.covers(hour.case, stored.bus), stored.held[each.down], ABSENT)
        lower, upper = limits.bounds(numbers)
        self._rows = program.require(
            *terms(by_injection, limits.ptdf_rows(numbers)),
            (1, of_batteries),
            (np.where(is_upper, -1, 1)[:, None], self._relaxations(program, element)),
            at_least=np.where(is_upper, -np.inf, lower - level),
            at_most=np.where(is_upper, upper - level, np.inf),
            where=np.ones(len(numbers), dtype=bool),
        )

    def pieces(self, generators: Ints) -> tuple[Ints, Floats]:
        """(generators, most pieces) the columns that add to each one's output; and the MW that is in none of them."""
        owner = self.hour.injections.generator
        owned = [np.flatnonzero(owner == row) for row in generators]
        columns = np.full((len(owned), max(map(len, owned), default=0)), ABSENT)
        for own, places in zip(columns, owned, strict=True):
            own[: len(places)] = self._columns[places]
        return columns, np.array([self.output[places] @ ~self.free[places] for places in owned])

    def take(self, optimum: Optimum) -> None:
        values, stored = optimum.values, self._stored
        self.output = np.where(self.free, values_at(values, self._columns), self.output)
        self._bought = values_at(values, self._steps)
        self.relaxed[self._relaxed_elements] = self._bought.sum(axis=1)
        net = values_at(values, stored.given) - values_at(values, stored.taken)
        self.stored_mw = np.bincount(stored.bus, net, len(self.stored_mw)).astype(float)
        self.limits, row_of = np.unique(self.keys // 2, return_inverse=True)
        shadow_prices = np.bincount(row_of, -optimum.prices[self._rows], len(self.limits))
        self.multipliers = np.concatenate([optimum.prices[self._balances], shadow_prices], dtype=float)[None]

    def extend(self) -> bool:
        """Add the limits that the answer violates, and free the injections that its prices would move. True if any."""
        excess, numbers = self._finder.worst(self.hour.limits, self._flows())
        excess = excess - self.relaxed[: excess.shape[1]]
        keys = (2 * numbers + [[1], [0]])[excess > TOLERANCE][np.argsort(-excess[excess > TOLERANCE], kind="stable")]
        keys, margin = keys[~np.isin(keys, self.keys)][:_LIMITS_PER_ROUND], self._margins()
        restless = ~self.free & np.where(margin > 0, self.output < self._upper, self.output > self._lower)
        restless &= np.abs(margin) > TOLERANCE
        self.keys, self.free = np.union1d(self.keys, keys), self.free | restless
        return bool(len(keys) or restless.any())

    def prices_at(self, buses: Ints) -> tuple[Floats, Floats]:
        """$/MWh: the LMPs of these buses, and the prices of the reserves."""
        limits, shadow_prices = self.hour.limits, self.multipliers[0, len(self.hour.balance_weights) :]
        loadings = np.vstack([self.hour.balance_weights, -limits.ptdf_rows(self.limits)])[:, buses]
        return self.multipliers[0] @ loadings, -shadow_prices @ np.equal.outer(
            self.limits, np.arange(limits.elements)[limits.reserves]
        )

    def result(self, hour: Hour, battery_output: Floats, ramp_charges: float) -> Result:
        """`hour` is this one with its batteries. The totals that are about a single hour's optimum are left NaN."""
        own, offers, inputs = self.hour.injections, hour.injections, hour.expected[None]
        stored = batteries.pieces_at(battery_output) if (batteries := hour.batteries) else np.zeros(0)
        output, offered = np.insert(self.output, own.batteries.start, stored), np.arange(offers.shed.start)
        prices, nothing = injection_prices(hour, self.limits, self.multipliers, offered), _row(np.zeros(0), np.zeros(0))
        follows = np.abs(outputs_at(offers, offered, prices, inputs, nothing)[0] - output[offered]) < 1e-7
        follows &= (np.abs(prices[0] - offers.linear[offered]) > TOLERANCE) | offers.pinned[offered]
        values = np.append(output, self.relaxed)
        listed = np.flatnonzero(np.append(~follows, values[len(offered) :] > 0))

        islands = len(hour.balance_weights)
        shadow_prices = self.multipliers[0, islands:]
        cost = (
            float(own.cost(self.output, self.hour.expected) + (self._bought * self._step_prices).sum()) + ramp_charges
        )
        totals = {
            "cost": cost + (stored @ (batteries.prices * ~batteries.is_planned[batteries.owner]) if batteries else 0.0),
            "shed_mw": self.output[own.shed].sum(),
            "curtailed_mw": (self.hour.forecast - self.output[own.farms]).sum(),
            "congestion_rent": shadow_prices @ (hour.limits.flow_weights(self.limits) @ self._flows()),
        }
        binding = _row(self.limits[shadow_prices != 0], shadow_prices[shadow_prices != 0])
        code, numbers = np.array([SOLVER], dtype=np.uint8), np.array([[totals.get(name, np.nan) for name in TOTALS]])
        return Result.of(
            hour, inputs, code, self.multipliers[:, :islands], binding, _row(listed, values[listed]), numbers
        )

    def _flows(self) -> Floats:
        offers = self.hour.injections
        return self.hour.network.flows(offers.placement @ self.output + self.stored_mw - offers.fixed_load)

    def _margins(self) -> Floats:
        """(injections,) $/MWh by which each one's price is above its marginal cost."""
        offers = self.hour.injections
        prices = injection_prices(self.hour, self.limits, self.multipliers, slice(None))[0]
        return np.asarray(prices - offers.linear - 2 * offers.quadratic * self.output)

    def _near_the_margin(self) -> Bools:
        offers, distance = self.hour.injections, np.abs(self._margins())
        is_offered = np.arange(len(offers)) < offers.shed.start
        near: Bools = (distance < TOLERANCE) | (is_offered & (offers.shed.start <= FEW_INJECTIONS))
        for can_move in (self.output < self._upper, self.output > self._lower):
            near[np.argsort(np.where(can_move & is_offered, distance, np.inf), kind="stable")[:NEAREST]] = True
        return near

    def _relaxations(self, program: QuadraticProgram, elements: Ints) -> Ints:
        """(rows, steps) the columns of overload or shortage. All of an element's rows share them."""
        self._relaxed_elements, of_row = np.unique(elements, return_inverse=True)
        curves = [self.hour.limits.steps(element) for element in self._relaxed_elements.tolist()]
        steps = np.zeros((len(curves), max(map(len, curves), default=0), 2))
        for table, curve in zip(steps, curves, strict=True):
            table[: len(curve)] = np.reshape(curve, (-1, 2))
        self._step_prices = steps[..., 1]
        self._steps = program.variables(0.0, steps[..., 0], self._step_prices, where=steps[..., 0] > 0)
        return self._steps[of_row]


def _row(index: np.ndarray, value: Floats) -> Ragged:
    return Ragged(np.array([0, len(index)]), index.astype(np.int32), value.astype(float))
