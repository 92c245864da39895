"""A unit's economics: its best response to its prices, its ramp range and its profit.

It is compiled, with scenarios along the last axis so that loops vectorise. The outputs are those that
`prices.outputs_at` gives piece by piece, and come far faster where ramps cut every unit into many pieces.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE, bus_loadings
from pima_core.market.ragged import Ragged
from pima_core.market.units import Units, units_of
from pima_core.native.compiled import compiled, entry_point

BLOCK = 256  # scenarios


class Block(NamedTuple):
    """What the units see of a block of scenarios."""

    inputs: Floats  # (inputs, scenarios)
    reserve_prices: Floats  # (reserves, scenarios) $/MWh
    priced: Ints  # (reserves,) scenarios in which each has a price

    @staticmethod
    def of(hour: Hour, inputs: Floats, limits: Ints, shadow_prices: Floats) -> "Block":
        """`shadow_prices` is (limits, scenarios)."""
        reserve = hour.limits.element(limits) - hour.limits.reserves.start
        prices = np.zeros((len(hour.rules.reserves), inputs.shape[1]))
        prices[reserve[reserve >= 0]] = -shadow_prices[reserve >= 0]
        return Block(inputs, prices, np.count_nonzero(prices, axis=1))


class Scratch(NamedTuple):
    """Room for one unit, each (scenarios,)."""

    top: Floats  # MW
    output: Floats
    alternative: Floats  # MW at another price
    net_price: Floats  # $/MWh
    dollars: Floats

    @staticmethod
    def of(scenarios: int) -> "Scratch":
        return Scratch(*np.empty((len(Scratch._fields), scenarios)))


def unit_outputs(hour: Hour, inputs: Floats, island_prices: Floats, binding: Ragged, chosen: Ints) -> Floats:
    """(scenarios, chosen units) MW. It is wrong for a unit with a piece that is listed as marginal."""
    units, (limits, shadow_prices) = units_of(hour), binding.dense()
    loadings = bus_loadings(hour, limits)[hour.case.generators.bus[hour.unit_rows[chosen]]]
    ties, outputs = np.where(units.quadratic[chosen] == 0, TIE, 0.0), np.empty((len(inputs), len(chosen)))
    for first in range(0, len(inputs), BLOCK):
        some = slice(first, first + BLOCK)
        block = Block.of(hour, np.ascontiguousarray(inputs[some].T), limits, shadow_prices[some].T)
        values = loadings @ np.hstack([island_prices[some], shadow_prices[some]]).T
        _respond(units, chosen, ties, block, Scratch.of(values.shape[1]), values)
        outputs[some] = values.T
    return outputs


@entry_point
def _respond(units: Units, chosen: Ints, ties: Floats, block: Block, scratch: Scratch, values: Floats) -> None:
    """Replace each row of prices in `values` by that unit's outputs."""
    for place in range(len(chosen)):
        row = values[place]
        for s in range(len(row)):
            row[s] -= ties[place]
        choose_output(units, chosen[place], row, block, scratch)
        for s in range(len(row)):
            row[s] = scratch.output[s]


@compiled
def choose_output(units: Units, unit: int, price: Floats, block: Block, scratch: Scratch) -> None:
    """Fill `scratch.top` and `scratch.output`. A unit leaves its ramp range only as far as pays the ramp's price."""
    top, output, alternative = scratch.top, scratch.output, scratch.alternative
    for s in range(len(top)):
        top[s] = min(available_mw(units, unit, block, s), units.max_mw[unit])
    _best_output(units, unit, price, 0.0, block, scratch, output)
    if units.previous_input[unit] < 0:
        return
    _best_output(units, unit, price, -units.ramp_price, block, scratch, alternative)
    for s in range(len(top)):
        lowest, highest = ramp_range(units, unit, block, s)
        output[s] = max(min(max(output[s], min(lowest, highest)), max(lowest, highest)), alternative[s])
    _best_output(units, unit, price, units.ramp_price, block, scratch, alternative)
    for s in range(len(top)):
        output[s] = min(output[s], alternative[s])


