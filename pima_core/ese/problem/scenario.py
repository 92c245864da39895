"""Posing one scenario: it moves bounds, a few linear costs, and the base of each reserve's row."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.ese.problem.columns import Columns, columns_of_injections
from pima_core.market.hour import Hour
from pima_core.market.terms import MOST_MW
from pima_core.native.compiled import compiled


class Inputs(NamedTuple):
    least: Floats  # (inputs,) that each may be
    moving: Ints  # the columns of `Injections.moving`
    moving_units: Ints  # the first column of each of its units
    reserve_base: Floats  # (reserves,) MW: each requirement less the headroom of the units that do not move


def inputs_of(hour: Hour, columns: Columns) -> Inputs:
    moving, nothing = hour.injections.moving, np.zeros(0, dtype=np.int64)
    pieces, units = (moving.injections, moving.units["unit"]) if moving else (nothing, nothing)
    steady, column = np.delete(hour.injections.unit_headroom, units, axis=1).sum(axis=1), columns_of_injections(columns)
    return Inputs(hour.least_inputs, column[pieces], column[units], hour.limits.lower[hour.limits.reserves] - steady)


def moved_numbers(hour: Hour, scenarios: Floats) -> Floats:
    """(scenarios, numbers): the fields of `Moved`, one after the other."""
    if not hour.injections.moving:
        return np.zeros((len(scenarios), 0))
    with np.errstate(invalid="ignore"):  # the kernel names an input that is no number
        return np.ascontiguousarray(
            np.hstack([each.reshape(len(scenarios), -1) for each in hour.injections.moving.at(scenarios)])
        )


def invalid_input(hour: Hour, inputs: Inputs, scenarios: Floats, first: int) -> InputError:
    """Names the first number that `is_valid` refuses. `first` is the caller's number for the first scenario."""
    row, column = np.argwhere(~((scenarios >= inputs.least) & (scenarios < MOST_MW)))[0]
    cause = f"{scenarios[row, column]:g} is not a number of MW from {inputs.least[column]:,.0f} to {MOST_MW:,.0f}"
    return InputError("scenarios", cause, f"row {first + row}, column {hour.inputs[column]}")


@compiled
def is_valid(inputs: Inputs, scenario: Floats) -> bool:
    valid = True
    for k in range(len(scenario)):
        valid &= (scenario[k] >= inputs.least[k]) & (scenario[k] < MOST_MW)
    return valid
