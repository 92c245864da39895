"""A RAW file's sections, and the lines of each record. Sections are known by their order, which the version sets."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from pima_core.errors import InputError
from pima_core.formats.psse.rows import Line, Row
from pima_core.formats.psse.text import numbered_lines

VERSIONS = range(29, 36)
SECTIONS = (
    "bus", "load", "fixed shunt", "generator", "branch", "system switching device", "transformer", "area",
    "two-terminal DC", "VSC DC line", "impedance correction", "multi-terminal DC", "multi-section line", "zone",
    "inter-area transfer", "owner", "FACTS device", "switched shunt", "GNE device", "induction machine", "substation",
)  # fmt: skip
MAX_RECORDS = 500_000  # of one section
_SWITCHES = "system switching device"
_LINES_OF_A_RECORD = {"two-terminal DC": 3, "VSC DC line": 3}
_MOST_UNKNOWN_SECTIONS = 20

_VERSION_IN_COMMENT = re.compile(r"/.*?PSS\S{0,5}E[- ](\d\d)", re.IGNORECASE)  # old headers have it only there
_SECTION_END = re.compile(r"END OF (.{1,50}?) DATA", re.IGNORECASE)
_END, _QUIT, _EMPTY = (re.compile(rf"{mark}[\s,]*+(?:/|$)") for mark in ("0", "[Qq]", ""))
_TWO_WINDINGS = re.compile(r"(?:[^\s,/]*+\s*+,?+\s*+){2}[0.]*+(?:[\s,/]|$)")  # K is 0, or left out

Record = tuple[Line, ...]


@dataclass(frozen=True, eq=False)
class RawFile:
    source: str
    base_mva: float
    version: int
    sections: Mapping[str, list[Record]]  # all of SECTIONS
    notices: list[str]

    def row(self, line: Line, kind: str) -> Row:
        return Row(line, kind, self.version, self.source)

    def rows(self, section: str) -> Iterator[Row]:
        """The first line of each record."""
        return (self.row(record[0], section) for record in self.sections[section])


def read_records(text: str, source: str) -> RawFile:
    every = (Line(*line) for line in numbered_lines(text, source) if not line[1].startswith("@!"))
    first = next(_with_data(every), None)
    if first is None:
        raise InputError(source, "the file is empty")
    header = Row(first, "header", VERSIONS[0], source)
    version, base_mva = _version(header), header.number("SBASE", 100.0)
    if base_mva <= 0:
        raise header.error(f"SBASE must be positive, not {base_mva:g}")
    raw = RawFile(source, base_mva, version, {name: [] for name in SECTIONS}, [])
    lines = islice(every, 2, None)  # two lines of free text follow the header
    _read_sections(raw, _without_system_wide_data(lines) if version >= 34 else lines, first)
    return raw


def _read_sections(raw: RawFile, lines: Iterator[Line], end: Line | None) -> None:
    order = _order(raw.version)
    for name in order:
        if name == _SWITCHES and end and "BEGIN TRANSFORMER" in end.text.upper():
            continue  # some programs leave this section out
        end = _read_section(raw, name, lines)
        while end and (unknown := _unknown_label(name, end)):
            raw.notices.append(f"left out the {unknown} data up to {end.place}, which pima does not know")
            if len(raw.notices) > _MOST_UNKNOWN_SECTIONS:
                raise InputError(raw.source, f"more than {_MOST_UNKNOWN_SECTIONS} sections are unknown", end.place)
            raw.sections[name].clear()
            end = _read_section(raw, name, lines)
        if end is None or _QUIT.match(end.text):
            break
        _check_label(raw, name, end)
    else:
        rest = takewhile(lambda line: not _QUIT.match(line.text), _with_data(lines))
        if stray := next((line for line in rest if not _END.match(line.text)), None):
            raw.notices.append(
                f"left out what follows the last section of version {raw.version}, from {stray.place} on"
            )
    if end is None and order.index(name) <= order.index("FACTS device"):
        if raw.sections[name] or order.index(name) <= order.index("transformer"):
            raise InputError(raw.source, f"the file is cut short: it ends in its {name} data, with no closing Q")
        raw.notices.append(f"the file ends before its {name} data with no closing Q, and may be cut short")


def _order(version: int) -> list[str]:
    order = [name for name in SECTIONS if name not in (_SWITCHES, "substation") or version >= 34]
    if version <= 30:
        order = [name for name in order if name not in ("fixed shunt", "switched shunt")]
        order.insert(order.index("impedance correction"), "switched shunt")
    return order


def _version(header: Row) -> int:
    in_comment = _VERSION_IN_COMMENT.search(header.line.text)
    stated = header.text("REV", in_comment[1] if in_comment else "").removesuffix(".0")
    if header.text("IC") == "1":
        raise header.error("this file holds changes to another case (IC is 1): save the whole case")
    if stated not in map(str, VERSIONS):
        found = f"this is version {stated} of PSS/E's RAW format" if stated.isdecimal() else "it states no RAW version"
        raise header.error(
            f"{found}, and pima reads {VERSIONS[0]} to {VERSIONS[-1]}: save the case again as one of those"
        )
    return int(stated)


def _with_data(lines: Iterator[Line]) -> Iterator[Line]:
    return (line for line in lines if not _EMPTY.match(line.text))


def _without_system_wide_data(lines: Iterator[Line]) -> Iterator[Line]:
    """From version 34, the solver's settings may precede the buses, each behind a keyword."""
    for line in _with_data(lines):
        if _END.match(line.text):
            break
        if not line.text[0].isalpha():
            return chain([line], lines)
    return lines


