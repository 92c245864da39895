"""The one pass over a shard. It goes a block of scenarios at a time, and prices only generators and zones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.market.certified import TOTALS
from pima_core.market.economics import Block, Scratch
from pima_core.market.hour import Hour
from pima_core.market.prices import bus_loadings
from pima_core.market.ragged import Ragged
from pima_core.market.result import Result
from pima_core.market.units import units_of
from pima_core.risk import kernels
from pima_core.risk.loadings import distinct, zone_weights
from pima_core.risk.moments import Covariance, Moments
from pima_core.risk.sums import MARKET_TOTALS, OF_BATTERIES, OF_ELEMENTS, OF_LIMITS, Sums

BLOCK = 4096  # scenarios: enough to hide the cost of Python's calls, and few enough for most units to be steady


def tally(result: Result) -> tuple[Sums, Floats]:
    """The sums of feasible scenarios, and their (1 + zones, scenarios) load-weighted prices."""
    running = _RunningSums(result)
    for block in running.blocks():
        running.add_prices(block)
        running.add_limits(block)
        running.add_units(block)
        running.add_farms(block)
        if result.hour.batteries:
            running.add_batteries(block)
    running.add_totals()
    return running.sums(), running.zone_prices


class _Cleared(NamedTuple):
    scenarios: slice
    inputs: Floats  # (inputs, scenarios)
    limits: Ints  # positions, among the shard's, of those that bind here
    rows: Ints  # positions, among the shard's multipliers, of the islands and those limits
    multipliers: Floats  # (rows, scenarios)
    covariance: Covariance  # of the multipliers

    @property
    def shadow_prices(self) -> Floats:
        return self.multipliers[len(self.rows) - len(self.limits) :]


class _RunningSums:
    def __init__(self, result: Result) -> None:
        self._result, hour = result, result.hour
        self._hour, self._units = hour, units_of(hour)
        self._limits, column = result.binding.distinct()
        self._binding = Ragged(result.binding.offsets, column, result.binding.value)
        self._elements, self._element = np.unique(hour.limits.element(self._limits), return_inverse=True)
        self._lower, self._upper = np.nan_to_num(hour.limits.bounds(self._limits), posinf=0.0, neginf=0.0)

        # How the prices that matter move with the multipliers: each is (prices, multipliers).
        loadings, bus = bus_loadings(hour, self._limits), hour.case.generators.bus
        self._at_units, self._price_row = distinct(loadings[bus[hour.unit_rows]])
        self._at_farms, self._at_zones = loadings[bus[hour.farm_rows]], zone_weights(hour.case.buses)[1] @ loadings
        self._at_batteries = loadings[hour.batteries.bus] if hour.batteries else loadings[:0]
        self._battery_output = result.battery_output() if hour.batteries else np.zeros((0, 0))

        self.zone_prices = np.empty((len(self._at_zones), len(result)))
        self._products = np.zeros((loadings.shape[1],) * 2)  # of the multipliers, about each block's own mean
        self._block_means: list[tuple[int, Floats]] = []
        self._settlement = np.zeros((2, 4, len(hour.unit_rows)))
        self._running = {name: np.zeros((4, size)) for name, size in _sizes(hour, self._limits, self._elements).items()}
        self._running["profit"], self._running["make_whole"] = self._settlement

    def blocks(self) -> Iterator[_Cleared]:
        result, binding, islands = self._result, self._binding, self._result.island_prices.shape[1]
        for first in range(0, len(result), BLOCK):
            scenarios = slice(first, min(first + BLOCK, len(result)))
            inputs = np.ascontiguousarray(result.inputs[scenarios].T)
            entries = binding.index[binding.offsets[first] : binding.offsets[scenarios.stop]]
            limits = np.flatnonzero(np.bincount(entries))
            multipliers = np.zeros((islands + len(limits), inputs.shape[1]))
            multipliers[:islands] = result.island_prices[scenarios].T
            kernels.scatter(binding, first, _numbered(limits, len(self._limits)), multipliers[islands:])
            rows = np.append(np.arange(islands), islands + limits)
            yield _Cleared(scenarios, inputs, limits, rows, multipliers, Covariance.of(multipliers))

    def add_prices(self, block: _Cleared) -> None:
        self.zone_prices[:, block.scenarios] = _prices(self._at_zones, block)
        covariance, mean = block.covariance, np.zeros(len(self._products))
        self._products[np.ix_(block.rows, block.rows)] += covariance.products
        mean[block.rows] = covariance.mean
        self._block_means.append((covariance.count, mean))

    def add_limits(self, block: _Cleared) -> None:
        """A limit's rent is its shadow price times its flow: the bound that the sign points to, plus any overload."""
        shadow_price, size = block.shadow_prices, np.abs(block.shadow_prices)
        elements, owner = np.unique(self._element[block.limits], return_inverse=True)
        rent = np.where(shadow_price > 0, self._upper[block.limits, None], self._lower[block.limits, None])
        rent *= shadow_price
        if self._hour.market:
            relaxed = np.zeros((len(elements), size.shape[1]))
            self._copy_listed(len(self._hour.injections) + self._elements[elements], block, relaxed)
            self._add("relaxed", relaxed, elements)
            rent += size * relaxed[owner]
        for name, values in (("shadow_price", size), ("rent", rent)):
            self._add(name, values, block.limits)
            self._add(f"element_{name}", _summed(values, owner) if self._hour.rules.outages else values, elements)

    def add_units(self, block: _Cleared) -> None:
        seen = Block.of(self._hour, block.inputs, self._limits[block.limits], block.shadow_prices)
        loadings, settled = self._at_units[:, block.rows], np.empty(len(self._price_row), dtype=bool)
        summary = _price_summary(loadings, block)
        kernels.settle_steady_units(self._units, self._price_row, summary, seen, self._settlement, settled)
        rest = np.flatnonzero(~settled)
        rows, price_row = np.unique(self._price_row[rest], return_inverse=True)
        prices = loadings[rows] @ block.multipliers
        kernels.settle_units(self._units, rest, price_row, prices, seen, Scratch.of(prices.shape[1]), self._settlement)

    def add_farms(self, block: _Cleared) -> None:
        injections, prices = self._hour.injections, _prices(self._at_farms, block)
        available, delivered = block.inputs[: len(prices)], np.empty_like(prices)
        kernels.run_flat(prices, injections.linear[injections.farms], available, delivered)
        self._copy_listed(np.arange(injections.farms.start, injections.farms.stop), block, delivered)
        self._add("available", available)
        self._add("revenue", np.multiply(prices, delivered, out=prices))
        self._add("curtailed", np.subtract(available, delivered, out=delivered))

    def add_batteries(self, block: _Cleared) -> None:
        hour, prices = self._hour, _prices(self._at_batteries, block)
        assert hour.batteries
        charge = block.inputs[hour.input_columns.charges].T
        output = self._battery_output[block.scenarios].T
        self._add("charging", np.maximum(-output, 0.0))
        self._add("discharging", np.maximum(output, 0.0))
        self._add("charge", hour.batteries.charge_after(charge, output.T).T)
        self._add("battery_revenue", prices * output)

    def add_totals(self) -> None:
        result, hour = self._result, self._hour
        for first in range(0, len(result), BLOCK):
            self._add("totals", result.totals[first : first + BLOCK].T)
        if len(result) and (hour.market or hour.ramps):
            self._add("market_totals", np.array([getattr(result, name) for name in MARKET_TOTALS]))
            self._add("ramp_excess", result.ramp_excess().T)

    def sums(self) -> Sums:
        count = len(self._result)
        moments = {name: Moments.among_zeros(count, *running) for name, running in self._running.items()}
        return Sums(self._limits, self._elements, Covariance.of_blocks(self._block_means, self._products), **moments)

    def _add(self, name: str, values: Floats, places: Ints | None = None) -> None:
        places = np.arange(len(values)) if places is None else places
        kernels.add_rows(np.ascontiguousarray(values), places, self._running[name])

    def _copy_listed(self, indices: Ints, block: _Cleared, into: Floats) -> None:
        """Write what `result.marginal` lists for these indices over the rows of `into`."""
        row_of = _numbered(indices, len(self._hour.injections) + self._hour.limits.elements)
        kernels.scatter(self._result.marginal, block.scenarios.start, row_of, into)


