"""A RAW file's sections and records, each with its line.

powerio converts the records. It finds the sections by their comments, which the format does not require, does not
notice that a file is cut short, and names no line in its errors. So it is given a clean copy of what is checked here.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from typing import NamedTuple

from pima_core.errors import InputError
from pima_core.formats import limits

VERSIONS = range(29, 36)
SECTIONS = (
    "bus", "load", "fixed shunt", "generator", "branch", "system switching device", "transformer", "area",
    "two-terminal DC", "VSC DC line", "impedance correction", "multi-terminal DC", "multi-section line", "zone",
    "inter-area transfer", "owner", "FACTS device", "switched shunt", "GNE device", "induction machine", "substation",
)  # fmt: skip
CONVERTED = (*SECTIONS[:7], "two-terminal DC", "impedance correction")
_SWITCHES = "system switching device"
_LINES_OF_A_RECORD = {"two-terminal DC": 3, "VSC DC line": 3}
_LONGEST_LINE = 10_000

# A quote closes a text only before a separator, so that 'O'NEIL' is one name.
_TOKEN = re.compile(r"""'.*?'(?=[\s,/]|$)|".*?"(?=[\s,/]|$)|/.*|,|[^\s,/]+""")
_VERSION_IN_COMMENT = re.compile(r"PSS\S*E[- ](\d\d)", re.IGNORECASE)  # old headers have it only there
_SECTION_END = re.compile(r"END OF (.+?) DATA", re.IGNORECASE)


class Row(NamedTuple):
    """One line of data."""

    line: int
    fields: list[str]  # as written, with their quotes; "" where one is left out
    comment: str

    def text(self, position: int, default: str = "") -> str:
        field = self.fields[position] if position < len(self.fields) else ""
        return (field[1:-1] if field[:1] in ("'", '"') else field).strip() or default

    @property
    def place(self) -> str:
        return f"line {self.line}"


Record = list[Row]


@dataclass(frozen=True, eq=False)
class RawFile:
    source: str
    header: Row
    version: int  # whose layout the records have
    sections: Mapping[str, list[Record]]  # all of SECTIONS
    notices: tuple[str, ...]

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(self.source, cause, row.place)

    def first_rows(self, section: str) -> list[Row]:
        return [record[0] for record in self.sections[section]]


def has_three_windings(row: Row) -> bool:
    return row.text(2, "0").strip("0.") != ""


def read_records(text: str, source: str) -> RawFile:
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!"))
    header = next(_rows(lines, source), None)
    if header is None:
        raise InputError(source, "the file is empty")
    version = _version(header, source)
    rows = _rows(islice(lines, 2, None), source)  # two lines of free text follow the header
    if version >= 34:
        rows = _without_system_wide_data(rows)

    sections: dict[str, list[Record]] = {name: [] for name in SECTIONS}
    end: Row | None = header
    order, notices = _order(version), []
    for name in order:
        if name == _SWITCHES and end and "BEGIN TRANSFORMER" in end.comment.upper():
            continue  # some programs leave this section out
        end = _read_section(name, rows, sections[name], source)
        while end and (unknown := _unknown_label(name, end)):
            notices += [f"left out the {unknown} data up to {end.place}, which pima does not know"]
            sections[name].clear()
            end = _read_section(name, rows, sections[name], source)
        if end is None or _is_quit(end):
            break
        _check_label(name, end, sections[name], version, source)
    else:
        if stray := next((row for row in takewhile(lambda row: not _is_quit(row), rows) if not _is_end(row)), None):
            notices += [f"left out what follows the last section of version {version}, from {stray.place} on"]
    if end is None and order.index(name) <= order.index("FACTS device"):
        if sections[name] or order.index(name) <= order.index("transformer"):
            raise InputError(source, f"the file is cut short: it ends in its {name} data, with no closing Q")
        notices += [f"the file ends before its {name} data with no closing Q, and may be cut short"]
    if version <= 30:
        sections |= _as_in_version_33(sections)
    return RawFile(source, header, max(version, 33), sections, tuple(notices))


def _order(version: int) -> list[str]:
    order = [name for name in SECTIONS if name not in (_SWITCHES, "substation") or version >= 34]
    if version <= 30:
        order = [name for name in order if name not in ("fixed shunt", "switched shunt")]
        order.insert(order.index("impedance correction"), "switched shunt")
    return order


def _as_in_version_33(sections: Mapping[str, list[Record]]) -> dict[str, list[Record]]:
    """Up to version 30 a bus holds its own shunt, its owner comes last, and a branch has no metered end."""
    buses = [row._replace(fields=row.fields + [""] * (11 - len(row.fields))) for (row,) in sections["bus"]]
    return {
        "bus": [[row._replace(fields=[row.fields[at] for at in (0, 1, 2, 3, 6, 7, 10)])] for row in buses],
        "fixed shunt": [[row._replace(fields=[row.fields[0], "1", "1", row.fields[4]])] for row in buses],
        "branch": [[row._replace(fields=row.fields[:14])] for (row,) in sections["branch"]],
    }


def _rows(lines: Iterator[tuple[int, str]], source: str) -> Iterator[Row]:
    """Fields are parted by a comma or by blanks, and a slash begins a comment."""
    cells = 0
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(source, f"it is longer than the limit of {_LONGEST_LINE:,} characters", f"line {number}")
        fields, comment, after_comma = [], "", True
        for token in _TOKEN.findall(line.rstrip("\x1a")):
            if token[0] == "/":
                comment = token
            elif token[0] in "'\"" and (len(token) < 2 or token[-1] != token[0]):
                raise InputError(source, f"the quote before {token[1:40]} is not closed", f"line {number}")
            elif token != "," or after_comma:
                fields.append("" if token == "," else token)
            after_comma = token == ","
        limits.check_cells(cells := cells + len(fields), source)
        if any(fields):
            yield Row(number, fields, comment)


def _version(header: Row, source: str) -> int:
    in_comment = _VERSION_IN_COMMENT.search(header.comment)
    stated = header.text(2, in_comment[1] if in_comment else "").removesuffix(".0")
    if header.text(0, "0") == "1":
        raise InputError(source, "this file holds changes to another case (IC is 1): save the whole case", header.place)
    if stated not in map(str, VERSIONS):
        found = f"this is version {stated} of PSS/E's RAW format" if stated.isdecimal() else "it states no RAW version"
        cause = f"{found}, and pima reads {VERSIONS[0]} to {VERSIONS[-1]}: save the case again as one of those"
        raise InputError(source, cause, header.place)
    return int(stated)


def _without_system_wide_data(rows: Iterator[Row]) -> Iterator[Row]:
    """From version 34, the solver's settings may precede the buses, each behind a keyword."""
    for row in rows:
        if _is_end(row):
            break
        if not row.fields[0][:1].isalpha():
            return chain([row], rows)
    return rows


