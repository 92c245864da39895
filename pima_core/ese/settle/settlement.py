"""Each answer's cost, and the paper's market checks."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.resting import PriceScreen
from pima_core.ese.problem.columns import UNBOUNDED, Columns, columns_of_injections
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve.working import Working
from pima_core.market.hour import Hour
from pima_core.market.moving import ON_THE_STEP
from pima_core.native.compiled import compiled
from pima_core.native.dense import BLOCK, add_scaled, fill, padded_zeros
from pima_core.native.records import record
from pima_core.native.simd import LANES, load, maximum, minimum, splat, total, where


class RestingCost:
    dollars: float  # an hour, with every offered column at rest, all constant terms included


class Further(NamedTuple):
    """Room for what each unit's further pieces add up to, each (offered columns,)."""

    output: Floats  # MW
    cost: Floats  # $/h
    revenue: Floats  # $/h, with each reserve's price times the unit's headroom
    cost_above: Floats  # $/MWh of its last MW, where they take it above its first piece; else -inf
    cost_below: Floats  # $/MWh of its next MW, where they take it below; else inf


class Accounts(NamedTuple):
    """A unit's numbers stand at its first column."""

    resting_cost: RestingCost
    block_cost: Floats  # (blocks of offered columns,) each one's part in it
    unit_constant: Floats  # (offered columns,) $/h
    is_unit: Floats  # 1 or 0
    piece: Ints  # (further pieces,) columns
    piece_unit: Ints
    headroom: Floats  # (reserves, offered columns) MW; see `Injections.unit_headroom`
    farms: int
    first_shed: int
    ramp_charge: Floats  # (further pieces,) $/MWh of each one's cost that is for exceeding a ramp
    bids: Ints  # the columns of batteries whose bids are no cost
    further: Further


