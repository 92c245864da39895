"""One line of a RAW file, and its fields by the names that PSS/E gives them."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from pima_core.errors import InputError
from pima_core.formats.psse.text import QUOTED, unquoted
from pima_core.formats.tables.headings import quoted

MOST_FIELDS = 100  # the longest record has 34

_RATES = " ".join(f"RATE{number}" for number in range(1, 13))
_LAYOUTS = {  # for each kind of line, its fields from each version on, up to the last that pima needs
    "header": {29: "IC SBASE REV"},
    "bus": {29: "I NAME BASKV IDE GL BL AREA ZONE VM VA OWNER", 31: "I NAME BASKV IDE AREA ZONE OWNER"},
    "load": {
        29: "I ID STATUS AREA ZONE PL QL IP IQ YP",
        34: "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENF",
    },
    "fixed shunt": {29: "I ID STATUS GL"},
    "generator": {
        29: "I ID PG QG QT QB VS IREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB",
        35: "I ID PG QG QT QB VS IREG NREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB",
    },
    "branch": {
        29: "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
        34: f"I J CKT R X B NAME {_RATES} GI BI GJ BJ STAT",
    },
    "system switching device": {29: f"I J CKT X {_RATES} STAT NSTAT MET STYPE NAME"},
    "transformer": {29: "I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT O1 F1 O2 F2 O3 F3 O4 F4 VECGRP ZCOD"},
    "impedances": {29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1"},
    "winding": {
        29: "WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT RMA RMI VMA VMI NTP TAB",
        34: f"WINDV NOMV ANG {_RATES} COD CONT RMA RMI VMA VMI NTP TAB",
        35: f"WINDV NOMV ANG {_RATES} COD CONT NODE RMA RMI VMA VMI NTP TAB",
    },
    "two-terminal DC": {29: "NAME MDC RDC SETVL VSCHD"},
    "converter": {29: "IP"},
    "impedance correction": {29: "I"},
    "multi-section line": {29: "I J ID", 31: "I J ID MET"},  # the buses between the sections follow
}
_POSITIONS = {
    (kind, version): {name: position for position, name in enumerate(names.split())}
    for kind, layouts in _LAYOUTS.items()
    for first, names in layouts.items()
    for version in range(first, 36)
}
# Fields are parted by a comma or by blanks, and a slash begins a comment.
_FIELD = re.compile(rf"(?!$)({QUOTED}|/.*|[^\s,/]*)\s*,?\s*")
_BUS_NUMBER = re.compile(r"-?0*([1-9][0-9]{0,8})")  # a minus sign marks the metered end


class Line(NamedTuple):
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.number}"


class Row:
    """A line's fields. One that is empty or left out has its default."""

    __slots__ = ("_positions", "_source", "fields", "line")

    def __init__(self, line: Line, kind: str, version: int, source: str) -> None:
        self.line, self._source = line, source
        self._positions: Mapping[str, int] = _POSITIONS[kind, version]
        self.fields: list[str] = _FIELD.findall(line.text.rstrip(", \t"))  # as written, with their quotes
        if self.fields and self.fields[-1].startswith("/"):
            self.fields.pop()
        while self.fields and not self.fields[-1]:
            self.fields.pop()
        if len(self.fields) > MOST_FIELDS:
            raise self.error(f"it has more than the limit of {MOST_FIELDS} fields")
        for field in self.fields:
            if field and field[0] in "'\"" and (len(field) < 2 or field[-1] != field[0]):
                raise self.error(f"the quote before {field[1:40]} is not closed")

    def text(self, field: str | int, default: str = "") -> str:
        """By name, or by position from 0. A field that this version lacks has its default too."""
        position = self._position(field)
        return (unquoted(self.fields[position]) if position < len(self.fields) else "") or default

    def number(self, field: str | int, default: float = 0.0) -> float:
        if not (text := self.text(field)):
            return default
        try:
            value = float(text.lower().replace("d", "e"))  # Fortran's exponent
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30 or "_" in text:
            raise self._wrong(field, "is not a finite number")
        return value

    def whole(self, field: str | int, default: int = 0, among: range | None = None) -> int:
        value = float(self.number(field, default))
        if not value.is_integer() or abs(value) >= 2**31:
            raise self._wrong(field, "is not a whole number")
        if among and int(value) not in among:
            raise self._wrong(field, f"is no {field} of this version, which is from {among[0]} to {among[-1]}")
        return int(value)

    def is_on(self, field: str) -> bool:
        return self.whole(field, 1, among=range(3)) != 0

    def reactance(self, field: str) -> float:
        """It alone has no default."""
        if not self.text(field):
            raise self.error(f"field {self._position(field) + 1}, the reactance, is missing")
        return self.number(field)

    def bus_number(self, field: str | int) -> int:
        if not (found := _BUS_NUMBER.fullmatch(self.text(field))):
            raise self._wrong(field, "is not the number of a bus")
        return int(found[1])

    def bus(self, field: str | int, rows: Mapping[int, int]) -> int:
        """The row of the bus that a field names."""
        if (number := self.bus_number(field)) not in rows:
            raise self.error(f"bus {number} is not in the bus data")
        return rows[number]

    def after_the_named(self) -> range:
        return range(len(self._positions), len(self.fields))

    def error(self, cause: str) -> InputError:
        return InputError(self._source, cause, self.line.place)

    def _position(self, field: str | int) -> int:
        return field if isinstance(field, int) else self._positions.get(field, MOST_FIELDS)

    def _wrong(self, field: str | int, cause: str) -> InputError:
        return self.error(f"field {self._position(field) + 1}, {quoted(self.text(field))}, {cause}")