def _read_section(raw: RawFile, name: str, lines: Iterator[Line]) -> Line | None:
    """Fill the section, and return the line that ends it; None at the end of the file."""
    records = raw.sections[name]
    for line in _with_data(lines):
        is_end = _END.match(line.text)
        if _QUIT.match(line.text) or (is_end and name != "substation"):  # a substation has sections of its own
            return line
        count = _LINES_OF_A_RECORD.get(name, 1)
        if name == "transformer":
            count = 4 if _TWO_WINDINGS.match(line.text) else 5
        rest = _rest_of_record(lines, count - 1) if count > 1 else ()
        if len(rest) < count - 1:
            cause = f"this record of the {name} data needs {count} lines, and has fewer"
            raise InputError(raw.source, cause, line.place)
        if not is_end and not (name == "substation" and records):  # they are left out, so the first is enough
            records.append((line, *rest))
        if len(records) > MAX_RECORDS:
            cause = f"the {name} data has more than the limit of {MAX_RECORDS:,} records"
            raise InputError(raw.source, cause, line.place)
    return None


def _rest_of_record(lines: Iterator[Line], count: int) -> Record:
    """A line of commas alone leaves all its fields at their defaults."""
    rest = islice((line for line in lines if line.text[:1] not in ("", "/")), count)
    return tuple(takewhile(lambda line: not (_END.match(line.text) or _QUIT.match(line.text)), rest))


def _unknown_label(name: str, end: Line) -> str:
    """The name of what was read for the section `name`, if the closing comment says that `name` is yet to begin."""
    label = _SECTION_END.search(end.text)
    is_next = f"BEGIN {name.upper()} DATA" in end.text.upper()
    return label[1].lower() if label and is_next and label[1].lower() not in map(str.lower, SECTIONS) else ""


def _check_label(raw: RawFile, name: str, end: Line) -> None:
    """A comment that names another section shows that the file is not of the version that it states."""
    label = _SECTION_END.search(end.text)
    labelled = label[1].upper() if label else name.upper()
    if raw.sections[name] and labelled != name.upper() and labelled in map(str.upper, SECTIONS):
        cause = f"this ends the {labelled.lower()} data, but version {raw.version} has its {name} data here"
        raise InputError(raw.source, cause, end.place)
