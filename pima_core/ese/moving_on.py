"""Moving a kernel on to another interval by writing over its numbers, where the two have the same columns and rows.

That is the usual case: loads, costs, bounds and limits change, and the grid and the units in service do not.
"""

import numpy as np

from pima_core.ese.kernel import Kernel
from pima_core.ese.problem.columns import fill_columns
from pima_core.ese.problem.network import fill_flows, placement_of
from pima_core.ese.problem.rows import Elements, elements_of, fill_bases, fill_entries, standing_sides
from pima_core.ese.problem.scenario import fill_inputs
from pima_core.ese.settle.settlement import fill_accounts
from pima_core.market.hour import Hour


def same_grid(hour: Hour, other: Hour) -> bool:
    """Whether the two have one topology, and limits on the same flows after the same outages."""
    limits, others = hour.limits, other.limits
    return limits.rows is others.rows and (
        not limits.outages or np.array_equal(np.isfinite(limits.emergency), np.isfinite(others.emergency))
    )


def move_on(kernel: Kernel, before: Hour, hour: Hour) -> bool:
    """False if `hour` has other columns or rows than `before`. The kernel is then of no more use."""
    columns, elements = kernel.columns, kernel.elements
    if not same_grid(hour, before) or _layout(hour) != _layout(before) or not fill_columns(columns, hour):
        return False
    if not _same_ratings(hour, before):
        if not _same_twins(elements, rated := elements_of(hour)):
            return False
        elements.lower[:], elements.upper[:], elements.emergency[:] = rated.lower, rated.upper, rated.emergency
    fill_flows(kernel.grid, hour)
    fill_bases(kernel.rows, hour)
    fill_accounts(kernel.accounts, hour, columns)
    if (
        hour.injections.placement is not before.injections.placement
        or hour.rules.losses
        or before.rules.losses
        or hour.rules.reserves
    ):
        kernel.grid.placement.share[:] = placement_of(hour, columns.injection).share
        fill_entries(kernel.rows, hour, columns)
    if hour.rules.reserves or hour.injections.moving:
        fill_inputs(kernel.inputs, hour, columns)
    # Both screens prove their claims from the numbers that they were built for, so they are switched off.
    kernel.price_screen.allowance[: kernel.price_screen.blocks] = -np.inf
    kernel.flow_screen.radius[-1] = -1.0
    kernel.work.extent.is_behind = 1
    return True


def _layout(hour: Hour) -> tuple[object, ...]:
    """All that the kernel takes from an hour and that `move_on` does not write."""
    injections, moving, rules = hour.injections, hour.injections.moving, hour.rules
    arrays = [injections.generator, injections.dc_line, injections.input, injections.upper_gain != 0]
    arrays += [injections.placement.indices, injections.placement.indptr, standing_sides(hour)]
    arrays += [moving.injections, moving.table.pieces["zone"], np.array(moving.table.ramp_price)] if moving else []
    arrays += [hour.batteries.is_planned] if hour.batteries else []
    kinds = injections.units, injections.batteries, injections.farms, injections.shed, hour.input_columns
    return [each.tobytes() for each in arrays], kinds, rules.overload, [each.shortage for each in rules.reserves]


def _same_ratings(hour: Hour, other: Hour) -> bool:
    return hour.network is other.network and hour.rules.rating_factor == other.rules.rating_factor


def _same_twins(elements: Elements, others: Elements) -> bool:
    return np.array_equal(elements.first_twin, others.first_twin) and np.array_equal(
        elements.twin_share, others.twin_share
    )
