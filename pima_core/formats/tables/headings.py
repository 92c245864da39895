"""Which row is a table's header, and what stands above it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median_low

from pima_core.errors import InputError
from pima_core.formats.limits import MAX_COLUMNS, check_columns
from pima_core.names import name_key

HEADER_WITHIN = 100  # rows that are not empty
INDEX = ""  # the heading that an index column is kept under

_LETTER = re.compile(r"[^\W\d_]")
_PANDAS_INDEX = re.compile(r"|unnamed: ?[\d.]+|__index_level_\d+__", re.IGNORECASE)


def quoted(text: str) -> str:
    """A user's text, short and printable, for a message."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:60])
    return f'"{shown}…"' if len(text) > 60 else f'"{shown}"'


@dataclass(frozen=True)
class Wanted:
    """What the caller knows of a table before it is read."""

    keys: frozenset[str] = frozenset()  # of the headings that it looks for
    is_numeric: Callable[[str], bool] | None = None  # by heading; these columns are parsed as they are read
    locate: Callable[[Sequence[Sequence[str]]], int | None] | None = None  # finds the header by the rows below it
    ragged: bool = False  # whether a row that does not fit the header is kept, and listed in `Table.misfits`

    @classmethod
    def of(cls, headings: Iterable[str], is_numeric: Callable[[str], bool] | None = None) -> "Wanted":
        return cls(frozenset(map(name_key, headings)), is_numeric)

    def hits(self, row: Sequence[str]) -> int:
        return len(self.keys.intersection(map(name_key, filter(_LETTER.search, row))))


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted) -> int:
    """The header among a table's first rows: the one with most wanted headings, else the first as wide as the data."""
    if wanted.locate and (located := wanted.locate(rows)) is not None:
        return located
    hits = [wanted.hits(row[:MAX_COLUMNS]) for row in rows]
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]
    spans = [span(row) for row in rows]
    width = median_low(spans[len(rows) // 2 :])
    wide = [i for i in range(len(rows)) if spans[i] >= width and (filled[i] > 1 or filled[i] >= filled[-1] - 1)]
    if any(hits):
        wordy = [not any(cell.strip()[:1].isdigit() for cell in row) for row in rows]  # unlike "Date, 2018-08-28"
        return max(range(len(rows)), key=lambda i: (hits[i], filled[i] > 1, spans[i] >= width, wordy[i], -i))
    return wide[0] if wide else 0


def span(row: Sequence[str]) -> int:
    """A row's width, up to its last filled cell."""
    return next((position + 1 for position in reversed(range(len(row))) if row[position].strip()), 0)


@dataclass(frozen=True)
class Header:
    """A table's headings by position. An index column has the heading INDEX; further ones are dropped."""

    headings: dict[int, str]
    width: int  # up to the last heading
    nameless: tuple[int, ...]  # positions among the headed columns that must be empty

    @classmethod
    def of(cls, cells: Sequence[str], source: str, place: str = "") -> "Header":
        check_columns(span(cells), source, place)
        cells = [" ".join(cell.split()) for cell in cells[: span(cells)]]
        named = {i: cell for i, cell in enumerate(cells) if not _PANDAS_INDEX.fullmatch(cell)}
        if not named:
            raise InputError(source, "the table has no headings", place)
        _refuse_repeats(named, source, place)
        nameless = tuple(i for i, cell in enumerate(cells) if not cell and i > min(named))
        index = [i for i in range(len(cells)) if i not in named and (cells[i] or i < min(named))]
        return cls(dict.fromkeys(index[-1:], INDEX) | named, len(cells), nameless)

    def stray_cell(self, row: Sequence[str]) -> str:
        """Names a value under no heading, which means that the row's cells are not where the header says."""
        for position in (*self.nameless, *range(self.width, len(row))):
            if position < len(row) and row[position].strip():
                return f"cell {position + 1}, {quoted(row[position])}, has no heading"
        return ""


@dataclass(frozen=True)
class Title:
    """The rows above a header."""

    text: str = ""  # with a tab between cells
    last_row: Mapping[str, str] = field(default_factory=dict)  # the cell just above each heading

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], header: Header) -> "Title":
        last = rows[-1] if rows else ()
        return cls(
            "\n".join("\t".join(cell.strip() for cell in row[: span(row)]) for row in rows),
            {heading: last[position].strip() for position, heading in header.headings.items() if position < len(last)},
        )


def _refuse_repeats(headings: dict[int, str], source: str, place: str) -> None:
    first: dict[str, int] = {}
    for position, heading in headings.items():
        earlier = first.setdefault(name_key(heading), position)
        if earlier != position:
            raise InputError(source, f"columns {earlier + 1} and {position + 1} are both {quoted(heading)}", place)
