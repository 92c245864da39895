"""The compiled loops over a block of scenarios. Scenarios run along the last axis, so that each loop vectorises."""

from typing import NamedTuple

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.economics import Block, Scratch, choose_output, is_simple, profit, simple_answer, simple_profit
from pima_core.market.prices import TIE
from pima_core.market.ragged import Ragged
from pima_core.market.units import Units
from pima_core.native.compiled import compiled, entry_point

NEGLIGIBLE = 1e-5  # MW, $/MWh or $/h: the certificate cannot tell less than this from zero
COUNT, MEAN, SQUARES, POSITIVE = range(4)  # the rows of running moments, (4, quantities); see `Moments`


class PriceSummary(NamedTuple):
    """Prices over a block of scenarios, each (prices,)."""

    low: Floats  # bounds, which need not be reached
    high: Floats
    mean: Floats
    squares: Floats  # sum of squared deviations from the mean


@entry_point
def scatter(entries: Ragged, first: int, row_of: Ints, matrix: Floats) -> None:
    """Write the entries of the scenarios from `first` on into `matrix` (rows, scenarios); `row_of` -1 skips one."""
    for column in range(matrix.shape[1]):
        for entry in range(entries.offsets[first + column], entries.offsets[first + column + 1]):
            row = row_of[entries.index[entry]]
            if row >= 0:
                matrix[row, column] = entries.value[entry]


@entry_point
def add_rows(values: Floats, places: Ints, moments: Floats) -> None:
    """Add each row of `values` (rows, scenarios) to the running `moments` of the quantity at its place."""
    for row in range(len(values)):
        _add(values[row], moments, places[row])


@entry_point
def run_flat(prices: Floats, cost: Floats, upper: Floats, output: Floats) -> None:
    """As `outputs_at`, for (things, scenarios) of flat `cost` that run from zero: all or nothing, by the price."""
    for row in range(len(prices)):
        for scenario in range(prices.shape[1]):
            output[row, scenario] = upper[row, scenario] * (prices[row, scenario] - cost[row] > TIE)


@entry_point
def settle_steady_units(
    units: Units, price_row: Ints, prices: PriceSummary, block: Block, moments: Floats, settled: Bools
) -> None:
    """As `settle_units`, for those whose output is the same all through the block, and which always gain or lose.

    Their profit is linear in their price, so its moments follow from the price's. Most units are such.
    """
    count = block.inputs.shape[1]
    for unit in range(len(price_row)):
        row = price_row[unit]
        output, at_low = simple_answer(units, unit, prices.low[row])
        highest_output, at_high = simple_answer(units, unit, prices.high[row])
        gains, loses = min(at_low, at_high) > NEGLIGIBLE, max(at_low, at_high) < -NEGLIGIBLE
        steady = output == highest_output and (gains or loses or at_low == at_high == 0)
        settled[unit] = steady and is_simple(units, unit, block)
        if settled[unit]:
            mean, squares = at_low + output * (prices.mean[row] - prices.low[row]), output**2 * prices.squares[row]
            _pool(count, mean, squares, gains * count, moments[0], unit)
            if loses:
                _pool(count, -mean, squares, count, moments[1], unit)


@entry_point
def settle_units(
    units: Units, chosen: Ints, price_row: Ints, prices: Floats, block: Block, scratch: Scratch, moments: Floats
) -> None:
    """Add the profit and the make-whole payment of the `chosen` units to the running `moments` (2, 4, units).

    An optimal unit earns the most that it can at its LMP and the reserve prices, so its profit follows from the prices
    alone. That holds also where they leave its output open: each output that they allow earns the same.
    """
    dollars = scratch.dollars
    for place in range(len(chosen)):
        unit, price = chosen[place], prices[price_row[place]]
        if is_simple(units, unit, block):
            simple_profit(units, unit, price, dollars)
        else:
            choose_output(units, unit, price, block, scratch)
            profit(units, unit, price, block, scratch)
        if _add(dollars, moments[0], unit) < len(dollars):  # not always in profit
            for s in range(len(dollars)):
                dollars[s] = max(-dollars[s], 0.0)
            _add(dollars, moments[1], unit)


@compiled
def _add(values: Floats, moments: Floats, column: int) -> int:
    """Returns how many are positive. Deviations are from the first value, so that a large mean costs no digits."""
    origin, total, squares, positive = values[0], 0.0, 0.0, 0
    for scenario in range(len(values)):
        deviation = values[scenario] - origin
        total += deviation
        squares += deviation * deviation
        positive += values[scenario] > NEGLIGIBLE
    count = len(values)
    _pool(count, origin + total / count, max(squares - total * total / count, 0.0), positive, moments, column)
    return positive


@compiled
def _pool(count: int, mean: float, squares: float, positive: int, moments: Floats, column: int) -> None:
    before = moments[COUNT, column]
    shift, share = mean - moments[MEAN, column], count / (before + count)
    moments[COUNT, column] += count
    moments[MEAN, column] += shift * share
    moments[SQUARES, column] += squares + shift * shift * before * share
    moments[POSITIVE, column] += positive
