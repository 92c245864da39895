"""Which idle units are worth clearing a run again for: one of each kind, and those that promise most."""

from collections.abc import Sequence

import numpy as np

from pima_core.analysis.events import beyond_rounding, lacking_mw
from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.progress import Progress
from pima_core.simulation.idle_units import Candidate, IdleUnits
from pima_core.simulation.recommitted import Recommitted

_LEVELS = np.linspace(0.0, 1.0, 5)[:, None]  # of the range from a unit's minimum to its maximum


def identical(idle: IdleUnits, candidates: Sequence[Candidate]) -> list[list[Candidate]]:
    """Groups with one bus and one schedule, and the same costs and limits throughout the span."""
    fleet, first, rows = idle.fleet, idle.run.first_hour, np.array([each.row for each in candidates])
    stated = [each[rows] for each in vars(fleet).values() if each is not None]
    quick_rows = first.quick_starts.rows if first.quick_starts else rows[:0]
    stated += [first.case.generators.bus[rows], np.isin(rows, first.uncertain_rows), np.isin(rows, quick_rows)]
    schedules = np.array([[*each.old.on, *each.old.was_on, *each.new.on] for each in candidates])
    kinds = _kinds(np.column_stack([*stated, _kinds(schedules)]))
    for interval in idle.span:
        hour = idle.run.markets[interval]
        table, eligible = hour.case.generators, [each.counts(hour.case) for each in hour.rules.reserves]
        dated = np.array([table.min_mw, table.max_mw, table.ramp_30, *eligible])[:, rows]
        kinds = _kinds(np.column_stack([kinds, dated.T, _offers(hour, rows)[1].T]))
    return [[candidates[at] for at in np.flatnonzero(kinds == kind).tolist()] for kind in dict.fromkeys(kinds.tolist())]


def promise(idle: IdleUnits, units: Sequence[Recommitted], progress: Progress) -> Floats:
    """(units,) $ that each would earn in the mean at the run's prices, less its starts. It only serves to choose.

    Where a scenario lacks less than a unit can give, the scarcity price would not last, so only that share counts.
    """
    rows, longest = np.array([each.row for each in units]), max((each.intervals for each in units), key=len)
    longest = [each for each in longest if each <= max(unit.added[-1] for unit in units)]
    dollars = np.array([each.start_saved - sum(map(each.switching, each.intervals)) for each in units])
    added, counts = [set(each.added) for each in units], idle.run.about.counts
    done, total = 0, sum(counts[each] for each in longest)
    for interval, _, result in idle.run.cleared(longest):
        progress("Choosing units", done, total)
        done += len(result)
        if (on := np.array([interval in each for each in added])).any():
            dollars[on] += interval.length * _earnings(result, rows[on]) / counts[interval]
    return dollars


def _earnings(result: Result, rows: Ints) -> Floats:
    """(rows,) $/h, summed over the scenarios in which each has neither failed nor been started."""
    hour, table = result.hour, result.hour.case.generators
    (outputs, costs), lmp = _offers(hour, rows), result.lmp(table.bus[rows])
    ramp = np.where(table.ramp_30 > 0, table.ramp_30, np.inf)[rows]
    reserves = hour.rules.reserves
    reach = np.array([np.where(each.counts(hour.case)[rows], ramp * each.minutes / 30, 0.0) for each in reserves])
    best = np.full(lmp.shape, -np.inf)
    for output, cost in zip(outputs, costs, strict=True):
        earned = lmp * output - cost
        if reserves:
            room = np.where(hour.rules.reserve_signs[:, None] > 0, outputs[-1] - output, output - outputs[0])
            earned += result.reserve_prices() @ np.minimum(reach, room)
        best = np.maximum(best, earned)
    lacking = (lacking_mw(result) + beyond_rounding(result.overload_mw + result.ramp_excess_mw))[:, None]
    best *= np.where((lacking > 0) & (best > 0), np.minimum(lacking / outputs[-1], 1.0), 1.0)
    failed = np.zeros((len(result), len(table)), dtype=bool)
    failed[:, list(hour.uncertain_rows)] = result.inputs[:, hour.input_columns.units] <= 0
    return np.asarray(np.nansum(best * ~(failed | result.running())[:, rows], axis=0))


def _offers(hour: Hour, rows: Ints) -> tuple[Floats, Floats]:
    """(levels, rows) MW, and the $/h that they cost."""
    table = hour.case.generators
    outputs = np.zeros((len(_LEVELS), len(table)))
    outputs[:, rows] = table.min_mw[rows] + _LEVELS * (table.max_mw[rows] - table.min_mw[rows])
    return outputs[:, rows], table.costs.at(outputs)[:, rows]


def _kinds(traits: Floats) -> Ints:
    """A number for each row, equal for equal rows."""
    known: dict[bytes, int] = {}
    return np.array([known.setdefault(row.tobytes(), len(known)) for row in traits])
