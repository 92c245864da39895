"""A table of times and values, long or wide, as a Series."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.limits import File
from pima_core.formats.tables import Table, read_table
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.clock import DAY, HOUR, midnight, zone_of
from pima_core.formats.timeseries.clock_changes import contradiction, dropped_hours
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.day_rows import with_a_row_per_time
from pima_core.formats.timeseries.intervals import Rows, signal_of
from pima_core.formats.timeseries.labels.header import SERIES_TABLE, split_remarks
from pima_core.formats.timeseries.labels.publishers import publisher_of
from pima_core.formats.timeseries.labels.units import MW, Unit, unit_in, unit_named
from pima_core.formats.timeseries.labels.wording import is_record_keeping, words
from pima_core.formats.timeseries.labels.zones import zone_named
from pima_core.formats.timeseries.layout import Layout
from pima_core.formats.timeseries.long_table import name_columns
from pima_core.formats.timeseries.quantities import Quantity, find_quantities, numeric_columns, unit_column
from pima_core.formats.timeseries.rows import chosen_rows, remark_rows
from pima_core.formats.timeseries.series import Reading, Series
from pima_core.formats.timeseries.stamps import DateOrder
from pima_core.formats.timeseries.times.agreement import agreed_timeline
from pima_core.formats.timeseries.times.columns import Role, TimeColumn, find_time_columns, gives_times_of_day
from pima_core.formats.timeseries.times.edges import edge_of
from pima_core.formats.timeseries.times.timeline import Timeline
from pima_core.formats.timeseries.times.timelines import read_timelines

_PREVAILING_TIME = {"ept", "cpt", "mpt", "ppt"}


def is_series(table: Table) -> bool:
    """Whether a table's rows have dates."""
    if not len(table):
        return False
    columns = find_time_columns(_context(table, Layout(), None))
    roles = {column.role for column in columns}
    return Role.DATE in roles or {Role.YEAR, Role.MONTH, Role.DAY} <= roles


def read_series(
    file: File,
    source: str = "",
    timezone: str | ZoneInfo | None = None,
    date_order: DateOrder | None = None,
    day: dt.date | None = None,
    layout: Layout | None = None,
) -> Series:
    """Read stamps that state no zone as local time in `timezone`: by default a known publisher's own, else UTC.

    A table that has hours but no dates describes `day`. `layout` overrides what would be told from the file.
    """
    return series_of(read_table(file, source, SERIES_TABLE), timezone, date_order, day, layout)


def series_of(
    table: Table,
    timezone: str | ZoneInfo | None = None,
    date_order: DateOrder | None = None,
    day: dt.date | None = None,
    layout: Layout | None = None,
) -> Series:
    """As `read_series`, for a table that was read as a SERIES_TABLE."""
    if not len(table):
        raise InputError(table.source, "there are no rows below the header")
    context = replace(_context(table, layout or Layout(), timezone), date_order=date_order, day=day)
    time_columns = find_time_columns(context)
    if not gives_times_of_day(time_columns) and (long := with_a_row_per_time(context.table)):
        context = replace(context, table=long)
        time_columns = find_time_columns(context)
    table = context.table
    timeline, notices = _timeline(context, time_columns)
    rows = _rows(context, timeline)

    others = [column for column in table.columns if column not in {each.heading for each in time_columns}]
    numeric = numeric_columns(table, others)
    texts = [column for column in others if column not in numeric]
    if units_column := unit_column(table, texts):
        texts.remove(units_column)
    remarks = remark_rows(table, timeline, numeric)
    data = np.flatnonzero(~remarks)
    sound = np.setdiff1d(data, list(rows.faults)).astype(np.int64)
    labels = name_columns(context, numeric, texts, sound, rows.first[sound]) if len(sound) else []
    quantities = find_quantities(context, numeric, texts, labels, data)

    signals, units = {}, {}
    for name, quantity in quantities.by_name.items():
        unit = units[name] = _unit(context, name, quantity, units_column)
        values: Floats = numeric[quantity.column] * unit.factor
        if signal := signal_of(context, rows, name, quantity, values, unit.energy):
            signals[name] = signal
    if not (names := tuple(name for name in quantities.names() if name in signals)):
        raise rows.faults.get(data[0]) or table.error(data[0], "", "this time does not exist: the clock skips it")
    if doubt := contradiction(context, rows, numeric.values(), signals.values()):
        if context.layout.section:  # a study's zone is its market's, and says nothing of this file
            raise context.error(doubt)
        notices.append(doubt.partition(":")[0] + ", so it may keep another clock")
    else:
        notices += dropped_hours(context, rows, numeric.values())

    notices += _ignored("column", quantities.ignored) + _ignored(
        table.line_word, table.lines[remarks], ", with no data"
    )
    totals = [name for name in signals if name not in names and quantities.by_name[name].listed]
    notices += [f"left out {name}, the total of the others" for name in totals]
    aliases = {key: name for key, name in quantities.aliases().items() if name in signals}
    zone = zone_of(timezone or context.publisher.home)
    reading = _reading(context, timeline, units)
    return Series(table, zone, names, signals, aliases, (*table.notices, *notices), reading)


