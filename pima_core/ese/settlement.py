"""Each answer's cost and the paper's market checks, from the very numbers that are stored."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.ese.answer import Answer, best_response
from pima_core.ese.equations import Point
from pima_core.ese.problem import UNBOUNDED, Circuits, Offers, Problem
from pima_core.market.hour import Hour
from pima_core.market.result import INFEASIBLE
from pima_core.native.compiled import compiled
from pima_core.native.lanes import combine, padded_zeros


class Ledger(NamedTuple):
    constant: float  # $/h
    unit_constant: Floats  # (units,) $/h
    piece_unit: Ints  # (further pieces,) the unit of each
    first_farm: int
    farms: int
    shed_upper: Floats  # (shed,) MW before the scenario moves it
    shed_gain: Floats
    shed_input: Ints
    base: Floats  # (constraints,)
    load_weight: Floats  # (constraints,) fixed load pays this times the multiplier
    circuits: Circuits
    profit: Floats  # room for each injection's


class Book(NamedTuple):
    """Room for the fields of a `Batch`."""

    count: Any  # record: scenarios
    method_code: NDArray[np.uint8]
    island_prices: Floats
    totals: Floats
    binding_offsets: Ints
    binding_index: NDArray[np.int32]
    binding_value: Floats
    marginal_offsets: Ints
    marginal_index: NDArray[np.int32]
    marginal_value: Floats


def ledger_of(hour: Hour, problem: Problem, circuits: Circuits) -> Ledger:
    injections, base, islands = hour.injections, problem.constraints.base, problem.constraints.islands
    loop_flow = hour.network.loop_flow[circuits.branch[circuits.first[islands:-1]]]
    shed = injections.shed
    return Ledger(
        injections.constant,
        injections.unit_constant,
        np.searchsorted(injections.generator[injections.units], injections.generator[injections.pieces]),
        injections.farms.start,
        len(hour.farm_rows),
        injections.upper[shed],
        injections.upper_gain[shed],
        injections.input[shed],
        base,
        base - np.concatenate([np.zeros(islands), loop_flow]),
        circuits,
        padded_zeros(shed.start),
    )


@compiled
def rebuild(offers: Offers, row: Floats, answer: Answer, point: Point) -> None:
    """Prices and outputs of all but shed load."""
    price, output, lower, upper = point.price, point.output, point.lower, point.upper
    linear, response = offers.linear, offers.response
    combine(row, answer.slot, answer.value, answer.count.active, price, offers.offered)
    for j in range(offers.offered):
        output[j] = best_response(price[j] - linear[j], response[j], lower[j], upper[j])
    for k in range(answer.count.listed):
        if answer.listed[k] < offers.offered:
            output[answer.listed[k]] = answer.value[answer.count.active + k]


@compiled
def account(offers: Offers, point: Point, profit: Floats) -> tuple[float, float, float]:
    """Total cost, total revenue, and the most profit that the injections could make at their prices."""
    price, output, lower, upper = point.price, point.output, point.lower, point.upper
    linear, quadratic, response = offers.linear, offers.quadratic, offers.response
    cost, revenue, best_profit = 0.0, 0.0, 0.0
    for j in range(offers.offered):
        x, margin, low, high = output[j], price[j] - linear[j], lower[j], upper[j]
        best = x if response[j] > 0 else high if margin > 0 else low
        best = best if abs(best) < UNBOUNDED else x
        profit[j] = x * (margin - quadratic[j] * x)
        cost += x * (linear[j] + quadratic[j] * x)
        revenue += x * price[j]
        best_profit += best * (margin - quadratic[j] * best)
    return cost, revenue, best_profit


@compiled
def unit_losses(offers: Offers, ledger: Ledger, point: Point) -> tuple[float, float]:
    """The shortfall in inequality (7), and the make-whole payment. A unit's first piece is its cheapest."""
    price, output, profit, constant = point.price, point.output, ledger.profit, ledger.unit_constant
    linear, quadratic, units = offers.linear, offers.quadratic, len(constant)
    for k in range(len(ledger.piece_unit)):
        profit[ledger.piece_unit[k]] += profit[units + k]
    shortfall, make_whole = 0.0, 0.0
    for j in range(units):
        unpaid, loss = (linear[j] + 2 * quadratic[j] * output[j] - price[j]) * output[j], constant[j] - profit[j]
        shortfall += unpaid if (unpaid > 0) & (output[j] > 0) else 0.0
        make_whole += loss if loss > 0 else 0.0
    return shortfall, make_whole


