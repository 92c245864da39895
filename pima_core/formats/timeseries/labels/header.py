"""A series' header: where it is, and what the title, a row of units and closing remarks add to its headings."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from pima_core.arrays import Ints
from pima_core.formats.tables import Table
from pima_core.formats.tables.headings import Wanted, find_header, span
from pima_core.formats.timeseries.labels.units import NOT_POWER, SIZE, Unit, unit_in, unit_named
from pima_core.formats.timeseries.labels.wording import edge_in, span_mentioned
from pima_core.formats.timeseries.labels.zones import zone_in, zone_named
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.stamps import parse_stamp

# A long table has a column of names and a column of values. These headings go first; content tells the others.
NAME = ("name", "zone name", "fuel category", "zone", "area", "region", "fuel", "farm", "generator", "gen", "series")
VALUE = ("load", "integrated load", "gen mw", "gen mwh", "mw", "value", "forecast", "actual", "wind")
_TIME = ("time stamp", "date time", "date", "time", "year", "month", "day", "period", "hour", "hour ending", "he")
_HEADINGS = Wanted.of((*_TIME, "hour beginning", "interval start", "interval ending", "snapshot", *NAME, *VALUE))

_NUMBER = re.compile(r"\s*[+−-]?[\d.,\s'’]*\d([eE][+-]?\d+)?\s*")
_TYPES = ("number", "numeric", "float", "string")
_COLUMNS_SEARCHED = 40
_ROWS_OF_UNITS = 3
_CLOSING_ROWS = 12
_DATA = re.compile(r"[+-]?\d|\D+\d+[:,/ -]+\d")
_ZONE_LABEL = re.compile(r"(data)?[ _]?time[ _]?zone:?", re.IGNORECASE)
_STATES = r"\W{0,3}(?:(?:are|is) )?(?:(?:given|shown|stated|expressed|reported) )?(?:in |[:=,;\t] ?|(?<=are )|(?<=is ))"
_STATEMENT = r"\W{0,2}([^,;.\t\n\"]{1,40})"
_ALL_TIMES = r"time ?zone|times|time ?stamps|dates|hours(?:[ -](?:ending|beginning))?"
_FIGURE = re.compile(r"[,;:=\t\])][\s\"]*\d|(?<![+\d-])\d+:\d\d")
_ZONE_IN_CAPTION = re.compile(r"\b(UTC|GMT)\b(\s?[+-][\d:]+)?|\([A-Z/]{2,8}T\)|(?<=imes )[A-Z]{2,3}T\b")
_EDGE_IN_CAPTION = re.compile(
    r"(hour|interval|period)s?[ -](ending|beginning)|(end|start|beginning) of (the |each )?(hour|interval|period)", re.I
)
_ALL_VALUES = r"units?|values|data|figures|quantities"


@dataclass(frozen=True)
class Remarks:
    """What a file says of its columns outside their headings."""

    title: str  # and the remarks below the data
    below: Mapping[str, str]  # each column's text between the header and the data, or else its unit just above

    def zone(self, column: str, local: dt.tzinfo) -> dt.tzinfo | None:
        texts = (column, self.below.get(column, ""), *self._said(re.escape(column)), *self._said(_ALL_TIMES))
        if zone := next(filter(None, (zone_in(text, local) for text in texts)), None):
            return zone
        if zone := self._labelled_zone(local):
            return zone
        named = {zone_in(found[0], local) for line in self._captions() for found in _ZONE_IN_CAPTION.finditer(line)}
        return named.pop() if len(named) == 1 and "local" not in column.lower() else None

    def edge(self, column: str) -> Edge | None:
        said = [found[0] for line in self._captions() for found in _EDGE_IN_CAPTION.finditer(line)]
        return edge_in(column) or edge_in(self.below.get(column, "")) or edge_in(" ".join(said))

    def units(self, column: str) -> list[Unit]:
        """The units that the heading and the row below it state, or else the title."""
        below = self.below.get(column, "")
        if stated := [unit for unit in (unit_in(column), unit_named(below) or unit_in(below)) if unit]:
            return stated
        own = [unit_named(text.split()[0]) or unit_in(text) for text in self._said(re.escape(column))]
        shared = [unit_named(text.split()[0]) for text in self._said(_ALL_VALUES)]
        named = {unit_in(SIZE.sub("", line).strip()) for line in self._captions() if _is_a_sentence(line)}
        whole_title = list(named - {None, NOT_POWER})
        return [unit for unit in (*own, *shared, *whole_title * (len(whole_title) == 1)) if unit][:1]

    def _labelled_zone(self, local: dt.tzinfo) -> dt.tzinfo | None:
        """The cell beside or beneath a label `Time Zone`, which may give just the hours from UTC."""
        rows = [line.split("\t") for line in self.title.split("\n")]
        for row, beneath in zip(rows, [*rows[1:], []], strict=True):
            for position in (i for i, cell in enumerate(row) if _ZONE_LABEL.fullmatch(cell)):
                for cell in (*row[position + 1 : position + 2], *beneath[position : position + 1]):
                    if zone := zone_named(f"+{cell}" if cell.isdigit() else cell, local):
                        return zone
        return None

    def _captions(self) -> list[str]:
        """The title's lines that speak of the whole table, unlike `Capacity (kW), 500` or `Printed 10:00 UTC`."""
        return [line for line in self.title.split("\n") if not _FIGURE.search(line)]

    def _said(self, subject: str) -> list[str]:
        """What follows the subject in the title's remarks such as `time in UTC` and `Unit: kW`."""
        if not (subject and self.title):
            return []
        found = re.findall(rf"(?<!\w)(?:{subject}){_STATES}{_STATEMENT}", self.title, re.IGNORECASE)
        return [text for text in found if text.strip()]