def _context(table: Table, layout: Layout, timezone: str | ZoneInfo | None) -> Context:
    table, remarks = split_remarks(table)
    publisher = publisher_of(table)
    local: dt.tzinfo = zone_of(timezone or publisher.home)
    if layout.timezone:
        local = zone_named(layout.timezone, local) or zone_of(layout.timezone)
    return Context(chosen_rows(table, layout), remarks, publisher, layout, local)


def _timeline(context: Context, columns: list[TimeColumn]) -> tuple[Timeline, list[str]]:
    """When each row applies, with notices."""
    layout = context.layout
    timeline, witnesses = agreed_timeline(context, read_timelines(context, columns))
    edge, notices = layout.stamps or timeline.edge or edge_of(context, timeline, bool(witnesses)), []
    if edge is None:
        doubt = "the stamps start one step after midnight, so they may begin or end their intervals"
        advice = f'set {layout.key("stamps")} to "beginning" or "ending"'
        if context.day:
            raise context.error(f"{doubt}: {advice}", timeline.columns[-1])
        edge, notices = "beginning", [f"{doubt}: a study must {advice}"]
    if layout.step:
        timeline = replace(timeline, length=np.full(len(context.table), round(layout.step * 60.0), float))
    timeline = replace(timeline, edge=edge)
    used = {column for each in (timeline, *witnesses) for column in each.columns}
    unused = [each.heading for each in columns if each.role in (Role.DATE, Role.CLOCK) and each.heading not in used]
    notices += _ignored("column", [heading for heading in unused if not is_record_keeping(heading) and not layout.time])
    if not witnesses and _is_the_day_on_its_own_clock(context, timeline):
        advice = f"give the study the market's timezone, or set {layout.key('timezone')} to convert it"
        notices.append(
            f"the file holds just {context.day} in {timeline.zone}, and serves for that day in UTC: {advice}"
        )
        timeline = replace(timeline, zone=None)
    return timeline, notices


def _is_the_day_on_its_own_clock(context: Context, timeline: Timeline) -> bool:
    """Whether a study in UTC, which is no market's zone, is given exactly its day in a market's prevailing time."""
    if not (context.day and str(context.local) == "UTC" and _PREVAILING_TIME.intersection(words(timeline.label))):
        return False
    since_midnight = timeline.wall[timeline.known] - (timeline.edge == "ending") - midnight(context.day)
    return timeline.zone is not None and bool(0 <= since_midnight.min() < HOUR and since_midnight.max() < DAY)


def _rows(context: Context, timeline: Timeline) -> Rows:
    table = context.table
    misfits = np.flatnonzero(np.isin(table.lines, list(table.misfits))).tolist()
    faults = {row: table.error(row, "", table.misfits[table.lines[row]]) for row in misfits}
    return Rows(timeline, *timeline.utc(context.local), dict(timeline.faults) | faults)


def _unit(context: Context, name: str, quantity: Quantity, units_column: str | None) -> Unit:
    """The user's word, else the one unit that the file states for a quantity, else MW."""
    layout, table = context.layout, context.table
    if layout.unit:
        if (unit := unit_named(layout.unit)) is None:
            raise context.error(f'{layout.key("unit")} is "{layout.unit}", which is no unit of power or energy')
        return unit
    cells = table.take(quantity.rows).distinct(units_column)[0] if units_column else []
    own = [unit_named(cell) or unit_in(cell) for cell in cells] + [None if unit_named(name) else unit_in(name)]
    stated = sorted({unit for unit in (*context.remarks.units(quantity.column), *own) if unit})
    if len({unit.factor for unit in stated}) > 1:
        cause = f"{name} is said to be in {stated[0].name} and in {stated[-1].name}: set {layout.key('unit')}"
        raise context.error(cause, quantity.column)
    unit = max(stated, key=lambda each: each.energy, default=MW)
    return Unit("MW, which NYISO heads MWh") if unit.name == "MWh" and context.publisher.mwh_means_mw else unit


def _reading(context: Context, timeline: Timeline, units: dict[str, Unit]) -> Reading:
    zone = "the zones that its rows state" if timeline.has_offsets and len(timeline.columns) < 2 else None
    return Reading(
        timeline.label, zone or str(timeline.zone or context.local), timeline.edge == "ending", timeline.dated, units
    )


def _ignored(kind: str, which: list[str] | Ints, why: str = "") -> list[str]:
    shown = listed([str(each) for each in which])
    return [f"ignored the {kind}{'s' * (len(which) > 1)} {shown}{why}"] if len(which) else []
