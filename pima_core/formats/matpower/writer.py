"""Writes a `Case` as a MATPOWER file. Columns that the DC model does not use get neutral values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

import numpy as np
from numpy.typing import ArrayLike

from pima_core.formats.matpower import columns
from pima_core.grid.case import Case, Costs


def write_case(case: Case) -> str:
    """The text of a .m file that `parse_case` reads back as the same case."""
    function = re.sub(r"^(?![A-Za-z])", "case_", re.sub(r"\W", "_", PurePath(case.source).stem, flags=re.ASCII))
    lines = [f"function mpc = {function}", "mpc.version = '2';", f"mpc.baseMVA = {_number(case.base_mva)};"]
    lines += _matrix("bus", _bus_rows(case))
    lines += _matrix("gen", _generator_rows(case))
    lines += _matrix("branch", _branch_rows(case))
    lines += _matrix("gencost", _cost_rows(case.generators.costs))
    if len(case.dc_lines):
        lines += _matrix("dcline", _dc_line_rows(case))
        lines += _matrix("dclinecost", _cost_rows(case.dc_lines.costs))
    lines += _cells("genfuel", case.generators.fuel)
    lines += _cells("gen_name", case.generators.name)
    lines += _cells("bus_name", case.buses.name)
    return "\n".join(lines) + "\n"


def _bus_rows(case: Case) -> list[list[float]]:
    buses = case.buses
    stated = {
        "BUS_I": buses.number,
        "BUS_TYPE": buses.kind,
        "PD": buses.demand,
        "GS": buses.shunt,
        "BUS_AREA": buses.area,
        "BASE_KV": buses.base_kv,
    }
    return _rows(len(buses), columns.BUS, **stated, VM=1, ZONE=buses.zone or 1, VMAX=1.1, VMIN=0.9)


def _generator_rows(case: Case) -> list[list[float]]:
    units = case.generators
    return _rows(
        len(units), columns.GEN, GEN_BUS=case.buses.number[units.bus], VG=1, MBASE=case.base_mva,
        GEN_STATUS=units.in_service, PMAX=units.max_mw, PMIN=units.min_mw, RAMP_30=units.ramp_30, APF=0,
    )  # fmt: skip


def _branch_rows(case: Case) -> list[list[float]]:
    branches, number = case.branches, case.buses.number
    return _rows(
        len(branches), columns.BRANCH, F_BUS=number[branches.from_bus], T_BUS=number[branches.to_bus],
        BR_R=branches.resistance, BR_X=branches.reactance,
        RATE_A=np.where(np.isinf(branches.rating), 0, np.maximum(branches.rating, 1e-9)),  # 0 would be no limit
        RATE_B=branches.emergency_rating,
        TAP=np.where(branches.tap == 1, 0, branches.tap), SHIFT=branches.shift, BR_STATUS=branches.in_service,
        ANGMIN=np.maximum(branches.min_angle, -360), ANGMAX=np.minimum(branches.max_angle, 360),
    )  # fmt: skip


def _dc_line_rows(case: Case) -> list[list[float]]:
    lines, number = case.dc_lines, case.buses.number
    return _rows(
        len(lines), columns.DC_LINE, F_BUS=number[lines.from_bus], T_BUS=number[lines.to_bus],
        BR_STATUS=lines.in_service, VF=1, VT=1, PMIN=lines.min_mw, PMAX=lines.max_mw,
        LOSS0=lines.fixed_loss, LOSS1=lines.loss_share,
    )  # fmt: skip


def _rows(count: int, numbers: Mapping[str, int], **values: ArrayLike) -> list[list[float]]:
    table = np.zeros((count, max(numbers[name] for name in values)))
    for name, column in values.items():
        table[:, numbers[name] - 1] = column
    rows: list[list[float]] = table.tolist()
    return rows


def _cost_rows(costs: Costs) -> list[list[float]]:
    rows = [_cost_row(costs, element) for element in range(len(costs.quadratic))]
    width = max(map(len, rows), default=0)
    return [row + [0.0] * (width - len(row)) for row in rows]


def _cost_row(costs: Costs, element: int) -> list[float]:
    lines = slice(*costs.first_line[element : element + 2])
    slope, intercept = costs.slope[lines], costs.intercept[lines]
    switching = [costs.startup[element], costs.shutdown[element]]
    if costs.fault[element]:
        return [columns.POLYNOMIAL, *switching, 1, np.nan]  # stays unusable, rather than becoming free
    if len(slope) == 1:
        return [columns.POLYNOMIAL, *switching, 3, costs.quadratic[element], slope[0], intercept[0]]
    corners = -np.diff(intercept) / np.diff(slope)
    margin = max(np.abs(corners).max(), 1.0)
    mw = np.unique([corners[0] - margin, *corners, corners[-1] + margin])
    cost = (np.outer(mw, slope) + intercept).max(axis=1)
    return [columns.PW_LINEAR, *switching, len(mw), *np.column_stack([mw, cost]).flat]


def _matrix(name: str, rows: list[list[float]]) -> Iterator[str]:
    yield f"mpc.{name} = ["
    yield from ("\t" + "\t".join(map(_number, row)) + ";" for row in rows)
    yield "];"


def _cells(name: str, texts: Sequence[str]) -> Iterator[str]:
    if any(texts):
        yield f"mpc.{name} = {{"
        yield from ("\t'" + re.sub(r"[\r\n]", " ", text).replace("'", "''") + "';" for text in texts)
        yield "};"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
