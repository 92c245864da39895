"""One quantity's rows as intervals of time. A faulty row becomes a defect of the time that it stands for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.tables import Table
from pima_core.formats.timeseries.clock import DAY, HOUR, place_in_time, readings
from pima_core.formats.timeseries.coarser import coarser_steps
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.quantities import Quantity
from pima_core.formats.timeseries.series import Defect, Signal
from pima_core.formats.timeseries.times.timeline import Timeline, usual_step


@dataclass(frozen=True, eq=False)
class Rows:
    """What holds for all quantities of a table."""

    timeline: Timeline
    first: Ints  # `Timeline.utc`
    second: Ints
    faults: dict[int, InputError]


def signal_of(
    context: Context, rows: Rows, name: str, quantity: Quantity, values: Floats, energy: bool
) -> Signal | None:
    """`values` has one for each row of the table, in MW, or in MWh if `energy`. None if no row has a time."""
    timeline = rows.timeline
    timed = quantity.rows[timeline.known[quantity.rows]]
    used, times, filled = place_in_time(rows.first[timed], rows.second[timed])
    if not len(used):
        return None
    order = np.argsort(times, kind="stable")
    kept, times = timed[used[order]], times[order]
    is_new = np.diff(times, prepend=times[0] - 1) > 0
    interval_of, firsts = np.cumsum(is_new) - 1, kept[is_new]
    ending = timeline.edge == "ending"
    lengths, own = _lengths(times[is_new], timeline.length[firsts], ending)
    start = times[is_new] - lengths * ending
    stop = start + lengths

    defects = list(_untimed(context, rows, quantity.rows, int(np.median(own))))
    earlier = firsts[interval_of]
    conflicts = (values[kept] != values[earlier]) & ~(np.isnan(values[kept]) & np.isnan(values[earlier]))
    for i in np.flatnonzero(conflicts | np.isin(kept, list(rows.faults))):
        error = rows.faults.get(kept[i]) or _conflict(context, name, quantity.column, kept[i], earlier[i])
        defects.append(Defect(int(start[interval_of[i]]), int(stop[interval_of[i]]), error))
    megawatts = values[firsts] * (HOUR / own if energy else 1.0)
    if (blank := _blank(context.table, quantity.column, firsts, values)).any():
        on_its_clock = start + (timeline.wall[firsts].astype(np.int64) - times[is_new])
        for sharing, filled_row, step in coarser_steps(on_its_clock, blank):
            megawatts[sharing] = values[firsts[filled_row]] * (HOUR / step if energy else 1.0)
    return Signal(start, stop, megawatts, firsts, quantity.column, filled - ending, tuple(defects))


def _blank(table: Table, column: str, rows: Ints, values: Floats) -> Bools:
    """Which of `rows` have an empty cell, unless all have."""
    blank = np.isnan(values[rows])
    if blank.all() or not blank.any():
        return np.zeros(len(rows), bool)
    cells, cell_of = table.distinct(column)
    return np.asarray(blank & np.array([cell.lower() in ("", "nan") for cell in cells])[cell_of[rows]])


def _lengths(times: Ints, stated: Floats, ending: bool) -> tuple[Ints, Ints]:
    """How long each value holds, and how long its own interval is, without any gap that it bridges.

    Unless its length is stated, a value holds until the next stamp if that is within an hour, and otherwise for the
    usual step. Where stamps end their intervals, it holds back to the stamp before.
    """
    if ending:
        lengths, own = _lengths(-times[::-1], stated[::-1], ending=False)
        return lengths[::-1], own[::-1]
    gaps = np.append(np.diff(times), np.iinfo(np.int64).max)
    before, after = np.append(0, gaps[:-1]), np.append(gaps[1:], 0)
    steady_before = (before == np.append(0, before[:-1])) & (before > 0) & (before <= HOUR)
    step = np.where(steady_before, before, min(HOUR, usual_step(times)))
    own = np.where((gaps <= HOUR) & ((gaps == before) | (gaps == after)), gaps, np.minimum(gaps, step))
    given = np.minimum(gaps, np.nan_to_num(stated).astype(np.int64))
    return np.where(given > 0, given, np.where(gaps <= HOUR, gaps, step)), np.where(given > 0, given, own)


def _conflict(context: Context, name: str, column: str, row: int, earlier: int) -> InputError:
    table, key = context.table, context.layout.key
    cause = f"{name} already has another value for this time, on {table.place(earlier)}"
    return table.error(row, column, f"{cause}; if another column tells them apart, use {key('where')} or {key('time')}")


def _untimed(context: Context, rows: Rows, own_rows: Ints, step: int) -> Iterator[Defect]:
    """A row without a time spoils the gap between its neighbours, or else its date, or else the neighbour's time."""
    timeline = rows.timeline
    timed = own_rows[timeline.known[own_rows]]
    starts = rows.first[timed] - step * (timeline.edge == "ending")
    for row in own_rows[~timeline.known[own_rows]].tolist():
        after = int(timed.searchsorted(row))
        neighbours = starts[max(after - 1, 0) : after + 1]
        start, stop = int(neighbours.min()) + step, int(neighbours.max())
        if np.isfinite(timeline.date[row]) and not 0 < stop - start <= DAY:
            midnights = np.array([0, DAY]) + int(timeline.date[row])
            start, stop = readings(midnights, timeline.zone or context.local)[0].tolist()
        elif stop <= start:
            start, stop = stop, stop + 1
        yield Defect(start, stop, rows.faults[row])
