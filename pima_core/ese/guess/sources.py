"""Where a guess comes from: a classifier, the forecast's active set, or that of the nearest solved scenario.

Each is a `Predictor` of the labels in `learning.labels`, with tables that say which bit decides which state.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Ints
from pima_core.ese.guess.predictor import ALWAYS, FIRST_OUTPUT, NEVER, Predictor, Words, blank_guesses, predictor_of
from pima_core.ese.problem.rows import Elements
from pima_core.learning.classifier import Classifier
from pima_core.learning.labels import first_labels, labels_of
from pima_core.market.hour import Hour
from pima_core.market.result import Result


class Guesser(NamedTuple):
    predictor: Predictor
    bound_bit: Ints  # (injections, 2) for its lower and its upper bound
    row_key: Ints  # of each row that may be guessed, rising
    row_bit: Ints
    step_table: Ints  # (elements,) row of `step_bit`
    step_bit: Ints  # (tables, steps, 2) for the step's being in use, and its being full. The first has none in use
    adopted: Words  # the last guess that the working problem was given
    keeps_last: bool = False  # there is no guess: each scenario starts from the answer to the one before


def guess_from_classifier(hour: Hour, elements: Elements, classifier: Classifier) -> Guesser:
    predictor = predictor_of(classifier.forecast, classifier.layers if len(classifier.labels) else [])
    return _guess(hour, elements, predictor, classifier.labels, classifier.always)


def guess_from_nearest(hour: Hour, elements: Elements, solved: Result) -> Guesser:
    """The nearest of the examples e to a scenario x is the one with the largest e · x - |e|² / 2."""
    solved = solved[solved.feasible]
    if len(solved) == 0:
        return guess_nothing(hour, elements)
    labels, weight = labels_of(solved), 1 / np.maximum(hour.expected, 1.0)
    examples = solved.inputs - hour.expected
    layers = [
        (examples * weight, -(examples**2 @ weight) / 2),
        (2.0 * labels.binds.T - 1, np.zeros(len(labels.varying))),
    ]
    predictor = predictor_of(hour.expected, layers if len(labels.varying) else [], strongest_only=True)
    return _guess(hour, elements, predictor, labels.varying, labels.always)


def guess_nothing(hour: Hour, elements: Elements) -> Guesser:
    """Every column at its lower bound, and no limit binding."""
    lower_bounds = 2 * np.arange(len(hour.injections))
    return _guess(hour, elements, predictor_of(hour.expected, []), lower_bounds[:0], lower_bounds)


def guess_last(hour: Hour, elements: Elements) -> Guesser:
    return guess_nothing(hour, elements)._replace(keeps_last=True)


def _guess(hour: Hour, elements: Elements, predictor: Predictor, varying: Ints, always: Ints) -> Guesser:
    labels, order = np.unique(np.concatenate([varying, always]), return_index=True)
    bit = np.where(order < len(varying), FIRST_OUTPUT + order, ALWAYS)
    first_limit, first_step = first_labels(hour)
    of_columns, of_steps = labels < first_limit, labels >= first_step

    bound_bit = np.full(first_limit, NEVER)
    bound_bit[labels[of_columns]] = bit[of_columns]
    of_rows = ~of_columns & ~of_steps & ~np.isin((labels - first_limit) // 2, elements.twin)

    steps = elements.step_mw.shape[1]
    element, place = np.divmod(labels[of_steps] - first_step, max(2 * steps, 1))
    relaxed, table = np.unique(element, return_inverse=True)
    step_table, step_bit = np.zeros(elements.size, dtype=np.int64), np.full((len(relaxed) + 1, 2 * steps), NEVER)
    step_table[relaxed], step_bit[table + 1, place] = np.arange(len(relaxed)) + 1, bit[of_steps]
    return Guesser(
        predictor=predictor,
        bound_bit=bound_bit.reshape(-1, 2),
        row_key=labels[of_rows] - first_limit,
        row_bit=bit[of_rows],
        step_table=step_table,
        step_bit=step_bit.reshape(len(step_bit), steps, 2),
        adopted=blank_guesses(predictor, 1)[0],
    )
