"""The method as published: the classifier's guess and the ESE, with no certificate and no repair.

It exists to be measured. Its answers are deliberately not a `Result`, so they cannot reach a run.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.learning.classifier import Classifier
from pima_core.learning.labels import label_count
from pima_core.market.hour import Hour


class Uncertified(NamedTuple):
    binds: Bools  # (scenarios, labels) the guess
    output: Floats  # (scenarios, injections) MW
    lmp: Floats  # (scenarios, buses) $/MWh
    singular: Bools  # (scenarios,) the guessed system has no solution, and its least-squares one stands in


def guess_and_solve(classifier: Classifier, hour: Hour, inputs: Floats) -> Uncertified:
    if classifier.fingerprint != hour.fingerprint:
        raise InputError(hour.case.source, "the classifier was trained for another hour")
    network, count = hour.network, len(hour.injections)
    fired = classifier.predict(inputs)
    binds = np.zeros((len(inputs), label_count(hour)), dtype=bool)
    binds[:, classifier.always], binds[:, classifier.labels] = True, fired

    sides = binds.reshape(len(inputs), -1, 2)
    branches = np.flatnonzero(sides[:, count:].any(axis=(0, 2)))
    price_rows = np.vstack([network.membership.toarray(), -network.ptdf_rows(branches)])  # equation (5)
    rows = price_rows @ sparse.csc_array(hour.injections.placement)
    base = price_rows @ hour.injections.fixed_load
    base[len(network.reference) :] += network.loop_flow[branches]

    output, multipliers = np.zeros((len(inputs), count)), np.zeros((len(inputs), len(rows)))
    singular = np.zeros(len(inputs), dtype=bool)
    _, first, pattern = np.unique(np.pad(fired, ((0, 0), (0, 1))), axis=0, return_index=True, return_inverse=True)
    for number, example in enumerate(sides[first]):
        alike, limits = np.flatnonzero(pattern == number), example[count + branches]
        active = np.flatnonzero(np.concatenate([np.ones(len(network.reference), dtype=bool), limits.any(axis=1)]))
        bound = np.where(limits[:, 1], network.upper[branches], network.lower[branches])
        target = base[active] - np.concatenate([np.zeros(len(network.reference)), bound])[active]
        solved = _solve_ese(hour, example[:count], rows[active], target, inputs[alike])
        output[alike], multipliers[np.ix_(alike, active)], singular[alike] = solved
    return Uncertified(binds, output, multipliers @ price_rows, singular)


def _solve_ese(hour: Hour, binds: Bools, rows: Floats, target: Floats, inputs: Floats) -> tuple[Floats, Floats, Bools]:
    """Equations (11) for scenarios that share a guess: `rows @ output = target`, and free injections at their price."""
    injections = hour.injections
    lower, upper = injections.bounds(inputs)
    free = ~binds.any(axis=1) & ~injections.pinned
    curved, flat = free & (injections.quadratic > 0), free & (injections.quadratic == 0)
    response = 0.5 / injections.quadratic[curved]
    output = np.where(free, 0.0, np.where(binds[:, 1], upper, lower))
    output[:, curved] = -injections.linear[curved] * response

    hessian, marginals = (rows[:, curved] * response) @ rows[:, curved].T, np.count_nonzero(flat)
    system = np.block([[hessian, rows[:, flat]], [rows[:, flat].T, np.zeros((marginals, marginals))]])
    known = np.hstack([target - output @ rows.T, np.tile(injections.linear[flat], (len(inputs), 1))])
    solution = np.linalg.lstsq(system, known.T, rcond=1e-13)[0].T
    multipliers, output[:, flat] = solution[:, : len(rows)], solution[:, len(rows) :]
    output[:, curved] += multipliers @ rows[:, curved] * response
    return output, multipliers, np.abs(solution @ system - known).max(axis=1) > 1e-4