@compiled
def _best_output(
    units: Units, unit: int, price: Floats, bonus: float, block: Block, scratch: Scratch, output: Floats
) -> None:
    """The highest output at which the marginal cost, with the reserve prices forgone, is within `price + bonus`."""
    top, net_price = scratch.top, scratch.net_price
    for s in range(len(top)):
        output[s], net_price[s] = min(units.min_mw[unit], top[s]), price[s] + bonus
    for reserve in units.by_reach[unit]:  # a rising unit begins to give up the reserve of longest reach first
        if block.priced[reserve] and units.reach[unit, reserve] > 0:
            _raise_output(units, unit, units.reach[unit, reserve], scratch, output)
            for s in range(len(top)):
                net_price[s] -= block.reserve_prices[reserve, s]
    _raise_output(units, unit, 0.0, scratch, output)


@compiled
def _raise_output(units: Units, unit: int, headroom: float, scratch: Scratch, output: Floats) -> None:
    """As far as pays at `scratch.net_price`, while leaving `headroom`."""
    top, net_price, response = scratch.top, scratch.net_price, units.response[unit]
    for line in range(units.first_line[unit], units.first_line[unit + 1]):
        slope, end = units.slope[line], units.line_end[line]
        for s in range(len(top)):
            output[s] = max(output[s], min((net_price[s] - slope) * response, end, top[s] - headroom))


@compiled
def available_mw(units: Units, unit: int, block: Block, scenario: int) -> float:
    column = units.available_input[unit]
    return float(block.inputs[column, scenario]) if column >= 0 else np.inf


@compiled
def ramp_range(units: Units, unit: int, block: Block, scenario: int) -> tuple[float, float]:
    previous = block.inputs[units.previous_input[unit], scenario]
    lowest = min(previous - units.down[unit], available_mw(units, unit, block, scenario))
    return lowest, min(previous + units.up[unit], units.ceiling[unit])


@compiled
def is_simple(units: Units, unit: int, block: Block) -> bool:
    """One cost line between fixed bounds, and no reserve payment."""
    for reserve in range(len(block.priced)):
        if block.priced[reserve] and units.reach[unit, reserve] > 0:
            return False
    one_line = units.first_line[unit + 1] == units.first_line[unit] + 1
    return bool(one_line and units.available_input[unit] < 0 and units.previous_input[unit] < 0)


@compiled
def simple_profit(units: Units, unit: int, price: Floats, dollars: Floats) -> None:
    """`simple_answer`, with all that is the unit's read before the loop, so that it vectorises."""
    line, quadratic, response = units.first_line[unit], units.quadratic[unit], units.response[unit]
    slope, constant = units.slope[line], units.intercept[line]
    lower, upper = units.min_mw[unit], min(units.max_mw[unit], units.line_end[line])
    for s in range(len(price)):
        margin = price[s] - slope
        output = min(max(margin * response, lower), upper)
        dollars[s] = (margin - quadratic * output) * output - constant


@compiled
def simple_answer(units: Units, unit: int, price: float) -> tuple[float, float]:
    """A simple unit's output and profit."""
    line = units.first_line[unit]
    margin, upper = price - units.slope[line], min(units.max_mw[unit], units.line_end[line])
    output = min(max(margin * units.response[unit], units.min_mw[unit]), upper)
    return output, (margin - units.quadratic[unit] * output) * output - units.intercept[line]


@compiled
def profit(units: Units, unit: int, price: Floats, block: Block, scratch: Scratch) -> None:
    """Fill `scratch.dollars` with the $/h earned at `scratch.output`, reserve payments and ramp charges included."""
    top, output, dollars = scratch.top, scratch.output, scratch.dollars
    quadratic, no_load = units.quadratic[unit], units.no_load[unit]
    for s in range(len(top)):
        dollars[s] = -np.inf
    for line in range(units.first_line[unit], units.first_line[unit + 1]):
        slope, intercept = units.slope[line], units.intercept[line]
        for s in range(len(top)):
            dollars[s] = max(dollars[s], slope * output[s] + intercept)
    for s in range(len(top)):
        failed = available_mw(units, unit, block, s) <= 0
        dollars[s] = (price[s] - quadratic * output[s]) * output[s] - dollars[s] + failed * no_load
    for reserve in range(len(block.priced)):
        reach = units.reach[unit, reserve]
        for s in range(len(top) if block.priced[reserve] else 0):
            dollars[s] += block.reserve_prices[reserve, s] * min(reach, top[s] - output[s])
    for s in range(len(top) if units.previous_input[unit] >= 0 else 0):
        lowest, highest = ramp_range(units, unit, block, s)
        dollars[s] -= units.ramp_price * (max(lowest - output[s], 0.0) + max(output[s] - highest, 0.0))
