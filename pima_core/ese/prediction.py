"""The classifier's forward pass, one scenario at a time and without torch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats, Ints
from pima_core.ese.active_set import AT_LOWER, AT_UPPER, FREE
from pima_core.ese.labels import key_of, keys_of
from pima_core.ese.problem import Circuits, Problem
from pima_core.ese.start import Hint
from pima_core.learning.classifier import Classifier
from pima_core.native.compiled import compiled
from pima_core.native.lanes import (
    LANES,
    Lanes,
    add_scaled,
    affine,
    blocks,
    lowest_bit,
    negatives,
    padded_zeros,
    store,
    zero,
)


class Predictor(NamedTuple):
    """Layers as blocks of LANES outputs. A hidden layer ends in the constant 1, which carries the next biases."""

    layers: int  # hidden ones; none without a classifier
    width: int  # with the constant
    weights: Floats
    label: Ints  # (outputs,) in the numbering of `labels`
    constant_key: int  # of the labels that bind in every scenario
    constant_limits: Ints  # those of them that are limits
    constant_state: NDArray[np.int8]  # (injections,)
    hidden: Floats  # room for one layer
    fired: Ints  # room for one bit an output


def predictor_of(classifier: Classifier | None, problem: Problem, circuits: Circuits, spread: Floats) -> Predictor:
    """`spread` is the MW of each input per unit of the deviation that `predict` is given."""
    injections = len(problem.offers.linear)
    state = np.full(injections, FREE, dtype=np.int8)
    if classifier is None:
        none = np.zeros(0, dtype=np.int64)
        return Predictor(0, 0, padded_zeros(1), none, 0, none, state, padded_zeros(LANES), none)

    def renumber(labels: Ints) -> Ints:
        """From branches to constraints; -1 for all but the first of identical circuits."""
        leaders = circuits.branch[circuits.first[problem.constraints.islands : -1]]
        constraint = np.full(int(labels.max(initial=0)) // 2 + int(leaders.max(initial=0)) + 1, -1)
        constraint[leaders] = problem.constraints.islands + np.arange(len(leaders))
        found = constraint[np.maximum(labels // 2 - injections, 0)]
        return np.where(labels < 2 * injections, labels, np.where(found < 0, -1, 2 * (injections + found) + labels % 2))

    label, constant = renumber(classifier.labels), renumber(classifier.always)
    bounds, limits = constant[(constant >= 0) & (constant < 2 * injections)], constant[constant >= 2 * injections]
    state[bounds // 2] = np.where(bounds % 2, AT_UPPER, AT_LOWER)

    *hidden, (weight, bias) = classifier.layers
    hidden[0] = hidden[0][0] * spread, hidden[0][1]
    tables = [np.vstack([np.column_stack(layer), np.eye(layer[0].shape[1] + 1)[-1]]) for layer in hidden]
    tables[0] = -tables[0]  # and so every layer comes out negated: a unit fires where it is negative
    tables.append(np.column_stack([weight, bias])[label >= 0])
    flat = np.concatenate([_in_blocks(table) for table in tables])
    weights = padded_zeros(len(flat))
    weights[:] = flat
    fired = np.zeros(-(-len(label) // LANES), dtype=np.int64)
    key = keys_of(constant[constant >= 0])
    return Predictor(
        len(hidden), len(tables[0]), weights, label[label >= 0], key, limits, state, padded_zeros(LANES), fired
    )


def _in_blocks(table: Floats) -> Floats:
    padded = np.pad(table, ((0, -len(table) % LANES), (0, 0)))
    return padded.reshape(-1, LANES, table.shape[1]).transpose(0, 2, 1).ravel()


@compiled
def next_layer(weights: Floats, at: int, hidden: Floats, firing: int) -> Lanes:
    """ReLU and product in one: only the units that fire are read, which is about half."""
    total = zero()
    while firing:
        unit = lowest_bit(firing)
        total = add_scaled(total, hidden[unit], weights, at + unit * LANES)
        firing &= firing - 1
    return total


@compiled
def predict(predictor: Predictor, deviation: Floats, size: int) -> int:
    """The key of the guessed active set."""
    weights, hidden, width, key = predictor.weights, predictor.hidden, predictor.width, predictor.constant_key
    if len(predictor.label) == 0:
        return key
    layer, at = affine(weights, 0, deviation, size), size * LANES
    for _ in range(predictor.layers - 1):
        store(layer, hidden, 0)
        layer, at = next_layer(weights, at, hidden, negatives(layer)), at + width * LANES
    store(layer, hidden, 0)
    for block in range(blocks(len(predictor.label))):
        fired = negatives(next_layer(weights, at + block * width * LANES, hidden, negatives(layer)))
        fired &= (1 << min(LANES, len(predictor.label) - block * LANES)) - 1
        predictor.fired[block] = fired
        while fired:
            key ^= key_of(predictor.label[block * LANES + lowest_bit(fired)])
            fired &= fired - 1
    return key


@compiled
def hint_prediction(predictor: Predictor, hint: Hint) -> None:
    """Spell out the guess that `predict` has just made."""
    injections, constants = len(hint.state), len(predictor.constant_limits)
    for j in range(injections):
        hint.state[j] = predictor.constant_state[j]
    hint.count.limits = 0
    for k in range(-constants, len(predictor.label)):
        if k >= 0 and not (predictor.fired[k // LANES] >> (k % LANES)) & 1:
            continue
        label, limits = predictor.label[k] if k >= 0 else predictor.constant_limits[k], hint.count.limits
        if label < 2 * injections:
            hint.state[label // 2] = AT_UPPER if label % 2 else AT_LOWER
        elif limits == 0 or hint.constraint[limits - 1] != label // 2 - injections:  # never both sides of one limit
            hint.constraint[limits], hint.side[limits] = label // 2 - injections, 1.0 if label % 2 else -1.0
            hint.count.limits += 1
