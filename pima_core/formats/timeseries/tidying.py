"""What a study's series may hold beside dates and MW, rewritten so that the reader takes it."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.errors import InputError
from pima_core.formats.tables import Table
from pima_core.formats.tables.stated_units import MONEY
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.labels.header import Remarks, split_remarks
from pima_core.formats.timeseries.labels.wording import span_named
from pima_core.formats.timeseries.stamps import MONTHS

STATES = dict.fromkeys(("on", "true", "yes", "y"), 1.0) | dict.fromkeys(("off", "false", "no", "n"), 0.0)

_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_MONTH = re.compile(rf"(\d{{4}})[-/m](\d\d?)|(\d\d?|{_NAME})[-/ ](\d{{4}})")
_UNDER_MONTH = re.compile(rf"(\d{{4}})[-/m ]?(\d\d?|{_NAME})|(\d\d?|{_NAME})[-/. ](\d{{4}}|(?<=[a-z]-)\d\d)")
_PER_MMBTU = re.compile(r"[\s_,(\[]*(?:in )?(?:\$|usd)[\s_]*(?:/|per)[\s_]*(?:mmbtu|dth)[)\]]?\s*$", re.IGNORECASE)
OTHER_PRICE = re.compile(  # the unit of a fuel's price that is not $/MMBtu
    rf"(?:{MONEY}|dollars?|\b(?:p|ct?)|pence|cents?|¢)[\s_]*(?:/|per)[\s_]*"
    r"(?:[km]wh|gj|m?t|(?:short |metric )?ton(?:ne)?s?|bbl|barrel|gal(?:lon)?|th(?:erm)?|mcf|m3)(?![a-z])",
    re.IGNORECASE,
)
_FIRST_ROWS = 4  # among which the data begins, below any rows of units


def with_dates_for_months(table: Table) -> Table:
    """Months such as `2018-07` or `Jul 2018`, in the first column or under `month`, become their first days.

    Under `month`, `Jul-18` and `201807` are months too. A table that has days or hours as well is left as it is.
    """
    spans = {heading: span_named(heading) for heading in table.columns}
    heading = next((heading for heading in spans if spans[heading] == "month"), next(iter(spans), None))
    if heading is None or any(spans[other] in ("date", "day", "time") for other in spans if other != heading):
        return table
    month = _UNDER_MONTH if spans[heading] == "month" else _MONTH
    head = table.take(np.arange(min(len(table), _FIRST_ROWS))).text(heading, allow_empty=True)
    if not any(month.fullmatch(cell.lower()) for cell in head):
        return table

    def first_day(cell: str) -> str:
        if not (found := month.fullmatch(cell.lower())):
            return cell
        year, name = found[1] or found[4], found[2] or found[3]
        return f"{'20' * (len(year) == 2)}{year}-{MONTHS.index(name[:3]) + 1 if name.isalpha() else int(name):02}-01"

    days = pa.array([first_day(cell) for cell in table.text(heading, allow_empty=True)])
    typed = table.typed and {**table.typed, heading: np.full(len(table), np.nan)}
    return _renamed(replace(table, cells={**table.cells, heading: days}, typed=typed), {heading: "date"})


def without_price_units(table: Table) -> Table:
    """Headings such as `gas ($/MMBtu)` lose their unit, and cells their `$`.

    Any other unit, in the heading or next to it, stays or becomes part of the heading, which then names no fuel.
    Rows that give another unit in a cell are left out.
    """
    remarks = split_remarks(table)[1] if len(table) else Remarks("", {})
    table = _without_other_prices(table, remarks)
    names, cells = {}, dict(table.cells)
    for heading in table.columns:
        above = table.title.last_row.get(heading, "") if _has_units_above(table) else ""
        unit = remarks.below.get(heading, "") or above
        is_other = "/" in unit and not _PER_MMBTU.search(unit) and span_named(heading) is None
        names[heading] = f"{heading} in {unit}" if is_other else _PER_MMBTU.sub("", heading) or heading
        if pa.types.is_string(cells[heading].type):
            cells[heading] = pc.replace_substring_regex(cells[heading], r"^\s*(-?)\$\s*(-?\d)", r"\1\2")
    table = replace(table, cells=cells)
    return _renamed(table, names) if len(set(names.values())) == len(names) else table


def _has_units_above(table: Table) -> bool:
    return any(OTHER_PRICE.fullmatch(cell.strip("()[]")) for cell in table.title.last_row.values())


def _without_other_prices(table: Table, remarks: Remarks) -> Table:
    """A remark that gives another unit holds for all, unless $/MMBtu is stated too."""
    said = " ".join([remarks.title, *table.columns, *remarks.below.values()])
    if (found := OTHER_PRICE.search(remarks.title)) and not re.search(r"(?i)btu|dth", said):
        raise InputError(table.source, f"it says that its prices are in {found[0]}: give them in $/MMBtu")
    rows, units = np.zeros(len(table), bool), list[str]()
    for heading in table.columns:
        if "unit" in heading.lower():
            cells, cell_of = table.distinct(heading)
            is_other = np.array([bool(OTHER_PRICE.search(cell)) for cell in cells], bool)
            rows, units = rows | is_other[cell_of], units + [cells[each] for each in np.flatnonzero(is_other)]
    if not units:
        return table
    if rows.all():
        raise table.error(0, "", f"the prices are in {listed(units)}: give them in $/MMBtu")
    notice = f"left out the rows in {listed(units)}, since prices must be in $/MMBtu"
    return replace(table.take(np.flatnonzero(~rows)), notices=(*table.notices, notice))


def with_numbers_for_states(table: Table) -> Table:
    """With 1 and 0 in place of on and off, true and false, or yes and no."""
    cells = dict(table.cells)
    for heading in table.columns:
        words, word_of = table.distinct(heading)
        if any(word.lower() in STATES for word in words):
            numbers = [f"{STATES[word.lower()]:g}" if word.lower() in STATES else word for word in words]
            cells[heading] = pa.array(numbers, pa.string()).take(word_of)
    return replace(table, cells=cells)


def _renamed(table: Table, names: Mapping[str, str]) -> Table:
    cells, typed = ({names.get(name, name): each for name, each in by.items()} for by in (table.cells, table.typed))
    return replace(table, cells=cells, typed=typed)
