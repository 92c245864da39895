"""Fitting the core columns and the screen to the scenarios seen so far. Neither can change an answer."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.screen import Spread
from pima_core.ese.problem.columns import RESTING, UNBOUNDED, Columns, resting_prices
from pima_core.ese.solve.working import AT_LOWER, PINNED, Working
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled
from pima_core.native.records import record

FIRST_PATIENCE, MOST_PATIENCE = 128, 65_536  # misses before the kernel asks to be tuned; it doubles each time
SAMPLED_AT_FIRST, SAMPLED_LATER = 1024, 16  # every scenario, and then one in so many, besides all misses
RAREST, RAREST_SHED = 1 / 3000, 1 / 200  # share of the scenarios that must move a column for it to be core


class UsageCounts:
    scenarios: int
    sampled: int
    misses: int  # scenarios that called in a column, or that a screen should have covered and did not
    patience: int
    missed: int  # 1 if the scenario at hand is a miss


class Usage(NamedTuple):
    """How far each column has moved from its rest, over a sample of the scenarios."""

    count: UsageCounts
    times_moved: Floats
    sum: Floats  # MW
    sum_of_squares: Floats


def new_usage(columns: Columns) -> Usage:
    return Usage(record(UsageCounts, patience=FIRST_PATIENCE), *np.zeros((3, columns.count)))


@compiled
def count_usage(usage: Usage, columns: Columns, work: Working) -> None:
    count = usage.count
    missed = count.missed or work.extent.last > work.extent.core_end or count.patience == FIRST_PATIENCE
    if missed or count.scenarios < SAMPLED_AT_FIRST or count.scenarios % SAMPLED_LATER == 0:
        weight, offers = 1 if missed or count.scenarios < SAMPLED_AT_FIRST else SAMPLED_LATER, work.offers
        count.sampled += weight
        for c in range(work.dense, work.extent.last):
            j, output = work.column[c], work.output[c]
            moved, margin = (
                output - columns.rest[j],
                work.price[c] - offers.linear[c] - 2 * offers.quadratic[c] * output,
            )
            usage.times_moved[j] += weight * ((moved != 0) | (abs(margin) <= 2 * TIE))
            usage.sum[j] += weight * moved
            usage.sum_of_squares[j] += weight * moved * moved
    count.scenarios, count.misses, count.missed = count.scenarios + 1, count.misses + bool(missed), 0


def restless_columns(hour: Hour, columns: Columns) -> np.ndarray:
    """(columns,) those that are always core: an input moves their bounds, or their price does not tell their output."""
    offers, count = columns.offers, columns.count
    restless: np.ndarray = (columns.upper_gain != 0) & (np.arange(count) < hour.injections.shed.start)
    restless |= ((offers.rebuilt_within < 0) | (offers.lower <= -UNBOUNDED) | (offers.upper >= UNBOUNDED))[:count]
    restless |= np.isin(columns.injection, hour.injections.moving.injections if hour.injections.moving else [])
    return restless


def first_core(hour: Hour, columns: Columns) -> Ints:
    """Until there is a sample to go by, every offered column that can move."""
    offered = (columns.injection < hour.injections.shed.start) & ~hour.injections.pinned[columns.injection]
    return ordered(columns, offered | restless_columns(hour, columns))


def fitted_core(hour: Hour, columns: Columns, usage: Usage) -> Spread:
    rarest = np.where(np.arange(columns.count) < hour.injections.shed.start, RAREST, RAREST_SHED)
    often = usage.times_moved > np.maximum(rarest * usage.count.sampled, rarest == RAREST_SHED)
    core = ordered(columns, restless_columns(hour, columns) | often)
    mean, mean_square = usage.sum[core] / usage.count.sampled, usage.sum_of_squares[core] / usage.count.sampled
    deviation = np.sqrt(np.maximum(mean_square - mean**2, 0.0))
    # Its root leaves fewer branches to check than the deviation itself, which makes a rare move look far away.
    return Spread(core, columns.rest[core] + mean, np.sqrt(deviation + 0.05))


def ordered(columns: Columns, chosen: np.ndarray) -> Ints:
    """Those whose bounds an input moves come first."""
    core = np.flatnonzero(chosen)
    return core[np.argsort(columns.upper_gain[core] == 0, kind="stable")]


def load_core(hour: Hour, columns: Columns, work: Working, core: Ints) -> None:
    """Put these columns in an empty working problem, and let all others rest. The NumPy form of `let_rest`."""
    offers, places = columns.offers, work.dense + np.arange(len(core))
    for working, whole in zip(work.offers, offers, strict=True):
        working[places] = whole[core]
    work.column[places], work.state[places] = (
        core,
        np.where(hour.injections.pinned[columns.injection[core]], PINNED, AT_LOWER),
    )
    work.extent.core_end = work.extent.last = work.dense + len(core)
    work.extent.driven_end = work.dense + int(np.count_nonzero(columns.upper_gain[core]))

    columns.lowest_price[:], columns.highest_price[:] = resting_prices(columns)
    columns.place[:], columns.resting_output[:], columns.output[:] = RESTING, columns.rest, columns.rest
    columns.place[core], columns.resting_output[core] = places, 0.0
    columns.lowest_price[core], columns.highest_price[core] = -np.inf, np.inf
