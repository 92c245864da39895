"""Choosing the core columns: those that stay in the working problem from one scenario to the next."""

import numpy as np

from pima_core.arrays import Bools, Ints
from pima_core.ese.guess.predictor import ALWAYS
from pima_core.ese.guess.sources import Guesser
from pima_core.ese.problem.columns import RESTING, UNBOUNDED, Columns, resting_prices
from pima_core.ese.solve.working import AT_LOWER, PINNED, Working
from pima_core.ese.tune.usage import Usage
from pima_core.market.hour import Hour
from pima_core.market.moving import WITHIN_RAMP

RAREST, RAREST_SHED = 1 / 3000, 1 / 200  # share of the scenarios that must move a column for it to be core


def restless_columns(hour: Hour, columns: Columns) -> Bools:
    """(columns,) those that are always core: an input moves their bounds, or their price does not tell their output."""
    offers, count = columns.offers, columns.size
    restless: Bools = (columns.upper_gain != 0) & (np.arange(count) < hour.injections.shed.start)
    restless |= ((offers.rebuilt_within < 0) | (offers.lower <= -UNBOUNDED) | (offers.upper >= UNBOUNDED))[:count]
    if moving := hour.injections.moving:
        restless |= np.isin(columns.injection, moving.injections[moving.injections < hour.injections.units.stop])
        restless |= np.isin(columns.injection, moving.injections[len(moving.pieces) :])
    return restless


def first_core(hour: Hour, columns: Columns, guesser: Guesser) -> Ints:
    """Until there is a sample to go by: every offered column that can move, and the load that may be guessed shed."""
    guessed = (guesser.bound_bit[:, 0] != ALWAYS)[columns.injection] & (columns.injection >= hour.injections.shed.start)
    offered = (columns.injection < hour.injections.shed.start) & ~columns.pinned
    if moving := hour.injections.moving:  # few scenarios exceed a ramp, or start a unit
        table = moving.table
        idle = (hour.injections.upper[moving.pieces[table.first_piece[:-1]]] == 0) & (table.units["min_mw"] > 0)
        seldom = (table.pieces["zone"] != WITHIN_RAMP) | idle[table.pieces["owner"]]
        offered &= ~np.isin(columns.injection, moving.pieces[seldom])
    return ordered(columns, offered | guessed | restless_columns(hour, columns))


def fitted_core(hour: Hour, columns: Columns, usage: Usage) -> Ints:
    scenarios, offered = usage.counts.scenarios, columns.injection < hour.injections.shed.start
    often = usage.times_moved > np.where(offered, RAREST * scenarios, max(RAREST_SHED * scenarios, 1))
    return ordered(columns, restless_columns(hour, columns) | often)


def ordered(columns: Columns, chosen: Bools) -> Ints:
    """Those whose bounds an input moves come first."""
    core = np.flatnonzero(chosen)
    return core[np.argsort(columns.upper_gain[core] == 0, kind="stable")]


def load_core(columns: Columns, work: Working, core: Ints) -> None:
    """Put these columns in an empty working problem, and let all others rest. The NumPy form of `let_rest`."""
    offers, places = columns.offers, work.first_core + np.arange(len(core))
    for working, whole in zip(work.offers, offers, strict=True):
        working[places] = whole[core]
    work.column[places], work.state[places] = (
        core,
        np.where(columns.pinned[core], PINNED, AT_LOWER),
    )
    work.extent.core_end = work.extent.last = work.first_core + len(core)
    work.extent.driven_end = work.first_core + int(np.count_nonzero(columns.upper_gain[core]))

    columns.lowest_price[:], columns.highest_price[:] = resting_prices(columns)
    columns.place[:], columns.resting_output[:], columns.output[:] = RESTING, columns.rest, columns.rest
    columns.place[core], columns.resting_output[core] = places, 0.0
    columns.lowest_price[core], columns.highest_price[core] = -np.inf, np.inf
