"""A unit's economics: its best response to its prices, its ramp range and its profit.

It is compiled, with scenarios along the last axis so that loops vectorise.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.quick_starts import OFF
from pima_core.market.units import Units
from pima_core.native.compiled import compiled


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
    with_downward: Floats  # $/MWh: the price, plus those of some downward reserves
    net_price: Floats  # that, less the prices of some upward ones
    dollars: Floats

    @staticmethod
    def of(scenarios: int) -> "Scratch":
        return Scratch(*np.empty((len(Scratch._fields), scenarios)))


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
    """The highest output at which the marginal cost is within `price + bonus`, with the reserve prices won or lost."""
    for s in range(len(output)):
        output[s], scratch.with_downward[s] = min(units.min_mw[unit], scratch.top[s]), price[s] + bonus
    _raise_past_reserves(units, unit, np.inf, block, scratch, output)
    for reserve in units.by_reach[unit]:  # the lower the output, the more downward reserves its last MW serves
        if units.sign[reserve] < 0 and block.priced[reserve] and units.reach[unit, reserve] > 0:
            for s in range(len(output)):
                scratch.with_downward[s] += block.reserve_prices[reserve, s]
            _raise_past_reserves(units, unit, units.min_mw[unit] + units.reach[unit, reserve], block, scratch, output)


@compiled
def _raise_past_reserves(units: Units, unit: int, most: float, block: Block, scratch: Scratch, output: Floats) -> None:
    """As far as pays at `scratch.with_downward`, less the upward reserve prices forgone, and up to `most` MW."""
    for s in range(len(output)):
        scratch.net_price[s] = scratch.with_downward[s]
    for reserve in units.by_reach[unit]:  # a rising unit begins to give up the reserve of longest reach first
        if units.sign[reserve] > 0 and block.priced[reserve] and units.reach[unit, reserve] > 0:
            _raise_output(units, unit, units.reach[unit, reserve], most, scratch, output)
            for s in range(len(output)):
                scratch.net_price[s] -= block.reserve_prices[reserve, s]
    _raise_output(units, unit, 0.0, most, scratch, output)


@compiled
def _raise_output(units: Units, unit: int, headroom: float, most: float, scratch: Scratch, output: Floats) -> None:
    """As far as pays at `scratch.net_price`, while leaving `headroom`."""
    top, net_price, response = scratch.top, scratch.net_price, units.response[unit]
    for line in range(units.first_line[unit], units.first_line[unit + 1]):
        slope, end = units.slope[line], min(units.line_end[line], most)
        for s in range(len(top)):
            output[s] = max(output[s], min((net_price[s] - slope) * response, end, top[s] - headroom))


@compiled
def available_mw(units: Units, unit: int, block: Block, scenario: int) -> float:
    column, status = units.available_input[unit], units.status_input[unit]
    if status >= 0 and block.inputs[status, scenario] <= OFF:
        return 0.0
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
    return bool(one_line and max(units.available_input[unit], units.previous_input[unit], units.status_input[unit]) < 0)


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
        reach, is_up = units.reach[unit, reserve], units.sign[reserve] > 0
        for s in range(len(top) if block.priced[reserve] else 0):
            room = top[s] - output[s] if is_up else output[s] - min(units.min_mw[unit], top[s])
            dollars[s] += block.reserve_prices[reserve, s] * min(reach, room)
    for s in range(len(top) if units.previous_input[unit] >= 0 else 0):
        lowest, highest = ramp_range(units, unit, block, s)
        dollars[s] -= units.ramp_price * (max(lowest - output[s], 0.0) + max(output[s] - highest, 0.0))
