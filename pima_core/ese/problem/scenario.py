"""Posing one scenario: it moves bounds, a few linear costs, and the base of each reserve's row."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.ese.problem.columns import Columns, columns_of_injections
from pima_core.market.hour import Hour
from pima_core.market.moving import NO_UNITS, Moved, MovingUnits
from pima_core.market.terms import MOST_MW
from pima_core.native.compiled import compiled


class Inputs(NamedTuple):
    least: Floats  # (inputs,) that each may be
    table: MovingUnits
    piece: Ints  # the column of each of the table's pieces
    battery: Ints  # the columns of the batteries
    window: Floats  # (moving units, 3) that each was last placed for; NaN before the first time
    moved: Moved  # of one scenario
    reserve_base: Floats  # (reserves,) MW: each requirement less the headroom of the units that do not move


def inputs_of(hour: Hour, columns: Columns) -> Inputs:
    injections, column = hour.injections, columns_of_injections(columns)
    table = deepcopy(injections.moving.table) if injections.moving else NO_UNITS
    steady = np.delete(injections.unit_headroom, table.units["unit"], axis=1).sum(axis=1)
    return Inputs(
        least=hour.least_inputs,
        table=table,
        piece=column[injections.moving.pieces] if injections.moving else column[:0],
        battery=column[injections.batteries],
        window=np.full((len(table.units), 3), np.nan),
        moved=table.room_for(1),
        reserve_base=hour.limits.lower[hour.limits.reserves] - steady,
    )


def fill_inputs(inputs: Inputs, hour: Hour, columns: Columns) -> None:
    """Write the numbers of an hour that has the same pieces."""
    own, table = inputs_of(hour, columns), inputs.table
    table.units[:], table.pieces[:], table.reach[:] = own.table.units, own.table.pieces, own.table.reach
    table.sign[:], table.in_reserve[:] = own.table.sign, own.table.in_reserve
    inputs.window[:], inputs.reserve_base[:] = own.window, own.reserve_base


def battery_numbers(hour: Hour, scenarios: Floats) -> Floats:
    """(scenarios, numbers): the lower bounds of the batteries' pieces, the upper ones, and each reserve's headroom."""
    if not hour.batteries:
        return np.zeros((len(scenarios), 0))
    charge = scenarios[:, hour.input_columns.charges]
    with np.errstate(invalid="ignore"):  # the kernel names an input that is no number
        headroom = hour.batteries.headroom(charge, hour.batteries_in_reserve).sum(axis=-1)
        return np.ascontiguousarray(np.hstack([*hour.batteries.bounds(charge), headroom]))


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