def _sizes(hour: Hour, limits: Ints, elements: Ints) -> dict[str, int]:
    """How many quantities each of the `Sums` holds."""
    return {
        **dict.fromkeys(OF_LIMITS, len(limits)),
        **dict.fromkeys(OF_ELEMENTS, len(elements)),
        **dict.fromkeys(("available", "curtailed", "revenue"), len(hour.farm_rows)),
        **dict.fromkeys(OF_BATTERIES, len(hour.batteries or ())),
        "totals": len(TOTALS),
        "market_totals": len(MARKET_TOTALS),
        "ramp_excess": len(hour.ramps.rows) if hour.ramps else 0,
    }


def _prices(loadings: Floats, block: _Cleared) -> Floats:
    return loadings[:, block.rows] @ block.multipliers


def _price_summary(loadings: Floats, block: _Cleared) -> kernels.PriceSummary:
    low, high = block.multipliers.min(axis=1), block.multipliers.max(axis=1)
    centre, radius = loadings @ (low + high) / 2, np.abs(loadings) @ (high - low) / 2
    return kernels.PriceSummary(centre - radius, centre + radius, *block.covariance.combined(loadings))


def _summed(values: Floats, owner: Ints) -> Floats:
    """(owners, scenarios) the sum of each owner's rows."""
    rows = np.arange(len(owner))
    return np.asarray(
        sparse.csr_array((np.ones(len(owner)), (owner, rows)), (owner.max(initial=-1) + 1, len(owner))) @ values
    )


def _numbered(members: Ints, size: int) -> Ints:
    """(size,) each member's position among the members, and -1 for all others."""
    position = np.full(size, -1)
    position[members] = np.arange(len(members))
    return position
