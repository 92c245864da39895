"""A RAW file's equipment as powerio converts it: in MW, and in per unit of the system's base."""

import json
import re
from collections.abc import Iterator
from typing import Literal, TypeVar

import powerio
from pydantic import BaseModel, Field, field_validator

from pima_core.errors import InputError
from pima_core.formats.psse.records import CONVERTED, SECTIONS, RawFile, Row, has_three_windings
from pima_core.formats.tables.headings import quoted

_FEWEST_FIELDS = {"branch": 5, "system switching device": 4}  # up to the reactance, which has no default
_HARMLESS = ("READ.PSSE.RETAINED_SOURCE_ONLY", "READ.PSSE.FIELD_DROPPED")  # about writing the file again
_WRONG_FIELD = re.compile(r'field (\d+) "(.*)" (.*)')
_MOST_NOTICES = 5

Model = TypeVar("Model", bound=BaseModel)


class BusExtras(BaseModel):
    psse_owner: int = 1


class Bus(BaseModel):
    id: int
    kind: Literal["PQ", "PV", "REF", "ISOLATED"]
    base_kv: float
    area: int
    zone: int
    extras: BusExtras = BusExtras()


class Load(BaseModel):
    bus: int
    p: float  # at 1 per unit of voltage, less distributed generation
    in_service: bool


class Shunt(BaseModel):
    bus: int
    g: float
    in_service: bool


class Generator(BaseModel):
    bus: int
    pmin: float
    pmax: float
    in_service: bool


class CorrectionPoint(BaseModel):
    value: float
    factor_re: float
    factor_im: float


class Correction(BaseModel):
    """A factor on a transformer's impedance, by its ratio or its phase shift."""

    variable: str
    points: list[CorrectionPoint]


class Ends(BaseModel):
    from_bus: int = Field(alias="from")
    to_bus: int = Field(alias="to")


class Winding(BaseModel):
    tap: float
    shift: float
    rate_a: float
    rate_b: float


class Impedance(BaseModel):
    r: float
    x: float


class Charging(BaseModel):
    g_fr: float = 0.0
    g_to: float = 0.0


class BranchExtras(BaseModel):
    impedance_correction: Correction | None = None


class Branch(Ends, Winding, Impedance):
    """A line, or a transformer of two windings."""

    name: str | None = None
    in_service: bool
    charging: Charging = Charging()
    extras: BranchExtras = BranchExtras()


class SwitchExtras(BaseModel):
    psse_name: str = ""
    psse_xpu: float = 0.0
    psse_rate2: float = 0.0


class Switch(Ends):
    closed: bool
    thermal_rating: float | None = None
    extras: SwitchExtras = SwitchExtras()


class WindingAtBus(Winding):
    bus: int


class ThreeWindingExtras(BaseModel):
    winding_in_service: tuple[bool, bool, bool] = (True, True, True)
    impedance_correction: list[Correction | None] = [None, None, None]
    psse_zcod: int = 0  # 1: the corrections apply between the buses, not to the windings


class ThreeWinding(BaseModel):
    name: str | None = None
    in_service: bool
    windings: list[WindingAtBus]
    z: list[Impedance]  # between windings 1 and 2, 2 and 3, 3 and 1
    extras: ThreeWindingExtras = ThreeWindingExtras()


class DcLine(Ends):
    in_service: bool
    pf: float  # scheduled MW that leave
    pt: float  # and that arrive


class Equipment(BaseModel):
    """Each list is in the file's order. `branches` has the lines, then the transformers of two windings."""

    base_mva: float
    buses: list[Bus]
    loads: list[Load]
    shunts: list[Shunt]
    generators: list[Generator]
    branches: list[Branch]
    switches: list[Switch]
    transformers_3w: list[ThreeWinding]
    hvdc: list[DcLine]

    @field_validator("transformers_3w", mode="before")
    @classmethod
    def _unwrapped(cls, transformers: list[dict[str, object]]) -> list[object]:
        """One with a winding out of service comes inside a wrapper."""
        return [each.get("value", each) for each in transformers]


def convert(model: type[Model], text: str, kind: str, source: str) -> tuple[Model, list[powerio.Diagnostic]]:
    """What powerio reads in a text of the format `kind`, and its remarks."""
    try:
        module = powerio.parse(text.encode(), format=kind)
    except powerio.PowerIOError as error:
        raise InputError(source, str(error).rpartition("read error: ")[2]) from None
    return model.model_validate(json.loads(str(powerio.serialize(module).text))["value"]["data"]), module.diagnostics


