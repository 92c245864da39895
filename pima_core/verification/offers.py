"""Everything dispatchable, with its bounds and costs as the case and the market's rules state them."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.grid.case import Costs
from pima_core.market.injections import CURTAIL_PENALTY_STEP, SHED_PENALTY_STEP
from pima_core.market.rules import Steps
from pima_core.market.terms import MOST_MW, Terms
from pima_core.verification.grid import onto

TOLERANCE = 1e-5  # MW and $/MWh, as in the certificate


class Offers(NamedTuple):
    """Things of one kind in several scenarios. Every array broadcasts to (scenarios, things)."""

    output: Floats
    lower: Floats
    upper: Floats
    price: Floats
    last_cost: Floats  # $/MWh of the last MW
    next_cost: Floats  # $/MWh of the next
    cost: Floats  # $/h

    def excess(self) -> Floats:
        return worst(np.maximum(self.lower - self.output, self.output - self.upper))

    def gain(self) -> Floats:
        by_rising = np.where(self.output < self.upper - TOLERANCE, self.price - self.next_cost, 0.0)
        by_falling = np.where(self.output > self.lower + TOLERANCE, self.last_cost - self.price, 0.0)
        return worst(np.maximum(by_rising, by_falling))


class Units(NamedTuple):
    offers: Offers  # their marginal costs include the price of a ramp's excess, and the reserve price forgone
    reserve: Floats  # (scenarios, reserves, units) MW
    ramp_excess: Floats  # (scenarios, units) MW
    shortfall: Floats  # $/h by which inequality (7) fails
    make_whole: Floats  # $/h


def units_of(terms: Terms, inputs: Floats, dispatch: Floats, lmp: Floats, reserve_prices: Floats) -> Units:
    table, rows = terms.case.generators, terms.unit_rows
    available = np.full(dispatch.shape, np.inf)
    available[:, list(terms.uncertain_rows)] = inputs[:, terms.input_columns.units]
    if quick := terms.quick_starts:
        available[:, quick.rows] = np.where(inputs[:, terms.input_columns.status] > 0, available[:, quick.rows], 0.0)
    lowest, highest = (each[:, rows] for each in _ramp_range(terms, inputs, available))
    output, price, available = dispatch[:, rows], lmp[:, table.bus[rows]], available[:, rows]
    upper = np.minimum(available, table.max_mw[rows])
    lower = np.minimum(table.min_mw[rows], upper)
    own_last, own_next, cost = (each[:, rows] for each in _costs_at(table.costs, dispatch))
    cost -= np.where(available <= 0, table.costs.at(np.zeros(len(table)))[rows], 0.0)

    ramp_price = terms.ramps.price if terms.ramps else 0.0
    ramp_excess = np.maximum(lowest - output, 0.0) + np.maximum(output - highest, 0.0)
    cost += ramp_price * ramp_excess
    reach, sign = _reserve_reach(terms), np.reshape([1 - 2 * each.down for each in terms.rules.reserves], (-1, 1))
    above, below = np.minimum(upper, MOST_MW) - output, np.minimum(output - lower, MOST_MW)
    headroom = np.where(sign > 0, above[:, None], below[:, None])
    reserve = np.minimum(reach, headroom) * (reach > 0)
    earned = np.einsum("sr,sru->su", reserve_prices, reserve)

    def added_cost(step: float) -> Floats:
        """$/MWh that ramps and reserves add to the marginal cost, `step` MW from the output."""
        outside = 1.0 * (output + step > highest) - (output + step < lowest)
        forgone = np.einsum("sr,sru->su", reserve_prices, 1.0 * sign * ((headroom - sign * step < reach) & (reach > 0)))
        return np.asarray(ramp_price * outside + forgone)

    last_cost, next_cost = own_last + added_cost(-TOLERANCE), own_next + added_cost(TOLERANCE)
    least = np.clip(np.minimum(lowest, highest), lower, upper)  # without exceeding the ramp
    unpaid = (np.where(output > least + TOLERANCE, own_last, own_next) - price) * output - earned
    return Units(
        Offers(output, lower, upper, price, last_cost, next_cost, cost),
        reserve,
        ramp_excess,
        shortfall=np.where(output > 0, np.maximum(unpaid, 0.0), 0.0),
        make_whole=np.maximum(cost - price * output - earned, 0.0),
    )


def _ramp_range(terms: Terms, inputs: Floats, available: Floats) -> tuple[Floats, Floats]:
    """(scenarios, generators) the least and the most MW that exceed no ramp."""
    lowest, highest = np.full(available.shape, -np.inf), np.full(available.shape, np.inf)
    if ramps := terms.ramps:
        previous = inputs[:, terms.input_columns.previous]
        lowest[:, ramps.rows] = np.minimum(previous - ramps.down, available[:, ramps.rows])
        highest[:, ramps.rows] = np.minimum(previous + ramps.up, ramps.ceiling)
    return lowest, highest


def _reserve_reach(terms: Terms) -> Floats:
    """(reserves, units) MW by which each can move in time; zero where it is not eligible."""
    table, rows = terms.case.generators, terms.unit_rows
    per_minute = np.where(table.ramp_30[rows] > 0, table.ramp_30[rows] / 30, np.inf)
    area = terms.case.buses.area[table.bus[rows]]
    reach = [np.where(np.isin(area, each.areas or area), per_minute * each.minutes, 0) for each in terms.rules.reserves]
    eligible = [np.isin(rows, rows if each.units is None else each.units) for each in terms.rules.reserves]
    return np.reshape(np.where(eligible, reach, 0.0), (len(reach), len(rows)))


def farms_of(terms: Terms, inputs: Floats, dispatch: Floats, lmp: Floats) -> Offers:
    rows = terms.farm_rows
    penalty = terms.curtail_penalty + CURTAIL_PENALTY_STEP * np.arange(len(rows), dtype=float)
    output, wind, price = dispatch[:, rows], inputs[:, : len(rows)], lmp[:, terms.case.generators.bus[rows]]
    return Offers(output, np.zeros(1), wind, price, -penalty, -penalty, penalty * (wind - output))


def shedding_of(terms: Terms, shed: Floats, lmp: Floats, load: Floats) -> Offers:
    penalty = (terms.shed_penalty or 0.0) + SHED_PENALTY_STEP * np.arange(load.shape[1], dtype=float)
    cap = np.zeros(1) if terms.shed_penalty is None else np.maximum(load, 0.0)
    return Offers(shed, np.zeros(1), cap, lmp, penalty, penalty, penalty * shed)


def dc_lines_of(terms: Terms, flow: Floats, lmp: Floats) -> Offers:
    table, rows = terms.case.dc_lines, terms.dc_line_rows
    price = (1 - table.loss_share[rows]) * lmp[:, table.to_bus[rows]] - lmp[:, table.from_bus[rows]]
    costs = (each[:, rows] for each in _costs_at(table.costs, flow))
    return Offers(flow[:, rows], table.min_mw[rows], table.max_mw[rows], price, *costs)


def batteries_of(
    terms: Terms, inputs: Floats, output: Floats, lmp: Floats, reserve_prices: Floats
) -> tuple[Offers, Floats]:
    """With the (scenarios, reserves) MW that they hold."""
    if not (table := terms.batteries):
        return Offers(*[output] * len(Offers._fields)), np.zeros(reserve_prices.shape)
    inflow = 0.0 if table.inflow is None else table.inflow * table.length
    held = np.minimum(inputs[:, terms.input_columns.charges], table.mwh) + inflow
    takes = np.clip((table.mwh - held) / table.charge_efficiency / table.length, 0.0, table.most_taken)
    gives = np.minimum(table.mw, held * table.discharge_efficiency / table.length)
    bands, planned = [], np.zeros(len(table), dtype=bool)  # for each level: the MW that reach it, its bid and its offer
    if plan := table.plan:
        planned, surplus = (
            ~np.isnan(plan.charge),
            (held - np.array([plan.least, plan.charge, plan.most])[:, None]) / table.length,
        )
        to_level = np.where(surplus > 0, surplus * table.discharge_efficiency, surplus / table.charge_efficiency)
        bands = list(zip(to_level, plan.bid.reshape(3, -1), plan.offer.reshape(3, -1), strict=True))

    def cost_at(mw: Floats) -> Floats:
        """$/MWh. A comparison with NaN, where there is no plan, is false."""
        bid, offer = np.tile(table.bid, (len(mw), 1)), np.tile(table.offer, (len(mw), 1))
        for reaching, below, above in bands:
            bid, offer = (
                np.where(mw > reaching, np.maximum(bid, below), bid),
                np.where(mw < reaching, np.minimum(offer, above), offer),
            )
        return np.where(mw > 0, offer, bid)

    price, reserve = lmp[:, table.bus], np.zeros(reserve_prices.shape)
    for place, each in enumerate(terms.rules.reserves if table.holds_reserve is not None else ()):
        area = terms.case.buses.area[table.bus]
        holds = np.isin(area, each.areas or area) & (table.holds_reserve is not None and table.holds_reserve)
        reserve[:, place] = (output + takes if each.down else gives - output) @ holds
        price = price + (1 if each.down else -1) * reserve_prices[:, [place]] * holds
    stated = np.where(planned, 0.0, cost_at(output) * output)
    return Offers(
        output, -takes, gives, price, cost_at(output - TOLERANCE), cost_at(output + TOLERANCE), stated
    ), reserve


def relaxations_of(steps: Steps, amount: Floats, price: Floats) -> Offers:
    """Overloads or shortages, bought along `steps` at the shadow prices of the limits that they loosen."""
    last_cost, next_cost, cost, start = np.zeros(amount.shape), np.zeros(amount.shape), np.zeros(amount.shape), 0.0
    for width, step_price in steps:
        last_cost[amount > start + TOLERANCE] = next_cost[amount > start - TOLERANCE] = step_price
        cost += step_price * np.clip(amount - start, 0.0, width)
        start += width
    return Offers(amount, np.zeros(1), np.array([start]), price, last_cost, next_cost, cost)


def _costs_at(costs: Costs, output: Floats) -> tuple[Floats, Floats, Floats]:
    """The marginal cost just below and just above each output, and the cost itself."""
    if not len(costs.quadratic):
        return output, output, output
    owner = np.repeat(np.arange(len(costs.quadratic)), np.diff(costs.first_line))
    later = np.flatnonzero(np.diff(owner) == 0) + 1  # lines that take over from the one before, at a kink
    rise = costs.slope[later] - costs.slope[later - 1]
    past_kink = output[:, owner[later]] - (costs.intercept[later - 1] - costs.intercept[later]) / rise
    first = 2 * costs.quadratic * output + costs.slope[costs.first_line[:-1]]
    by_owner = onto(owner[later], output.shape[1])
    below, above = (first + (rise * (past_kink > edge)) @ by_owner for edge in (TOLERANCE, -TOLERANCE))
    return below, above, costs.at(output)


def worst(values: Floats) -> Floats:
    return np.asarray(values.max(axis=tuple(range(1, values.ndim)), initial=0.0))
