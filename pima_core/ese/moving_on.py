"""Moving a kernel on to another interval by writing over its numbers, where the two have the same columns and rows.

That is the usual case: loads, costs, bounds and limits change, and the grid and the units in service do not.
"""

import numpy as np

from pima_core.ese.kernel import Kernel
from pima_core.ese.problem.columns import UNBOUNDED, Columns, Offers, fill_columns, offers_of
from pima_core.ese.problem.network import fill_flows, placement_of
from pima_core.ese.problem.rows import Elements, elements_of, fill_rows, standing_sides
from pima_core.ese.problem.scenario import inputs_of
from pima_core.ese.settle.settlement import fill_accounts
from pima_core.market.hour import Hour


def same_grid(hour: Hour, other: Hour) -> bool:
    """Whether the two have one topology, and limits on the same flows after the same outages."""
    limits, others = hour.limits, other.limits
    return limits.rows is others.rows and (
        not limits.outages or np.array_equal(np.isfinite(limits.emergency), np.isfinite(others.emergency))
    )


def move_on(kernel: Kernel, before: Hour, hour: Hour) -> bool:
    """False, with the kernel as it was, if `hour` has other columns or rows than `before`."""
    columns, elements = kernel.columns, kernel.elements
    if not same_grid(hour, before) or _layout(hour) != _layout(before):
        return False
    offers, rated = offers_of(hour, columns.injection), elements if _same_ratings(hour, before) else elements_of(hour)
    if not _same_kinds(columns, offers) or not _same_twins(elements, rated):
        return False

    elements.lower[:], elements.upper[:], elements.emergency[:] = rated.lower, rated.upper, rated.emergency
    fill_columns(columns, hour, offers)
    fill_flows(kernel.grid, hour)
    fill_rows(kernel.rows, hour, columns)
    fill_accounts(kernel.accounts, hour, columns)
    if not np.array_equal(hour.injections.placement.data, before.injections.placement.data):
        kernel.grid.placement.share[:] = placement_of(hour, columns.injection).share
    if hour.rules.reserves:
        kernel.inputs.reserve_base[:] = inputs_of(hour, columns).reserve_base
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
    arrays += [moving.injections, np.array(moving.ramp_price)] if moving else []
    kinds = injections.units, injections.batteries, injections.farms, injections.shed, hour.input_columns
    return [each.tobytes() for each in arrays], kinds, rules.overload, [each.shortage for each in rules.reserves]


def _same_ratings(hour: Hour, other: Hour) -> bool:
    return hour.network is other.network and hour.rules.rating_factor == other.rules.rating_factor


def _same_twins(elements: Elements, others: Elements) -> bool:
    return elements is others or (
        np.array_equal(elements.first_twin, others.first_twin)
        and np.array_equal(elements.twin_share, others.twin_share)
    )


def _same_kinds(columns: Columns, offers: Offers) -> bool:
    """Whether the same columns are curved, stiff and unbounded. The basis and the core are sized by those."""

    def kinds(of: Offers) -> bytes:
        traits = of.response > 0, of.rebuilt_within < 0, of.lower <= -UNBOUNDED, of.upper >= UNBOUNDED
        return b"".join(each[: columns.size].tobytes() for each in traits)

    return kinds(columns.offers) == kinds(offers)
