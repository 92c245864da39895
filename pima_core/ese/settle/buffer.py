"""The few numbers that are kept of each certified answer. `market.prices` rebuilds the rest from them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.settle.settlement import Accounts, add_shed
from pima_core.ese.solve.working import Working
from pima_core.market.certified import TOTALS, Batch
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE
from pima_core.market.ragged import Ragged
from pima_core.native.compiled import compiled, entry_point
from pima_core.native.records import record
from pima_core.native.simd import LANES, bits, load, lowest_bit, maximum, minimum, where

MOST_SCENARIOS = 8192
FIRST_ENTRIES = 64 * MOST_SCENARIOS  # in either list; one scenario more always fits
Subjects = NDArray[np.int32]


class ListBuffer(NamedTuple):
    """Room for a `Ragged`."""

    offsets: Ints
    subject: Subjects
    value: Floats


class BufferCounts:
    scenarios: int


class ResultBuffer(NamedTuple):
    """Room for the fields of a `Batch`."""

    counts: BufferCounts
    most_entries: int
    method_code: NDArray[np.uint8]
    choice: NDArray[np.uint8]
    island_prices: Floats
    totals: Floats
    binding: ListBuffer
    marginal: ListBuffer


def new_buffer(hour: Hour) -> ResultBuffer:
    def lists() -> ListBuffer:
        room = FIRST_ENTRIES + 2 * (len(hour.injections) + hour.limits.elements)
        return ListBuffer(np.zeros(MOST_SCENARIOS + 1, dtype=np.int64), np.zeros(room, dtype=np.int32), np.zeros(room))

    prices, totals = np.zeros((MOST_SCENARIOS, len(hour.network.reference))), np.zeros((MOST_SCENARIOS, len(TOTALS)))
    method_code, choice = np.zeros((2, MOST_SCENARIOS), dtype=np.uint8)
    return ResultBuffer(record(BufferCounts), FIRST_ENTRIES, method_code, choice, prices, totals, lists(), lists())


def enlarged(buffer: ResultBuffer) -> ResultBuffer:
    """With the same answers, and twice the room for their lists."""
    binding, marginal = (
        ListBuffer(
            lists.offsets, np.pad(lists.subject, (0, len(lists.subject))), np.pad(lists.value, (0, len(lists.value)))
        )
        for lists in (buffer.binding, buffer.marginal)
    )
    return buffer._replace(most_entries=2 * buffer.most_entries, binding=binding, marginal=marginal)


def batch_of(buffer: ResultBuffer, scenarios: Floats, places: Ints) -> Batch:
    """A copy of the answers to `scenarios`, which are its first, and stand at these places."""

    def ragged(lists: ListBuffer) -> Ragged:
        entries = lists.offsets[len(places)]
        copy = Ragged(np.empty(len(places) + 1, dtype=np.int64), np.empty(entries, dtype=np.int32), np.empty(entries))
        _copy_lists(*lists, places, *copy)
        return copy

    prices, totals = buffer.island_prices.take(places, axis=0), buffer.totals.take(places, axis=0)
    return Batch(
        scenarios,
        buffer.method_code.take(places),
        prices,
        ragged(buffer.binding),
        ragged(buffer.marginal),
        totals,
        buffer.choice.take(places),
    )


@entry_point
def _copy_lists(
    offsets: Ints,
    subject: Subjects,
    value: Floats,
    places: Ints,
    to_offsets: Ints,
    to_subject: Subjects,
    to_value: Floats,
) -> None:
    at = to_offsets[0] = 0
    for k in range(len(places)):
        for entry in range(offsets[places[k]], offsets[places[k] + 1]):
            to_subject[at], to_value[at] = subject[entry], value[entry]
            at += 1
        to_offsets[k + 1] = at


def set_aside(buffer: ResultBuffer, method: int) -> None:
    """`keep_no_answer`, for Python to call."""
    scenario = buffer.counts.scenarios
    buffer.method_code[scenario], buffer.counts.scenarios = method, scenario + 1
    buffer.choice[scenario] = 0
    buffer.island_prices[scenario] = buffer.totals[scenario] = np.nan
    for lists in (buffer.binding, buffer.marginal):
        lists.offsets[scenario + 1] = lists.offsets[scenario]


@compiled
def is_full(buffer: ResultBuffer) -> bool:
    scenario = buffer.counts.scenarios
    return bool(max(buffer.binding.offsets[scenario], buffer.marginal.offsets[scenario]) > buffer.most_entries)


@compiled
def append(lists: ListBuffer, scenario: int, subject: int, value: float) -> None:
    at = lists.offsets[scenario + 1]
    lists.subject[at], lists.value[at], lists.offsets[scenario + 1] = subject, value, at + 1


@compiled
def open_scenario(buffer: ResultBuffer, method: int) -> int:
    scenario = buffer.counts.scenarios
    buffer.method_code[scenario], buffer.counts.scenarios = method, scenario + 1
    buffer.binding.offsets[scenario + 1] = buffer.binding.offsets[scenario]
    buffer.marginal.offsets[scenario + 1] = buffer.marginal.offsets[scenario]
    return int(scenario)


@compiled
def keep_no_answer(buffer: ResultBuffer, method: int) -> None:
    scenario = open_scenario(buffer, method)
    buffer.choice[scenario] = 0
    for island in range(buffer.island_prices.shape[1]):
        buffer.island_prices[scenario, island] = np.nan
    for column in range(buffer.totals.shape[1]):
        buffer.totals[scenario, column] = np.nan


@compiled
def keep_prices(buffer: ResultBuffer, scenario: int, elements: Elements, rows: Rows, work: Working) -> None:
    for i in range(work.basis.counts.rows):
        key, multiplier = rows.key[work.active.slot[i]], work.active.multiplier[i]
        limit, shadow_price = key >> 1, multiplier if key & 1 else -multiplier
        if i < rows.islands:
            buffer.island_prices[scenario, i] = multiplier
        elif multiplier > 0 and limit >= elements.size:
            append(buffer.binding, scenario, limit, shadow_price)
        elif multiplier > 0:
            while limit >= 0:
                append(buffer.binding, scenario, limit, elements.twin_share[limit] * shadow_price)
                limit = elements.twin[limit]


@compiled
def keep_outputs(buffer: ResultBuffer, scenario: int, accounts: Accounts, columns: Columns, work: Working) -> None:
    """Keep each output that `prices.outputs_at` would not give back from its price, and all shed load."""
    offers = work.offers
    for first in range(work.first_core, work.extent.last, LANES):
        lower, upper, response = load(offers.lower, first), load(offers.upper, first), load(offers.response, first)
        margin = load(work.price, first) - load(offers.linear, first)
        beyond_tie = margin - load(offers.tie, first)
        wanted = where(response > 0.0, margin * response, beyond_tie * 1e300)
        miss = abs(minimum(maximum(wanted, lower), upper) - load(work.output, first))
        doubtful = (abs(beyond_tie) < TIE / 2) & (response <= 0.0) & (lower < upper)  # rounding could turn it
        found = bits((miss > load(offers.rebuilt_within, first)) | doubtful)
        while found:
            c, found = first + lowest_bit(found), found & (found - 1)
            append(buffer.marginal, scenario, columns.injection[work.column[c]], work.output[c])
            if work.column[c] >= accounts.first_shed:
                add_shed(columns, work.column[c], buffer.totals[scenario])


@compiled
def keep_relaxations(buffer: ResultBuffer, scenario: int, columns: Columns, elements: Elements, work: Working) -> None:
    for group in range(min((work.first_core - work.extent.first) // max(work.steps, 1), len(work.group_element))):
        element = work.group_element[group]
        if element >= 0 and elements.relaxation[element] > 1e-9:
            append(buffer.marginal, scenario, columns.size + element, elements.relaxation[element])
