"""Turning the last scenario's active set into the guessed one, by updating only what differs."""

from pima_core.arrays import Ints
from pima_core.ese.guess.predictor import Words, is_set
from pima_core.ese.guess.sources import Guesser
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.solve.working import (
    AT_LOWER,
    AT_UPPER,
    FREE,
    MARGINAL,
    PINNED,
    Working,
    deactivate,
    hold_at,
    make_marginal,
)
from pima_core.native.compiled import compiled


@compiled
def is_new(guesser: Guesser, guess: Words) -> bool:
    """Whether it differs from the last one, whose place it takes."""
    differs = False
    for word in range(len(guess)):
        differs |= guess[word] != guesser.adopted[word]
        guesser.adopted[word] = guess[word]
    return differs


@compiled
def guessed_keys(guesser: Guesser, out: Ints) -> int:
    """List the rows that are guessed to bind, and count them. A limit binds on one side at most."""
    count = 0
    for k in range(len(guesser.row_key)):
        key = guesser.row_key[k]
        if is_set(guesser.adopted, guesser.row_bit[k]) and not (count and out[count - 1] >> 1 == key >> 1):
            out[count] = key
            count += 1
    return count


@compiled
def adopt_state(work: Working, c: int, at_lower: bool, at_upper: bool, pending: Ints, count: int) -> int:
    """A column that is to become marginal joins `pending`, whose new length is returned."""
    wanted = AT_UPPER if at_upper else AT_LOWER if at_lower else FREE if work.offers.response[c] > 0 else MARGINAL
    if work.state[c] == wanted or work.state[c] == PINNED:
        return count
    if wanted == MARGINAL:
        pending[count] = c
        return count + 1
    hold_at(work, c, wanted)
    return count


@compiled
def adopt_states(
    guesser: Guesser, work: Working, columns: Columns, elements: Elements, rows: Rows, unwanted: Ints, pending: Ints
) -> None:
    """The guessed rows are active already. `unwanted` is 1 for each active row that was not guessed."""
    guess, count = guesser.adopted, 0
    for c in range(work.first_core, work.extent.core_end):
        bit = guesser.bound_bit[columns.injection[work.column[c]]]
        count = adopt_state(work, c, is_set(guess, bit[0]), is_set(guess, bit[1]), pending, count)
    for i in range(work.basis.counts.rows - 1, rows.islands - 1, -1):
        if unwanted[i]:
            deactivate(work, elements, i)
    for group in range(min((work.first_core - work.extent.first) // max(work.steps, 1), len(work.group_element))):
        if work.group_element[group] >= 0:
            table, first = guesser.step_table[work.group_element[group]], work.first_core - (group + 1) * work.steps
            for step in range(work.steps):
                in_use, full = guesser.step_bit[table, step, 0], guesser.step_bit[table, step, 1]
                count = adopt_state(work, first + step, not is_set(guess, in_use), is_set(guess, full), pending, count)
    for k in range(count):
        work.extent.changes += not make_marginal(work, pending[k], 1e-7)
