"""How a delimited file is laid out, judged from its first rows: delimiter, header and decimal mark."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import islice

from pima_core.errors import InputError
from pima_core.formats.limits import MAX_LINE_BYTES
from pima_core.formats.tables.headings import HEADER_WITHIN, INDEX, Header, Title, Wanted, find_header
from pima_core.formats.tables.numerals import COMMA, POINT, Decimals

# In order of preference: a comma is the likeliest to be part of a cell.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DOUBTFUL_COMMA = re.compile(r"\s*[+-]?[1-9]\d{0,2},\d{3}\s*")

Rows = list[tuple[int, list[str]]]  # each row with the count of lines up to its end


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    header: Header
    header_lines: int  # lines of the block, up to the header's end
    decimals: Decimals
    notices: tuple[str, ...]
    title: Title

    @property
    def form(self) -> str:
        separated = f", separated by {DELIMITERS[self.delimiter]}" if self.header.width > 1 else ""
        return f"text{separated}" + (", with decimal commas" if self.decimals.proven == COMMA else "")


def detect_dialect(block: bytes, first_line: int, source: str, wanted: Wanted) -> Dialect:
    """The dialect of a file whose first text is in `block`."""
    head = block[: block.rfind(b"\n", 0, len(block) - len(block.lstrip()) + 2 * MAX_LINE_BYTES) + 1].decode()
    tried = {delimiter: _first_rows(head, delimiter) for delimiter in DELIMITERS}
    found = {mark: (rows, find_header([row for _, row in rows], wanted)) for mark, rows in tried.items() if rows}
    if not found:
        raise InputError(source, "the file has no row of headings", f"line {first_line}")
    delimiter = max(found, key=lambda mark: _fit(*found[mark], wanted))
    rows, position = found[delimiter]
    header_lines, headings = rows[position]
    header = Header.of(headings, source, f"line {first_line + header_lines - 1}")
    cells = _number_cells(rows[position + 1 :], header, wanted)
    decimals = Decimals.of(cells, delimiter)
    notices = [f"ignored the text above the header on line {first_line + header_lines - 1}"] if position else []
    if not decimals.proven and COMMA in decimals.custom:
        notices += _reading_of_commas(cells, decimals)
    title = Title.of([row for _, row in rows[:position]], header)
    return Dialect(delimiter, header, header_lines, decimals, tuple(notices), title)


def _first_rows(head: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = []
    try:
        for row in islice((row for row in reader if "".join(row).strip()), HEADER_WITHIN):
            rows.append((reader.line_num, row))
    except csv.Error:
        pass  # the wrong delimiter, or a fault that reading the body reports
    return rows


def _fit(rows: Rows, position: int, wanted: Wanted) -> tuple[int, bool, float, bool]:
    """How well a delimiter explains the rows. The greatest is the best."""
    header = rows[position][1]
    below = [len(row) == len(header) for _, row in rows[position + 1 :]]
    regular = sum(below) / len(below) if below else 0.0
    return (
        wanted.hits(header),
        len(header) > 1 and regular >= 0.5,
        regular if wanted.hits(header) else 0,
        len(header) > 1,
    )


def _number_cells(rows: Rows, header: Header, wanted: Wanted) -> list[str]:
    positions = [
        position
        for position, heading in header.headings.items()
        if heading != INDEX and (wanted.is_numeric is None or wanted.is_numeric(heading))
    ]
    return [row[position] for _, row in rows if len(row) >= header.width for position in positions]


def _reading_of_commas(cells: list[str], decimals: Decimals) -> list[str]:
    cell = next(filter(_DOUBTFUL_COMMA.fullmatch, cells), "").strip()
    reading = cell.replace(COMMA, POINT if decimals.custom[COMMA] == COMMA else "")
    return [f'read "{cell}" as {reading}, and others like it in the same way'] if cell else []
