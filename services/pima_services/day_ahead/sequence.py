"""Hours in sequence: ramps and batteries make each hour start from the state that the hour before leaves.

The *state* is the last inputs of such an hour: the outputs of the units with ramp limits, then the batteries' charges.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.formats.study.inputs import DayInputs
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.market.result import Result
from pima_core.optimization.battery_bids import with_default_bids
from pima_core.optimization.commitment.ramps import hour_ramps
from pima_core.optimization.optimum import solve_forecast, solve_scenarios

DECIMALS = 3  # of the expected state, which is part of an hour's fingerprint


def ramps_by_hour(inputs: DayInputs, schedule: Bools, hours: Mapping[int, Hour]) -> dict[int | None, Ramps]:
    """Empty if no limit can bind. Every hour lists the same units, so that a run has one set of columns.

    The output before the first of consecutive `hours` is unknown, unless the study gives it for midnight.
    """
    ramps, unknown = {}, np.full(schedule.shape[1], np.nan)
    for number, hour in hours.items():
        units, before, after = inputs.units, hours.get(number - 1), hours.get(number + 1)
        if before is None and number > 0:
            units = replace(units, initial_mw=unknown, initial_hours=np.where(schedule[number - 1], 1, -1))
        if after is None and number + 1 < len(schedule):
            after = inputs.hour(number + 1, schedule[number + 1])
        ramps[number] = hour_ramps(units, before, hour, after, np.zeros_like(unknown), inputs.study.penalties.ramp)
    rows = np.unique(np.concatenate([each.rows for each in ramps.values()]))
    return {number: _widened(each, rows) for number, each in ramps.items()} if len(rows) else {}


def batteries_by_hour(
    batteries: Batteries, hours: Mapping[int | None, Hour], report: Callable[[], None]
) -> dict[int | None, Batteries]:
    """With the bids that are not given taken from the prices at the forecast, without batteries or ramps."""
    if not np.isnan([batteries.bid, batteries.offer]).any():
        return dict.fromkeys(hours, batteries)
    prices = []
    for hour in hours.values():
        report()
        prices.append(solve_forecast(hour).lmp(batteries.bus)[0])
    return dict(zip(hours, with_default_bids(batteries, np.array(prices)), strict=True))


def in_sequence(
    hours: Mapping[int | None, Hour],
    ramps: Mapping[int | None, Ramps],
    batteries: Mapping[int | None, Batteries],
    report: Callable[[], None],
) -> dict[int | None, Hour]:
    """The hours with their ramps and batteries, each expecting the state that the forecast leads to."""
    linked: dict[int | None, Hour] = {}
    before = None
    for key, hour in hours.items():
        report()
        limits, stores = ramps.get(key), batteries.get(key)
        if before is not None:
            forecast = solve_scenarios(before, before.expected[None])
            previous, charge = (part[0].round(DECIMALS) for part in _outputs_and_charges(forecast))
            limits = limits and replace(limits, previous=np.where(np.isnan(previous), _minimum(before), previous))
            stores = stores and replace(stores, charge=np.minimum(charge, stores.mwh))
        before = linked[key] = replace(hour, ramps=limits).with_batteries(stores)
    return linked


def has_state(hour: Hour) -> bool:
    return bool(hour.ramps or hour.batteries)


def with_state(hour: Hour, inputs: Floats, before: Result | None = None) -> Floats:
    """(scenarios, hour.inputs): `inputs`, with the state that each scenario's hour `before` leaves, or the first.

    After an infeasible hour, units start from their output at the forecast, and batteries hold what they held.
    """
    if not has_state(hour):
        return inputs
    columns, whole = hour.input_columns, np.empty((len(inputs), len(hour.expected)))
    whole[:, : columns.previous.start] = inputs[:, : columns.previous.start]
    if before is None:
        whole[:, columns.previous.start :] = hour.expected[columns.previous.start :]
    else:
        whole[:, columns.previous], whole[:, columns.charges] = _outputs_and_charges(before)
        whole[~before.feasible, columns.previous] = hour.expected[columns.previous]
    return whole


def _outputs_and_charges(result: Result) -> tuple[Floats, Floats]:
    """(scenarios, ramps.rows) MW, NaN where infeasible, and (scenarios, batteries) MWh at the end of the hour."""
    hour, charges = result.hour, result.inputs[:, result.hour.input_columns.charges]
    if hour.batteries:
        charges = hour.batteries.charge_after(charges, np.nan_to_num(result.battery_output()))
    if not hour.ramps:
        return np.empty((len(result), 0)), charges
    outputs = np.maximum(result.ramped_output, np.minimum(_minimum(hour), 0.0))  # not -1e-13 MW
    outputs[:, np.isin(hour.ramps.rows, hour.fast_start_rows)] = 0.0  # to the commitment, these are off
    return outputs, charges


def _minimum(hour: Hour) -> Floats:
    """(ramps.rows,) the least MW that each unit gives."""
    rows = hour.ramps.rows if hour.ramps else np.arange(0)
    return np.where(hour.case.generators.in_service[rows], hour.case.generators.min_mw[rows], 0.0)


def _widened(ramps: Ramps, rows: Ints) -> Ramps:
    """The same limits, listing all of `rows`."""
    columns = np.tile([[0.0], [np.inf], [np.inf], [np.inf]], len(rows))
    columns[:, np.searchsorted(rows, ramps.rows)] = ramps.previous, ramps.up, ramps.down, ramps.ceiling
    previous, up, down, ceiling = columns
    return Ramps(rows, previous, up, down, ceiling, ramps.price)
