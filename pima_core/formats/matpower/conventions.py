"""From the fields of a case file to a validated `Case`, by the conventions of MATPOWER's DC model."""

from collections.abc import Mapping

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.matpower import columns
from pima_core.formats.matpower.costs import absent_costs, read_costs
from pima_core.formats.matpower.fields import GENERATOR_NAMES, READ_FIELDS, USER_PROBLEM, Field
from pima_core.formats.matpower.table import Table
from pima_core.grid.case import Branches, Buses, Case, Costs, DcLines, Generators

_NO_RATING = 1e10  # MW
_NO_ANGLE_LIMIT = 360  # degrees
_LONGEST_TEXT = 1000
_DESCRIPTIVE_FIELDS = frozenset({"areas", "gentype"})  # too usual and too harmless for a notice
_ABSENT = Field(np.empty((0, 0)))


def build_case(fields: Mapping[str, Field], source: str) -> Case:
    return _Builder(fields, source).case()


class _Builder:
    def __init__(self, fields: Mapping[str, Field], source: str) -> None:
        self._fields = fields
        self._source = source
        self._notices: list[str] = []

    def case(self) -> Case:
        self._check_fields()
        buses = self._buses()
        generators = self._generators(buses.number)
        branches = self._branches(buses.number)
        dc_lines = self._dc_lines(buses.number)
        return Case(self._source, self._base_mva(), buses, generators, branches, dc_lines, tuple(self._notices))

    def _check_fields(self) -> None:
        missing = [f"mpc.{name}" for name in ("baseMVA", "bus", "gen", "branch") if name not in self._fields]
        if missing:
            raise InputError(self._source, f"this is not a whole MATPOWER case: it has no {', '.join(missing)}")
        if self._version() not in ("", "1", "2"):
            raise self._error("version", "pima reads versions 1 and 2 of MATPOWER's case format")
        for name in USER_PROBLEM:
            if self._field(name).value.size:
                raise self._error(name, f"mpc.{name} adds constraints or costs of its own, which pima does not model")
        if unused := sorted(self._fields.keys() - READ_FIELDS - _DESCRIPTIVE_FIELDS):
            self._notices.append(f"ignored {', '.join(f'mpc.{name}' for name in unused)}")

    def _version(self) -> str:
        return "".join(str(part).strip().removesuffix(".0") for part in self._field("version").value.flat)

    def _base_mva(self) -> float:
        value = self._field("baseMVA").value
        if value.size != 1 or value.dtype == object or not 0 < value.item() < np.inf:
            raise self._error("baseMVA", "mpc.baseMVA must be one positive number")
        return float(value.item())

    def _buses(self) -> Buses:
        table = self._table("bus", columns.BUS, "VMIN")
        if not len(table):
            raise self._error("bus", "mpc.bus is empty")
        number, kind = table.whole("BUS_I"), table.whole("BUS_TYPE")
        repeated = np.ones(len(table), bool)
        repeated[np.unique(number, return_index=True)[1]] = False
        table.refuse(repeated, lambda row: f"bus {number[row]} is listed twice")
        table.refuse((kind < 1) | (kind > 4), lambda row: f"bus {number[row]} has type {kind[row]}, not 1, 2, 3 or 4")
        names = self._names("bus_name", len(table))
        demand, shunt, area = table.finite("PD"), table.finite("GS"), table.whole("BUS_AREA")
        zone = tuple(int(each) for each in _zero_if_unstated(table, "ZONE").clip(0, 2**31))
        return Buses(number, kind, demand, shunt, area, names, _zero_if_unstated(table, "BASE_KV"), zone)

    def _generators(self, bus_numbers: Ints) -> Generators:
        table = self._table("gen", columns.GEN, "PMIN")
        in_service = table.finite("GEN_STATUS") > 0
        fuel = self._fuels(len(table))
        is_wind = np.array([each == "wind" for each in fuel], bool)  # a farm's PMIN is ignored
        min_mw, max_mw = _bounds(table, "PMIN", "PMAX", in_service & ~is_wind)
        name_field = next((name for name in GENERATOR_NAMES if name in self._fields), GENERATOR_NAMES[0])
        return Generators(
            bus=table.bus_rows("GEN_BUS", bus_numbers),
            in_service=in_service,
            min_mw=min_mw,
            max_mw=max_mw,
            ramp_30=table.bound("RAMP_30"),
            costs=self._costs("gencost", min_mw, max_mw, if_absent="it has no cost: the case has no mpc.gencost"),
            fuel=fuel,
            name=self._names(name_field, len(table)),
        )

    def _branches(self, bus_numbers: Ints) -> Branches:
        table = self._table("branch", columns.BRANCH, "BR_STATUS")
        status, rating, tap = table.finite("BR_STATUS"), table.bound("RATE_A"), table.finite("TAP")
        in_service = status != 0
        table.refuse(in_service & (rating < 0), lambda row: f"RATE_A is {rating[row]:g} MW; write 0 for no limit")
        if (in_service & (status != 1)).any():
            self._notices.append("a branch status other than 0 or 1 multiplies the susceptance, as in MATPOWER")
        min_angle, max_angle = self._angle_limits(table, in_service)
        emergency = _zero_if_unstated(table, "RATE_B")
        return Branches(
            from_bus=table.bus_rows("F_BUS", bus_numbers),
            to_bus=table.bus_rows("T_BUS", bus_numbers),
            in_service=in_service,
            reactance=table.finite("BR_X") / np.where(in_service, status, 1.0),
            tap=np.where(tap == 0, 1.0, tap),
            shift=table.finite("SHIFT"),
            rating=np.where((rating <= 0) | (rating >= _NO_RATING), np.inf, rating),
            min_angle=min_angle,
            max_angle=max_angle,
            resistance=_zero_if_unstated(table, "BR_R"),
            emergency_rating=np.where(emergency >= _NO_RATING, np.inf, emergency.clip(0)),
            name=("",) * len(table),
        )

    def _angle_limits(self, table: Table, in_service: Bools) -> tuple[Floats, Floats]:
        has_limits = table.width >= columns.BRANCH["ANGMAX"]
        if has_limits and self._is_version_1(table):
            self._notices.append("version 1 of the format has no angle limits: ignored branch columns after the 11th")
            has_limits = False
        if not has_limits:
            return np.full(len(table), -np.inf), np.full(len(table), np.inf)
        lower, upper = _bounds(table, "ANGMIN", "ANGMAX", in_service)
        unlimited = (lower == 0) & (upper == 0)
        return (
            np.where(unlimited | (lower <= -_NO_ANGLE_LIMIT), -np.inf, lower),
            np.where(unlimited | (upper >= _NO_ANGLE_LIMIT), np.inf, upper),
        )

    def _is_version_1(self, branches: Table) -> bool:
        """A file that states no version is known by its short generator rows and its 4 or 6 result columns."""
        if version := self._version():
            return version == "1"
        return self._field("gen").value.shape[1] < columns.GEN["APF"] and branches.width in (15, 17)

    def _dc_lines(self, bus_numbers: Ints) -> DcLines:
        table = self._table("dcline", columns.DC_LINE, "LOSS1")
        in_service = table.finite("BR_STATUS") > 0
        min_mw, max_mw = _bounds(table, "PMIN", "PMAX", in_service)
        return DcLines(
            from_bus=table.bus_rows("F_BUS", bus_numbers),
            to_bus=table.bus_rows("T_BUS", bus_numbers),
            in_service=in_service,
            min_mw=min_mw,
            max_mw=max_mw,
            fixed_loss=table.finite("LOSS0"),
            loss_share=table.finite("LOSS1"),
            costs=self._costs("dclinecost", min_mw, max_mw, if_absent=""),
        )

    def _costs(self, name: str, min_mw: Floats, max_mw: Floats, if_absent: str) -> Costs:
        table, count = self._table(name, columns.COST, "NCOST"), len(min_mw)
        if not len(table):
            return absent_costs(count, if_absent)
        if len(table) == 2 * count:
            self._notices.append(f"ignored the second half of mpc.{name}, which prices reactive power")
        elif len(table) != count:
            raise self._error(
                name, f"mpc.{name} has {len(table)} rows, but mpc.{name.removesuffix('cost')} has {count}"
            )
        return read_costs(table.field, min_mw, max_mw)

    def _fuels(self, count: int) -> tuple[str, ...]:
        fuels = self._texts("genfuel", count)
        if len(fuels) != count:
            raise self._error("genfuel", f"mpc.genfuel has {len(fuels)} entries, but mpc.gen has {count} rows")
        return tuple(fuel.lower() for fuel in fuels)

    def _names(self, name: str, count: int) -> tuple[str, ...]:
        names = self._texts(name, count)
        if len(names) == count:
            return names
        self._notices.append(f"ignored mpc.{name}, which has {len(names)} names for {count} rows")
        return ("",) * count

    def _texts(self, name: str, count: int) -> tuple[str, ...]:
        """A row or a column of text. Of several columns, such as name, type and fuel, the first."""
        cells = self._field(name).value
        if not cells.size:
            return ("",) * count
        texts = cells[0] if len(cells) == 1 and count != 1 else cells[:, 0]
        if any(isinstance(text, str) and len(text) > _LONGEST_TEXT for text in texts):
            raise self._error(name, f"a text in mpc.{name} is longer than the limit of {_LONGEST_TEXT:,} characters")
        return tuple(text.strip() if isinstance(text, str) else f"{text:.15g}" for text in texts)

    def _table(self, name: str, names: Mapping[str, int], last_needed: str) -> Table:
        return Table.of(self._source, name, self._field(name), names, last_needed)

    def _field(self, name: str) -> Field:
        return self._fields.get(name, _ABSENT)

    def _error(self, name: str, cause: str) -> InputError:
        return InputError(self._source, cause, self._field(name).place())


def _bounds(table: Table, low: str, high: str, in_use: Bools) -> tuple[Floats, Floats]:
    lower, upper = table.bound(low), table.bound(high)
    empty = (lower > upper) | np.isposinf(lower) | np.isneginf(upper)
    table.refuse(in_use & empty, lambda row: f"nothing lies between {low} = {lower[row]:g} and {high} = {upper[row]:g}")
    return lower, upper


def _zero_if_unstated(table: Table, name: str) -> Floats:
    """A column that only a market file brings into use, so that NaN in it does not refuse the case."""
    return np.nan_to_num(table.field.value[:, table.columns[name] - 1])
