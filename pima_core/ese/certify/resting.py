"""Equations (4c) to (4g) for the resting columns: at its price, each must want to stay at its bound.

Most are proven to, a block at a time, without being priced. At the forecast, a column's price has some *slack* before
the column would move or be owed a payment. Each multiplier's change since uses up at most |change| · |entry| / slack of
that. So nothing happens in a block while these shares, each taken at the block's largest, add up to less than one.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import Findings, note
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.rows import Rows
from pima_core.ese.solve.line_search import NEGLIGIBLE, Step
from pima_core.ese.solve.working import Working
from pima_core.native.compiled import compiled
from pima_core.native.dense import BLOCK, combine, largest_magnitude, padded, padded_zeros
from pima_core.native.records import record
from pima_core.native.simd import LANES, bits, largest, load, lowest_bit, maximum, splat

LEAST_SLACK = 1e-3  # $/MWh: a column with less is always priced
USABLE_SHARE = 0.999  # of the slack; the rest is for rounding


class ForecastPrices(NamedTuple):
    """The active rows of the forecast's answer."""

    key: Ints
    multiplier: Floats
    entries: Floats  # (rows, injections)
    slack: Floats  # (injections,) $/MWh


class PriceCounts:
    priced: int


class PriceScreen(NamedTuple):
    counts: PriceCounts
    blocks: int
    forecast_key: Ints
    forecast_multiplier: Floats
    inverse_slack: Floats  # (columns,)
    allowance: Floats  # (blocks,) the share that is left with all multipliers at zero; -inf for one always priced
    centre: Floats  # (slots,) each row's multiplier at the forecast; NaN until its `largest_share` is known
    largest_share: Floats  # (slots, blocks) per $/MWh of the multiplier
    used: Floats  # (blocks,) room for the sum of the shares
    priced: Ints  # the blocks of offered columns that the last check priced


def price_screen_of(forecast: ForecastPrices, columns: Columns, core: Ints, slots: int) -> PriceScreen:
    blocks = -(-columns.size // BLOCK)
    slack = padded(forecast.slack[columns.injection], np.inf)
    inverse_slack, width = padded(1 / np.maximum(slack, LEAST_SLACK)), blocks * BLOCK
    shares = (np.abs(padded(forecast.entries[:, columns.injection])[:, :width]) * inverse_slack[:width]).reshape(
        -1, blocks, BLOCK
    )
    allowance = USABLE_SHARE - np.abs(forecast.multiplier) @ shares.max(axis=2)
    allowance[np.r_[np.flatnonzero(slack < LEAST_SLACK), core[core < columns.offered]] // BLOCK] = -np.inf
    return PriceScreen(
        counts=record(PriceCounts),
        blocks=blocks,
        forecast_key=forecast.key,
        forecast_multiplier=forecast.multiplier,
        inverse_slack=inverse_slack,
        allowance=padded(allowance, np.inf),
        centre=np.full(slots, np.nan),
        largest_share=padded_zeros(slots, blocks),
        used=padded_zeros(blocks),
        priced=np.zeros(blocks, dtype=np.int64),
    )


@compiled
def measure_shares(screen: PriceScreen, rows: Rows, slot: int) -> None:
    for block in range(screen.blocks):
        most = splat(0.0)
        for j in range(BLOCK * block, BLOCK * (block + 1), LANES):
            most = maximum(most, abs(load(rows.entries[slot], j)) * load(screen.inverse_slack, j))
        screen.largest_share[slot, block] = largest(most)
    screen.centre[slot] = 0.0
    for k in range(len(screen.forecast_key)):
        if screen.forecast_key[k] == rows.key[slot]:
            screen.centre[slot] = screen.forecast_multiplier[k]


@compiled
def check_block(columns: Columns, rows: Rows, work: Working, block: int, findings: Findings) -> None:
    price, lowest, highest, first = columns.price, columns.lowest_price, columns.highest_price, BLOCK * block
    combine(rows.entries, work.active.slot, work.active.multiplier, work.basis.counts.rows, price, first, first + BLOCK)
    found = 0
    for k in range(0, BLOCK, LANES):
        prices = load(price, first + k)
        found |= bits((prices < load(lowest, first + k)) | (prices > load(highest, first + k))) << k
    while found:
        j, found = first + lowest_bit(found), found & (found - 1)
        note(findings, j, max(lowest[j] - price[j], price[j] - highest[j]))


@compiled
def find_restless(screen: PriceScreen, columns: Columns, rows: Rows, work: Working, findings: Findings) -> None:
    """Note the resting columns whose price asks them to move. The prices of the blocks in `priced` are left behind."""
    active, size, change = work.active, work.basis.counts.rows, work.basis.blend
    for i in range(size):
        if np.isnan(screen.centre[active.slot[i]]):
            measure_shares(screen, rows, active.slot[i])
        centre = screen.centre[active.slot[i]]
        change[i] = abs(active.multiplier[i] - centre) - abs(centre)  # the allowance counts the row as inactive
    combine(screen.largest_share, active.slot, change, size, screen.used, 0, screen.blocks)
    for c in range(work.extent.core_end, work.extent.last):
        if work.column[c] < columns.offered:
            screen.used[work.column[c] // BLOCK] = np.inf  # it is to be settled

    screen.counts.priced = 0
    for first in range(0, screen.blocks, LANES):
        found = bits(load(screen.used, first) > load(screen.allowance, first))
        while found:
            block, found = first + lowest_bit(found), found & (found - 1)
            check_block(columns, rows, work, block, findings)
            screen.priced[screen.counts.priced] = block
            screen.counts.priced += BLOCK * block < columns.offered


@compiled
def find_in_the_way(
    columns: Columns, rows: Rows, work: Working, step: Step, farthest: float, findings: Findings
) -> None:
    """Note the resting columns that the step would move before a multiplier has moved `farthest`, the soonest first."""
    size, rate = work.basis.counts.rows, columns.rate
    scale = largest_magnitude(step.multiplier, size)
    combine(rows.entries, work.active.slot, work.active.multiplier, size, columns.price, 0, columns.size)
    combine(rows.entries, work.active.slot, step.multiplier, size, rate, 0, columns.size)
    for j in range(columns.size):
        threshold = columns.highest_price[j] if rate[j] > 0 else columns.lowest_price[j]
        when = (threshold - columns.price[j]) / rate[j]
        if abs(rate[j]) > NEGLIGIBLE * scale and when * scale < farthest:
            note(findings, j, -when)
