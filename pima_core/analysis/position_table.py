"""The table of positions: a row for each generator, load, battery or contract that a user holds."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date

import numpy as np

from pima_core.analysis.place_names import PlaceNames
from pima_core.analysis.positions import PORTFOLIO, Kind, Place, Position, Settle
from pima_core.errors import InputError
from pima_core.formats.cells import known_columns, notices_of, prices, shares
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.limits import File
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.study.unit_table import unknown_generator
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.stamps import YEARS, date_of, parse_stamp, proven_order
from pima_core.intervals import parse_days
from pima_core.market.hour import Hour

_COLUMNS = {  # each column, and its other headings
    "name": ("position", "id"),
    "type": ("kind",),
    "at": ("location", "asset", "node", "bus"),
    "source": ("from",),
    "sink": ("to",),
    "mw": ("quantity", "volume", "size"),
    "share": ("ownership",),
    "price": ("price $/MWh", "strike", "strike price"),
    "hours": (),
    "days": (),
    "settle": ("settlement", "settles"),
}
_KINDS = {name_key(kind): kind for kind in Kind} | {
    **dict.fromkeys(("gen", "unit", "farm", "wind", "solar"), Kind.GENERATOR),
    **dict.fromkeys(("ftrobligation", "crr", "tcc"), Kind.FTR),
    "storage": Kind.BATTERY,
    "swap": Kind.HEDGE,
}
_CELLS = {  # those that a kind needs, and those that it may have
    Kind.GENERATOR: (("at",), ("share", "price")),
    Kind.LOAD: (("at",), ("mw", "share", "price")),
    Kind.BATTERY: (("at",), ("share",)),
    Kind.FTR: (("source", "sink", "mw"), ("share", "price")),
    Kind.FTR_OPTION: (("source", "sink", "mw"), ("share", "price")),
    Kind.HEDGE: (("at", "mw", "price"), ("share",)),
    Kind.BASIS: (("source", "sink", "mw"), ("share", "price")),
    Kind.VIRTUAL: (("at", "mw"), ("share",)),
}
_SETTLES = {name_key(each): each for each in Settle} | {"rt": Settle.REAL_TIME, "da": Settle.DAY_AHEAD}
_SIDE = ("side", "direction", "buy sell", "inc dec")  # headings of what the sign of mw says
_PURCHASE = ("buy", "purchase", "dec", "demand")
_LAST_HOUR = 24
_PEAKS = {"onpeak": True, "peak": True, "offpeak": False}


def read_positions(
    file: File, source: str, hour: Hour, names: Sequence[tuple[str, Place]] = ()
) -> tuple[list[Position], list[str]]:
    """The positions and notices, given any hour of the run. `names` are further names of its places."""
    table = read_table(file, source, expected=[*_COLUMNS, *(name for names in _COLUMNS.values() for name in names)])
    reader = _Reader(table, known_columns(table, _COLUMNS, required=("type",)), hour, names)
    if not len(table):
        raise InputError(table.source, "it lists no position")
    positions = [reader.position(row) for row in range(len(table))]
    table.refuse_repeats(reader.column.get("name", ""), [f'"{each.name.casefold()}"' for each in positions])
    return positions, notices_of(table, reader.column)


class _Reader:
    def __init__(self, table: Table, column: Mapping[str, str], hour: Hour, names: Sequence[tuple[str, Place]]) -> None:
        self.table, self.column, self.hour, self.places = table, column, hour, PlaceNames(hour.case, names)
        self.text = {name: table.text(heading, allow_empty=True) for name, heading in column.items()}
        self.mw = table.numbers(column["mw"], empty=np.nan) if "mw" in column else np.full(len(table), np.nan)
        self.share, self.price = shares(table, column.get("share"), 1.0), prices(table, column.get("price"))
        self.generators, self.date_order = generator_rows(hour.case), proven_order(self.text.get("days", ()))
        if side := table.find(*_SIDE):
            self.text["side"] = table.text(side, allow_empty=True)

    def position(self, row: int) -> Position:
        kind, source, asset = self._kind(row), None, -1
        if kind is Kind.GENERATOR:
            asset = self._generator(row)
            place = Place(bus=int(self.hour.case.generators.bus[asset]))
        elif kind is Kind.BATTERY:
            asset, place = self._battery(row)
        elif kind in (Kind.FTR, Kind.FTR_OPTION, Kind.BASIS):
            source, place = self._place(row, "source"), self._place(row, "sink")
            if source == place:
                raise self._error(row, "sink", "it is the same as the source")
        else:
            place = self._place(row, "at")
        mw, price = (None if np.isnan(value) else float(value) for value in (self.mw[row], self.price[row]))
        if kind is Kind.LOAD and mw is not None and mw < 0:
            raise self._error(row, "mw", "give a load as the MW that it takes, above zero")
        if kind is Kind.LOAD and mw is None and place.bus is not None and not self.hour.case.buses.load[place.bus]:
            raise self._error(row, "at", "the case has no load at this bus: give yours in the column mw")
        if kind is Kind.LOAD and mw is None and place.hub:
            raise self._error(row, "at", "a hub has a price but no load: give yours in the column mw")
        if kind is Kind.VIRTUAL and self.mw[row] > 0 and name_key(side := self._cell(row, "side")) in _PURCHASE:
            raise self._error(row, "mw", f"above zero it is a sale, but the row says {quoted(side)}: make it negative")
        name = self._cell(row, "name") or f"{kind.replace(' ', '_')}_{row + 1}"
        if name.casefold() in (PORTFOLIO, "scenario", "hour", "time", "day"):
            raise self._error(row, "name", f"{quoted(name)} is the name of a column of the results: choose another")
        on_peak = _PEAKS.get(name_key(self._cell(row, "hours")))
        when = self._hours(row) if on_peak is None else None, on_peak, self._days(row)
        return Position(
            name, kind, place, source, asset, mw, float(self.share[row]), price, *when, self._settle(row, kind)
        )

    def _cell(self, row: int, name: str) -> str:
        return self.text[name][row] if name in self.text else ""

    def _error(self, row: int, name: str, cause: str) -> InputError:
        return self.table.error(row, self.column.get(name, name), cause)

    def _kind(self, row: int) -> Kind:
        """The row's type, once it has the cells that this needs, and none that would be passed over."""
        given = self._cell(row, "type")
        if (kind := _KINDS.get(name_key(given))) is None:
            advice = suggestion(given, Kind) or f": choose among {', '.join(Kind)}"
            raise self._error(row, "type", f"{quoted(given)} is not a type of position{advice}")
        needed, optional = _CELLS[kind]
        for name in ("at", "source", "sink", "mw", "share", "price"):
            if name in needed and not self._cell(row, name):
                raise self._error(row, name, f"the type {kind} needs it")
            if name not in needed + optional and self._cell(row, name):
                raise self._error(row, name, f"leave it empty: the type {kind} takes {', '.join(needed + optional)}")
        return kind

    def _generator(self, row: int) -> int:
        case, given = self.hour.case, self._cell(row, "at")
        if (found := self.generators.get(name_key(given))) is None:
            raise self._error(row, "at", unknown_generator(case, given))
        if not case.buses.in_service[case.generators.bus[found]]:
            raise self._error(row, "at", "its bus is isolated (type 4)")
        return found

    def _battery(self, row: int) -> tuple[int, Place]:
        batteries, given = self.hour.batteries, self._cell(row, "at")
        if not batteries:
            raise self._error(row, "at", "the run has no batteries: clear it with --batteries FILE")
        for number, name in enumerate(batteries.name):
            if name.casefold() == given.casefold():
                return number, Place(bus=int(batteries.bus[number]))
        raise self._error(row, "at", f"{quoted(given)} is not a battery; the run has {listed(batteries.name)}")

    def _place(self, row: int, name: str) -> Place:
        return self.places.of_cell(self.table, row, self.column[name], self._cell(row, name))

    def _settle(self, row: int, kind: Kind) -> Settle:
        if not (given := self._cell(row, "settle")):
            return Settle.BOTH if kind is Kind.VIRTUAL else Settle.REAL_TIME
        if (settle := _SETTLES.get(name_key(given))) is None:
            raise self._error(row, "settle", f"{quoted(given)} is not one of {', '.join(Settle)}")
        if kind is Kind.VIRTUAL and settle is not Settle.BOTH:
            raise self._error(row, "settle", "a virtual settles in both markets: leave it empty, or write both")
        return settle

    def _days(self, row: int) -> frozenset[date] | None:
        if not (given := self._cell(row, "days")):
            return None
        if (stamp := parse_stamp(given, UTC)) and stamp.date and not (stamp.seconds or stamp.end):
            with suppress(ValueError):  # a spreadsheet saves a single day in its own way
                return frozenset([date_of(stamp.date, self.date_order)])
        if any(int(year) not in YEARS for year in re.findall(r"(?<!\d)(\d{4})-?\d\d-?\d\d", given)):
            raise self._error(row, "days", f"give days between {YEARS[0]} and {YEARS[-1]}")
        try:
            return frozenset(parse_days(re.split(r"\s*[,;]\s*|(?<=\d)\s+(?=\d)", given.removesuffix(" 00:00:00"))))
        except InputError as error:
            raise self._error(row, "days", error.cause) from None

    def _hours(self, row: int) -> frozenset[int] | None:
        if not (given := self._cell(row, "hours")):
            return None
        hours = set[int]()
        for item in re.split(r"\s*[,;]\s*|\s+", re.sub(r"\s*[-–]\s*", "-", given)):
            match = re.fullmatch(r"(\d{1,2})(?:-(\d{1,2}))?", item)
            if not match or not int(match[1]) <= int(match[2] or match[1]) <= _LAST_HOUR:
                raise self._error(row, "hours", f"{quoted(given)} is not a list of hours, such as 7-22 or on-peak")
            hours.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        return frozenset(hours)