def accounts_of(hour: Hour, columns: Columns) -> Accounts:
    injections, column = hour.injections, columns_of_injections(columns)
    ramp_charge, batteries = np.zeros(len(injections)), hour.batteries
    if moving := injections.moving:
        ramp_charge[moving.pieces] = moving.table.pieces["zone"] * moving.table.ramp_price
    sums, ends = (
        (padded_zeros(columns.offered) for _ in range(3)),
        (padded_zeros(columns.offered) + end for end in (-np.inf, np.inf)),
    )
    accounts = Accounts(
        resting_cost=record(RestingCost),
        block_cost=np.empty(columns.offered // BLOCK),
        unit_constant=padded_zeros(columns.offered),
        is_unit=padded_zeros(columns.offered),
        piece=column[injections.pieces],
        piece_unit=column[injections.unit_of_piece[injections.pieces]],
        headroom=padded_zeros(len(injections.unit_headroom), columns.offered),
        farms=len(hour.farm_rows),
        first_shed=injections.shed.start,
        ramp_charge=ramp_charge[injections.pieces],
        bids=column[injections.batteries][batteries.is_planned[batteries.owner]] if batteries else column[:0],
        further=Further(*sums, *ends),
    )
    accounts.is_unit[column[injections.units]] = 1.0
    fill_accounts(accounts, hour, columns)
    return accounts


def fill_accounts(accounts: Accounts, hour: Hour, columns: Columns) -> None:
    """Write an hour's constant terms and headrooms, and what the columns cost at rest."""
    injections, offers, units = hour.injections, columns.offers, columns_of_injections(columns)[hour.injections.units]
    accounts.unit_constant[units], accounts.headroom[:, units] = injections.unit_constant, injections.unit_headroom
    variable = columns.rest * (offers.linear + offers.quadratic * columns.rest)
    cost = accounts.unit_constant[: columns.offered] + variable[: columns.offered]
    accounts.resting_cost.dollars = float(cost.sum() + injections.constant - injections.unit_constant.sum())
    accounts.block_cost[:] = cost.reshape(-1, BLOCK).sum(axis=1)


def profitable_prices(hour: Hour, columns: Columns) -> tuple[Floats, Floats]:
    """The range of each resting column's price in which it is owed nothing. Empty for a unit of several pieces."""
    accounts, offers, count = accounts_of(hour, columns), columns.offers, len(hour.unit_rows)
    units = columns_of_injections(columns)[:count]
    output, constant = columns.rest[units], accounts.unit_constant[units]
    per_mw = offers.linear[units] + offers.quadratic[units] * output + constant / np.where(output == 0, 1.0, output)
    marginal_cost = offers.linear[units] + 2 * offers.quadratic[units] * output

    lowest, highest = np.full(len(columns.rest), -np.inf), np.full(len(columns.rest), np.inf)
    lowest[units] = np.select(
        [output > 0, (output == 0) & (constant > 0)], [np.fmax(per_mw, marginal_cost), np.inf], -np.inf
    )
    highest[units] = np.where(output < 0, per_mw, np.inf)
    lowest[accounts.piece] = lowest[accounts.piece_unit] = np.inf
    return lowest, highest


@compiled
def gather_pieces(accounts: Accounts, columns: Columns) -> None:
    offers, further = columns.offers, accounts.further
    fill(further.output, 0.0, 0, columns.offered)
    fill(further.cost, 0.0, 0, columns.offered)
    fill(further.cost_above, -np.inf, 0, columns.offered)
    fill(further.cost_below, np.inf, 0, columns.offered)
    for k in range(len(accounts.piece)):
        j, unit = accounts.piece[k], accounts.piece_unit[k]
        output = columns.output[j]
        if output == 0:
            continue
        further.output[unit] += output
        further.cost[unit] += output * (offers.linear[j] + offers.quadratic[j] * output)
        further.revenue[unit] += output * columns.price[j]
        marginal_cost = offers.linear[j] - accounts.ramp_charge[k] + 2 * offers.quadratic[j] * output
        if output > ON_THE_STEP:
            further.cost_above[unit] = max(further.cost_above[unit], marginal_cost)
        elif output < -ON_THE_STEP:
            further.cost_below[unit] = min(further.cost_below[unit], marginal_cost)


@compiled
def settle_offers(accounts: Accounts, columns: Columns, screen: PriceScreen) -> tuple[float, float, float]:
    """The cost of the offered columns, the shortfall in inequality (7), and the make-whole payment.

    Only the blocks that were priced can differ from their rest, or be owed anything.
    """
    offers, further, unpriced_cost = columns.offers, accounts.further, accounts.resting_cost.dollars
    cost = shortfall = make_whole = splat(0.0)
    for k in range(screen.counts.priced):
        first = BLOCK * screen.priced[k]
        unpriced_cost -= accounts.block_cost[screen.priced[k]]
        for j in range(first, first + BLOCK, LANES):
            output, linear, quadratic = load(columns.output, j), load(offers.linear, j), load(offers.quadratic, j)
            revenue, is_unit = load(columns.price, j) * output + load(further.revenue, j), load(accounts.is_unit, j)
            own_cost = output * (linear + quadratic * output) + load(accounts.unit_constant, j)
            cost += own_cost
            make_whole += is_unit * maximum(own_cost + load(further.cost, j) - revenue, 0.0)
            marginal_cost = maximum(linear + 2.0 * quadratic * output, load(further.cost_above, j))
            whole = output + load(further.output, j)
            unpaid = minimum(marginal_cost, load(further.cost_below, j)) * whole - revenue
            shortfall += is_unit * where(whole > 0.0, maximum(unpaid, 0.0), 0.0)
    for j in accounts.bids:
        unpriced_cost -= offers.linear[j] * columns.output[j]
    return unpriced_cost + total(cost), total(shortfall), total(make_whole)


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
    accounts: Accounts, columns: Columns, screen: PriceScreen, elements: Elements, rows: Rows, work: Working,
    inputs: Floats, totals: Floats,
) -> None:  # fmt: skip
    """Fill `totals` in the order of `market.certified.TOTALS`, but for shed load, which `add_shed` counts."""
    active, rent, surplus, gap, relaxations = work.active, 0.0, 0.0, forgone_profit(work), 0.0
    if len(accounts.headroom) or len(accounts.piece):
        fill(accounts.further.revenue, 0.0, 0, columns.offered)
    for i in range(work.basis.counts.rows):
        slot, multiplier = active.slot[i], active.multiplier[i]
        element = rows.element[slot]
        gap -= multiplier * active.residual[i]
        if element >= elements.first_reserve:
            headroom = accounts.headroom[element - elements.first_reserve]
            add_scaled(accounts.further.revenue, multiplier, headroom, columns.offered)
        else:
            beyond = active.residual[i] + (elements.relaxation[element] if element >= 0 else 0.0)
            rent += multiplier * (rows.bound[slot] + beyond) if element >= 0 else 0.0
            surplus += multiplier * (rows.charged[slot] + beyond)
    for c in range(work.extent.first, work.first_core):
        relaxations += work.offers.linear[c] * work.output[c]

    if len(accounts.piece_unit):
        gather_pieces(accounts, columns)
    cost, shortfall, make_whole = settle_offers(accounts, columns, screen)
    curtailed = 0.0
    for j in range(accounts.farms):
        lost, penalty = inputs[j] - columns.output[j], -columns.offers.linear[j]
        curtailed += lost
        cost += penalty * inputs[j]
        surplus -= (penalty + columns.price[j]) * lost  # the paper's net load counts all available wind
    totals[0], totals[1], totals[2], totals[3] = cost + relaxations, 0.0, curtailed, rent
    totals[4], totals[5], totals[6], totals[7] = surplus, shortfall, make_whole, gap


@compiled
def add_shed(columns: Columns, j: int, totals: Floats) -> None:
    penalty = columns.offers.linear[j] * columns.output[j]
    totals[0] += penalty if j >= columns.offered else 0.0
    totals[1] += columns.output[j]
    totals[4] -= penalty