@compiled
def settle(
    offers: Offers, ledger: Ledger, row: Floats, answer: Answer, point: Point, inputs: Floats, totals: Floats
) -> None:
    """Fill `totals`, in the order of `market.result.TOTALS`."""
    rebuild(offers, row, answer, point)
    cost, revenue, best_profit = account(offers, point, ledger.profit)
    shortfall, make_whole = unit_losses(offers, ledger, point)

    size, constant, curtailed, shed, penalties = answer.count.active, ledger.constant, 0.0, 0.0, 0.0
    for p in range(ledger.farms):
        j = ledger.first_farm + p
        lost = inputs[p] - point.output[j]
        curtailed += lost
        constant -= offers.linear[j] * inputs[p]
        penalties -= offers.linear[j] * lost
        revenue += point.price[j] * lost  # the paper's net load counts all available wind
    for k in range(answer.count.listed):
        j, output = answer.listed[k], answer.value[size + k]
        if j >= offers.offered:
            price, bus = 0.0, j - offers.offered
            for i in range(size):
                price += answer.value[i] * row[answer.slot[i], j]
            most = ledger.shed_gain[bus] * inputs[ledger.shed_input[bus]] if ledger.shed_gain[bus] else 0.0
            best_profit += max(price - offers.linear[j], 0.0) * (ledger.shed_upper[bus] + most)
            shed, revenue = shed + output, revenue + price * output
            cost, penalties = cost + offers.linear[j] * output, penalties + offers.linear[j] * output

    rent, payment, dual = 0.0, 0.0, -best_profit
    for i in range(size):
        c, multiplier = answer.constraint[i], answer.value[i]
        rent += multiplier * answer.bound[i]
        payment += multiplier * ledger.load_weight[c]
        dual += multiplier * (ledger.base[c] - answer.bound[i])
    totals[0], totals[1], totals[2], totals[3] = cost + constant, shed, curtailed, rent
    totals[4], totals[5], totals[6], totals[7] = payment - revenue - penalties, shortfall, make_whole, cost - dual


@compiled
def enter_answer(circuits: Circuits, answer: Answer, method: int, book: Book) -> None:
    scenario, size, islands = book.count.scenarios, answer.count.active, book.island_prices.shape[1]
    book.method_code[scenario] = method
    for island in range(islands):
        book.island_prices[scenario, island] = answer.value[island]
    at = book.binding_offsets[scenario]
    for i in range(islands, size):
        for k in range(circuits.first[answer.constraint[i]], circuits.first[answer.constraint[i] + 1]):
            book.binding_index[at], book.binding_value[at] = circuits.branch[k], circuits.share[k] * answer.value[i]
            at += 1
    book.binding_offsets[scenario + 1], at = at, book.marginal_offsets[scenario]
    for k in range(answer.count.listed):
        book.marginal_index[at + k], book.marginal_value[at + k] = answer.listed[k], answer.value[size + k]
    book.marginal_offsets[scenario + 1] = at + answer.count.listed
    book.count.scenarios += 1


@compiled
def enter_infeasible(book: Book) -> None:
    scenario = book.count.scenarios
    book.method_code[scenario] = INFEASIBLE
    for island in range(book.island_prices.shape[1]):
        book.island_prices[scenario, island] = np.nan
    for total in range(book.totals.shape[1]):
        book.totals[scenario, total] = np.nan
    book.binding_offsets[scenario + 1] = book.binding_offsets[scenario]
    book.marginal_offsets[scenario + 1] = book.marginal_offsets[scenario]
    book.count.scenarios += 1
