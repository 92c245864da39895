"""The method as published: the classifier's guess and the ESE, with no certificate and no repair.

It exists to be measured. Its answers are deliberately not a `Result`, so they cannot reach a run.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.learning.classifier import Classifier
from pima_core.learning.labels import Labels, first_labels, step_edges
from pima_core.market.hour import Hour
from pima_core.market.prices import limit_rows


class Uncertified(NamedTuple):
    labels: Labels  # the guess
    output: Floats  # (scenarios, injections) MW
    lmp: Floats  # (scenarios, buses) $/MWh
    singular: Bools  # (scenarios,) the guessed system has no solution, and its least-squares one stands in


class _System(NamedTuple):
    """`rows @ output = target`, for the injections and then the steps of overloads and shortages."""

    rows: Floats
    target: Floats  # (scenarios, rows)
    quadratic: Floats
    linear: Floats  # (scenarios, columns)
    held: Floats  # (scenarios, columns) MW; zero for a free column
    free: Bools


def guess_and_solve(classifier: Classifier, hour: Hour, inputs: Floats) -> Uncertified:
    if classifier.fingerprint != hour.fingerprint:
        raise InputError(hour.case.source, "the classifier was trained for another hour")
    fired, islands = classifier.predict(inputs), len(hour.network.reference)
    output, lmp = np.zeros((len(inputs), len(hour.injections))), np.zeros((len(inputs), len(hour.case.buses)))
    singular, (first_limit, first_step) = np.zeros(len(inputs), dtype=bool), first_labels(hour)
    _, first, pattern = np.unique(np.pad(fired, ((0, 0), (0, 1))), axis=0, return_index=True, return_inverse=True)
    for number, example in enumerate(fired[first]):
        alike, labels = np.flatnonzero(pattern == number), np.union1d(classifier.always, classifier.labels[example])
        keys = labels[(labels >= first_limit) & (labels < first_step)] - first_limit
        keys = keys[np.diff(keys // 2, append=-1) != 0]  # of two sides, the upper
        solved, multipliers, singular[alike] = _solve_ese(_system(hour, labels, keys, inputs[alike]))
        output[alike] = solved[:, : output.shape[1]]
        lmp[alike] = multipliers[:, :islands] @ hour.balance_weights
        lmp[alike] -= multipliers[:, islands:] @ hour.limits.ptdf_rows(keys // 2)  # equation (5)
    return Uncertified(
        Labels(classifier.labels, fired, classifier.always, np.zeros(fired.shape[1])), output, lmp, singular
    )


def _system(hour: Hour, labels: Ints, keys: Ints, inputs: Floats) -> _System:
    """For scenarios in which `labels` bind. `keys` are those of limits, counted from the first."""
    injections, limits, weights = hour.injections, hour.limits, hour.balance_weights
    numbers, side, element = keys // 2, 2.0 * (keys % 2) - 1, limits.element(keys // 2)
    lower_limit, upper_limit = limits.bounds(numbers)
    unloaded = np.tile(limits.flow_weights(numbers) @ hour.network.flows(-injections.fixed_load), (len(inputs), 1))
    reserve = element - limits.reserves.start
    unloaded[:, reserve >= 0] = injections.headroom(inputs)[:, reserve[reserve >= 0]]
    demand = np.tile(weights @ injections.fixed_load - 2 * hour.losses.total, (len(inputs), 1))

    lower, upper, linear = injections.offers(inputs)
    at_lower, at_upper = np.isin(np.arange(2 * len(injections)), labels).reshape(-1, 2).T
    free = ~(at_lower | at_upper | injections.pinned)
    most_steps = step_edges(hour, element[:0]).shape[1] - 1
    steps = [
        (each, place, *step) for each in np.unique(element).tolist() for place, step in enumerate(limits.steps(each))
    ]
    owner, place, width, price = np.reshape(steps, (-1, 4)).T
    in_use, full = (np.isin(first_labels(hour)[1] + 2 * (owner * most_steps + place) + bit, labels) for bit in (0, 1))
    balance = np.pad(weights @ injections.placement, ((0, 0), (0, len(steps))))
    return _System(
        rows=np.vstack([balance, np.hstack([-limit_rows(hour, numbers), side[:, None] * (element[:, None] == owner)])]),
        target=np.hstack([demand, unloaded - np.where(side > 0, upper_limit, lower_limit)]),
        quadratic=np.pad(injections.quadratic, (0, len(steps))),
        linear=np.hstack([linear, np.tile(price, (len(inputs), 1))]),
        held=np.hstack(
            [
                np.where(free, 0.0, np.where(at_upper, upper, lower)),
                np.tile(np.where(full, width, 0.0), (len(inputs), 1)),
            ]
        ),
        free=np.concatenate([free, in_use & ~full]),
    )


def _solve_ese(system: _System) -> tuple[Floats, Floats, Bools]:
    """Equations (11): the rows hold, and free columns are at their price. Returns outputs, multipliers and failures."""
    rows, output = system.rows, system.held.copy()
    curved, flat = system.free & (system.quadratic > 0), system.free & (system.quadratic == 0)
    response = 0.5 / system.quadratic[curved]
    output[:, curved] = -system.linear[:, curved] * response

    hessian, marginals = (rows[:, curved] * response) @ rows[:, curved].T, np.count_nonzero(flat)
    matrix = np.block([[hessian, rows[:, flat]], [rows[:, flat].T, np.zeros((marginals, marginals))]])
    known = np.hstack([system.target - output @ rows.T, system.linear[:, flat]])
    solution = np.linalg.lstsq(matrix, known.T, rcond=1e-13)[0].T
    multipliers, output[:, flat] = solution[:, : len(rows)], solution[:, len(rows) :]
    output[:, curved] += multipliers @ rows[:, curved] * response
    return output, multipliers, np.abs(solution @ matrix - known).max(axis=1) > 1e-4