def _read_section(name: str, rows: Iterator[Row], records: list[Record], source: str) -> Row | None:
    """Fill `records`, and return the row that ends them; None at the end of the file."""
    for row in rows:
        if _is_quit(row) or (_is_end(row) and name != "substation"):  # a substation has sections of its own
            return row
        count = 4 + has_three_windings(row) if name == "transformer" else _LINES_OF_A_RECORD.get(name, 1)
        record = [row, *islice(rows, count - 1)]
        if len(record) < count or any(map(_is_quit, record)) or any(map(_is_end, record[1:])):
            raise InputError(source, f"this record of the {name} data needs {count} lines, and has fewer", row.place)
        if not _is_end(row):
            records.append(record)
    return None


def _unknown_label(name: str, end: Row) -> str:
    """The name of what was read for the section `name`, if the closing comment says that `name` is yet to begin."""
    label = _SECTION_END.search(end.comment)
    is_next = f"BEGIN {name.upper()} DATA" in end.comment.upper()
    return label[1].lower() if label and is_next and label[1].lower() not in map(str.lower, SECTIONS) else ""


def _check_label(name: str, end: Row, records: list[Record], version: int, source: str) -> None:
    """A comment that names another section shows that the file is not of the version that it states."""
    label = _SECTION_END.search(end.comment)
    labelled = label[1].upper() if label else name.upper()
    if records and labelled != name.upper() and labelled in map(str.upper, SECTIONS):
        cause = f"this ends the {labelled.lower()} data, but version {version} has its {name} data here"
        raise InputError(source, cause, end.place)


def _is_end(row: Row) -> bool:
    return row.fields[0] == "0" and not any(row.fields[1:])


def _is_quit(row: Row) -> bool:
    return row.fields[0] in ("Q", "q") and not any(row.fields[1:])
