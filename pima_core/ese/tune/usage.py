"""What the kernel notes of each answer, so that it can be tuned: which columns moved, and a sample of how far."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.columns import Columns
from pima_core.ese.solve.working import Working
from pima_core.market.prices import TIE
from pima_core.native.compiled import compiled
from pima_core.native.records import record

FIRST_TUNING, FIRST_SCREEN, SECOND_SCREEN = TUNINGS = 128, 512, 16_384  # scenarios after which the kernel is tuned
FIRST_PATIENCE, MOST_PATIENCE = 2048, 131_072  # misses after which it is tuned too; four times more each time
SAMPLED_LATER = 16  # after FIRST_SCREEN, one scenario in so many
SAMPLE_SIZE, MOST_MOVES = 1536, 1024  # the latest scenarios that are kept, and the moves in each


class UsageCounts:
    scenarios: int
    tuned_at: int  # scenarios
    sampled: int
    misses: int  # scenarios that called in a column, or that the flow screen did not cover
    patience: int
    missed: int  # 1 if the screen did not cover the scenario at hand


class Usage(NamedTuple):
    counts: UsageCounts
    times_moved: Floats  # (columns,) an estimate
    moves: Ints  # (SAMPLE_SIZE,)
    column: NDArray[np.int32]  # (SAMPLE_SIZE, MOST_MOVES)
    moved: Floats  # MW from the column's rest


def new_usage(columns: Columns) -> Usage:
    shape, counts = (SAMPLE_SIZE, min(MOST_MOVES, columns.size)), record(UsageCounts, patience=FIRST_PATIENCE)
    moves = np.zeros(SAMPLE_SIZE, dtype=np.int64)
    return Usage(counts, np.zeros(columns.size), moves, np.zeros(shape, dtype=np.int32), np.zeros(shape))


def take_turn_to_tune(usage: Usage) -> bool:
    """Whether tuning is due. If so, the wait for the next one begins."""
    counts = usage.counts
    impatient, tuned_at, so_far = counts.misses >= counts.patience, counts.tuned_at, counts.scenarios
    if not impatient and not any(tuned_at < scenarios <= so_far for scenarios in TUNINGS):
        return False
    counts.patience = min(counts.patience * (4 if impatient else 1), MOST_PATIENCE)
    counts.tuned_at, counts.misses = counts.scenarios, 0
    return True


def sampled_moves(usage: Usage, chosen: Ints) -> Floats:
    """(sample, chosen columns) MW from their rest."""
    size = min(usage.counts.sampled, SAMPLE_SIZE)
    row, nth = np.nonzero(np.arange(usage.moves.max()) < usage.moves[:size, None])
    place, moves = np.full(len(usage.times_moved), len(chosen)), np.zeros((size, len(chosen) + 1))
    place[chosen] = np.arange(len(chosen))
    moves[row, place[usage.column[row, nth]]] = usage.moved[row, nth]
    return moves[:, :-1]


@compiled
def note_usage(usage: Usage, columns: Columns, work: Working) -> None:
    counts, offers, core_end = usage.counts, work.offers, work.extent.core_end
    interval = 1 if counts.scenarios < FIRST_SCREEN else SAMPLED_LATER
    sampled, row, moves = counts.scenarios % interval == 0, counts.sampled % SAMPLE_SIZE, 0
    for c in range(work.first_core if sampled else core_end, work.extent.last):
        j, output = work.column[c], work.output[c]
        moved, margin = output - columns.rest[j], work.price[c] - offers.linear[c] - 2 * offers.quadratic[c] * output
        if moved != 0 or abs(margin) <= 2 * TIE:
            usage.times_moved[j] += interval if c < core_end else 1
            if sampled and moves < MOST_MOVES:
                usage.column[row, moves], usage.moved[row, moves], moves = j, moved, moves + 1
    if sampled:
        usage.moves[row], counts.sampled = moves, counts.sampled + 1
    counts.misses += counts.missed or work.extent.last > work.extent.core_end
    counts.scenarios, counts.missed = counts.scenarios + 1, 0
