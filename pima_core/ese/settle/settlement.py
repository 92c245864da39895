"""Each answer's cost, and the paper's market checks."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.columns import UNBOUNDED, Columns
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve.working import Working
from pima_core.market.hour import Hour
from pima_core.native.compiled import compiled
from pima_core.native.dense import add_scaled, fill, padded, padded_zeros
from pima_core.native.simd import LANES, load, maximum, minimum, splat, total, where


class Accounts(NamedTuple):
    units: int
    other_constant: float  # $/h of the DC lines
    unit_constant: Floats  # (units,) $/h
    is_unit: Floats  # (offered columns,) 1 or 0
    piece_unit: Ints  # (further pieces,) the unit of each
    headroom: Floats  # (reserves, units) MW; see `Injections.unit_headroom`
    first_farm: int
    farms: int
    first_shed: int
    reserve_income: Floats  # (units,) room for each one's reserve price times its headroom
    piece_profit: Floats  # (units,) room for the profit of its further pieces
    below_base: Floats  # (units,) room for the MW by which its further pieces take it below its first


def accounts_of(hour: Hour, columns: Columns) -> Accounts:
    injections, units = hour.injections, len(hour.unit_rows)
    return Accounts(
        units=units,
        other_constant=injections.constant - float(injections.unit_constant.sum()),
        unit_constant=padded(np.pad(injections.unit_constant, (0, columns.offered - units))),
        is_unit=padded(np.arange(columns.offered) < units),
        piece_unit=injections.unit_of_piece[units:],
        headroom=padded(injections.unit_headroom),
        first_farm=injections.farms.start,
        farms=len(hour.farm_rows),
        first_shed=injections.shed.start,
        reserve_income=padded_zeros(columns.offered),
        piece_profit=padded_zeros(columns.offered),
        below_base=padded_zeros(columns.offered),
    )


@compiled
def gather_pieces(accounts: Accounts, columns: Columns) -> None:
    offers = columns.offers
    fill(accounts.piece_profit, 0.0, 0, accounts.units)
    fill(accounts.below_base, 0.0, 0, accounts.units)
    for k in range(len(accounts.piece_unit)):
        j, unit = accounts.units + k, accounts.piece_unit[k]
        output = columns.output[j]
        accounts.piece_profit[unit] += output * (columns.price[j] - offers.linear[j] - offers.quadratic[j] * output)
        accounts.below_base[unit] += output


@compiled
def settle_offers(accounts: Accounts, columns: Columns) -> tuple[float, float, float]:
    """The cost of the offered columns, the shortfall in inequality (7), and the make-whole payment.

    A unit that runs beyond its first piece is paid at least that piece's marginal cost, so it has no shortfall.
    """
    offers = columns.offers
    cost = shortfall = make_whole = splat(0.0)
    for j in range(0, columns.offered, LANES):
        output, linear, quadratic = load(columns.output, j), load(offers.linear, j), load(offers.quadratic, j)
        price, income, is_unit = load(columns.price, j), load(accounts.reserve_income, j), load(accounts.is_unit, j)
        own_cost = output * (linear + quadratic * output) + load(accounts.unit_constant, j)
        cost += own_cost
        make_whole += is_unit * maximum(own_cost - price * output - load(accounts.piece_profit, j) - income, 0.0)
        held = maximum(output + minimum(load(accounts.below_base, j), 0.0), 0.0)
        shortfall += is_unit * maximum((linear + 2.0 * quadratic * held - price) * held - income, 0.0)
    return total(cost), total(shortfall), total(make_whole)


@compiled
def forgone_profit(work: Working) -> float:
    """What the working columns could gain by moving, at their prices. The resting ones could gain nothing."""
    offers, gain = work.offers, splat(0.0)
    for c in range(work.extent.first, work.extent.last, LANES):
        output, quadratic, response = load(work.output, c), load(offers.quadratic, c), load(offers.response, c)
        margin = load(work.price, c) - load(offers.linear, c) - 2.0 * quadratic * output
        wanted = output + where(response > 0.0, margin * response, margin * 1e300)
        best = minimum(maximum(wanted, load(offers.lower, c)), load(offers.upper, c))
        move = where(abs(best) < UNBOUNDED, best - output, 0.0)
        gain += move * (margin - where(response > 0.0, quadratic, 0.0) * move)
    return total(gain)


@compiled
def settle(
    accounts: Accounts, columns: Columns, elements: Elements, rows: Rows, work: Working, inputs: Floats, totals: Floats
) -> None:
    """Fill `totals` in the order of `market.result.TOTALS`, but for shed load, which `add_shed` counts."""
    active, rent, surplus, gap, relaxations = work.active, 0.0, 0.0, forgone_profit(work), 0.0
    if len(accounts.headroom):
        fill(accounts.reserve_income, 0.0, 0, accounts.units)
    for i in range(work.basis.count.size):
        slot, multiplier = active.slot[i], active.multiplier[i]
        element = rows.element[slot]
        gap -= multiplier * active.residual[i]
        if element >= elements.first_reserve:
            add_scaled(
                accounts.reserve_income, multiplier, accounts.headroom[element - elements.first_reserve], accounts.units
            )
        else:
            beyond = active.residual[i] + (elements.relaxation[element] if element >= 0 else 0.0)
            rent += multiplier * (rows.bound[slot] + beyond) if element >= 0 else 0.0
            surplus += multiplier * (rows.charged[slot] + beyond)
    for c in range(work.extent.first, work.dense):
        relaxations += work.offers.linear[c] * work.output[c]

    if len(accounts.piece_unit):
        gather_pieces(accounts, columns)
    cost, shortfall, make_whole = settle_offers(accounts, columns)
    curtailed = 0.0
    for farm in range(accounts.farms):
        j = accounts.first_farm + farm
        lost, penalty = inputs[farm] - columns.output[j], -columns.offers.linear[j]
        curtailed += lost
        cost += penalty * inputs[farm]
        surplus -= (penalty + columns.price[j]) * lost  # the paper's net load counts all available wind
    totals[0], totals[1], totals[2], totals[3] = cost + relaxations + accounts.other_constant, 0.0, curtailed, rent
    totals[4], totals[5], totals[6], totals[7] = surplus, shortfall, make_whole, gap


@compiled
def add_shed(columns: Columns, j: int, totals: Floats) -> None:
    penalty = columns.offers.linear[j] * columns.output[j]
    totals[0] += penalty if j >= columns.offered else 0.0
    totals[1] += columns.output[j]
    totals[4] -= penalty