def read_equipment(raw: RawFile) -> tuple[Equipment, list[str]]:
    """The equipment, and notices of what had to be assumed."""
    _check_records(raw)
    try:
        equipment, remarks = convert(Equipment, "\n".join(_clean_lines(raw)), "psse", raw.source)
    except InputError as error:
        raise _with_its_line(error, raw) from None
    notices = list(dict.fromkeys(each.message.removeprefix("PSS/E ") for each in remarks if each.code not in _HARMLESS))
    if len(notices) > _MOST_NOTICES:
        notices[_MOST_NOTICES:] = [f"and {len(notices) - _MOST_NOTICES:,} more of the same kinds"]
    return equipment, notices


def _check_records(raw: RawFile) -> None:
    buses: dict[int, int] = {}
    for row in raw.first_rows("bus"):
        if buses.setdefault(number := _bus_number(raw, row, 0), row.line) != row.line:
            raise raw.error(row, f"bus {number} is already on line {buses[number]}")
    if not buses:
        raise InputError(raw.source, "the file has no buses")
    for row, position in _bus_references(raw):
        if (number := _bus_number(raw, row, position)) not in buses:
            raise raw.error(row, f"bus {number} is not in the bus data")
    reactances = [(row, count - 1) for name, count in _FEWEST_FIELDS.items() for row in raw.first_rows(name)]
    for first, impedances, *_ in raw.sections["transformer"]:
        reactances += [(impedances, position) for position in ((1, 4, 7) if has_three_windings(first) else (1,))]
    for row, position in reactances:
        if not row.text(position):
            raise raw.error(row, f"field {position + 1}, the reactance, is missing")


def _bus_references(raw: RawFile) -> Iterator[tuple[Row, int]]:
    for name in CONVERTED[1:7]:
        for row in raw.first_rows(name):
            count = 2 + has_three_windings(row) if name == "transformer" else 1 + (name in _FEWEST_FIELDS)
            yield from ((row, position) for position in range(count))
    yield from ((converter, 0) for record in raw.sections["two-terminal DC"] for converter in record[1:])


def _bus_number(raw: RawFile, row: Row, position: int) -> int:
    if not re.fullmatch(r"-?0*[1-9][0-9]{0,8}", text := row.text(position)):
        raise raw.error(row, f"field {position + 1}, {quoted(text)}, is not the number of a bus")
    return abs(int(text))  # a minus sign marks the metered end


def _clean_lines(raw: RawFile) -> Iterator[str]:
    """The sections that pima uses, with the comments that powerio needs and the defaults that it lacks."""
    pmax = 17 if raw.version >= 35 else 16
    defaults = {"bus": {4: "1", 5: "1"}, "generator": {pmax: "9999", pmax + 1: "-9999"}}
    yield from (f"0, {raw.header.text(1, '100')}, {raw.version}", "", "")
    names = [name for name in SECTIONS if name in CONVERTED and (name == "bus" or raw.sections[name])]
    for name, following in zip(names, [*names[1:], "zone"], strict=True):
        for record in raw.sections[name]:
            given = defaults.get(name, {})
            fields = record[0].fields + [""] * (max(given, default=0) + 1 - len(record[0].fields))
            fields = [field or given.get(position, "") for position, field in enumerate(fields)]
            if name in _FEWEST_FIELDS or name == "transformer":
                fields[:2] = [field.removeprefix("-") for field in fields[:2]]
            for row in (fields, *(row.fields for row in record[1:])):
                yield ",".join(map(_requoted, row))
        yield f"0 / END OF {name.upper()} DATA, BEGIN {following.upper()} DATA"
    yield "Q"


def _requoted(field: str) -> str:
    return '"' + field[1:-1].replace('"', "'") + '"' if field[:1] == "'" and "'" in field[1:-1] else field


def _with_its_line(error: InputError, raw: RawFile) -> InputError:
    """powerio's `field 4 "abc" is not a finite number` counts from 0, and does not say where."""
    if not (found := _WRONG_FIELD.search(error.cause)):
        return error
    position, text = int(found[1]), found[2]
    rows = (row for name in CONVERTED for record in raw.sections[name] for row in record)
    lines = [row.line for row in rows if row.text(position) == text.strip()]
    place = f"line {lines[0]}" if len(lines) == 1 else f"line {lines[0]} or one like it" if lines else ""
    return InputError(raw.source, f"field {position + 1}, {quoted(text)}, {found[3]}", place)