def split_remarks(table: Table) -> tuple[Table, Remarks]:
    """The table without any rows of units, or of other words, that stand between its header and its data."""
    head = _words_alone(table, np.arange(min(len(table), _ROWS_OF_UNITS + 1)))
    count = head.index(None) if None in head else 0
    below = {column: " ".join(row[column] for row in head[:count] if row).strip() for column in table.cells}
    above = table.title.last_row
    if not any(map(_DATA.match, above.values())):
        below |= {column: cell for column, cell in above.items() if unit_named(cell) and not below[column]}
    tail = _words_alone(table, np.arange(max(count, len(table) - _CLOSING_ROWS), len(table)))
    closing = ["\t".join(row.values()).strip() for row in tail if row and list(row) != list(row.values())]
    remarks = Remarks("\n".join([table.title.text, *closing]).strip("\n"), below)
    return (table.take(np.arange(count, len(table))) if count else table), remarks


def _words_alone(table: Table, rows: Ints) -> list[dict[str, str] | None]:
    """Each row's cells by heading, or None if it holds a number or a date."""
    part = table.take(rows)
    cells = zip(*(part.text(column, allow_empty=True) for column in part.cells), strict=True)
    return [None if any(map(_DATA.match, row)) else dict(zip(part.cells, row, strict=True)) for row in cells]


def _is_a_sentence(line: str) -> bool:
    """Whether a unit in this line of a title would hold for the whole table, unlike one in a row of units."""
    return bool(re.search(r"[(\[]| in |^[^\t]+ [kMG]Wh?$", line))


def _locate(rows: Sequence[Sequence[str]]) -> int | None:
    """The header's position. A long table's rows hold words such as `Wind`, so headings alone do not tell it."""
    if (position := _above_the_stamps(rows)) is not None:
        return position
    numeric = [span(row) > 1 and bool(_NUMBER.fullmatch(row[0])) for row in rows]
    first = next((i for i in range(len(rows) - 1) if numeric[i] and numeric[i + 1]), 0)
    if not first:
        return None
    return (
        find_header(rows[:first], _HEADINGS) if any(map(_HEADINGS.hits, rows[:first])) else find_header(rows, Wanted())
    )


def _above_the_stamps(rows: Sequence[Sequence[str]]) -> int | None:
    """The likeliest header above the first rows that have a time and a number. None if no column has times."""
    rows = [row[:_COLUMNS_SEARCHED] for row in rows]
    if max(map(len, rows), default=0) < 2:
        return None
    stamped = [
        {i for i, cell in enumerate(row) if not _NUMBER.fullmatch(cell) and parse_stamp(cell, dt.UTC)} for row in rows
    ]
    numbered = [{i for i, cell in enumerate(row) if _NUMBER.fullmatch(cell)} for row in rows]
    counts = Counter(position for positions in stamped for position in sorted(positions))
    if not counts:
        return None
    ((time, _),) = counts.most_common(1)
    data = [i for i in range(len(rows)) if time in stamped[i] and numbered[i]]
    if not data or data[0] == 0 or len(data) <= (len(rows) - data[0]) / 2:
        return None
    width, values = median_low(span(rows[i]) for i in data), numbered[data[len(data) // 2]]

    def likelihood(i: int) -> tuple[int, ...]:
        row = rows[i]
        return (
            span(row) >= width and sum(map(bool, row)) >= width / 2,
            time not in stamped[i] and not row[0].startswith("#"),
            time < len(row) and span_mentioned(row[time]) is not None and not stamped[i],
            not any(unit_named(row[j]) or row[j].lower() in _TYPES for j in values if j < len(row)),
            _HEADINGS.hits(row) if not values <= numbered[i] else 0,
            not values <= numbered[i],
            i,
        )

    return max(range(data[0]), key=likelihood)


SERIES_TABLE = replace(_HEADINGS, locate=_locate, ragged=True)
