"""A network's buses, loads, lines and transformers in one hour."""

import re
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pima_core.arrays import Bools, Floats, Ints
from pima_core.formats.pypsa.components import Components, View
from pima_core.formats.pypsa.omissions import AREA_COLUMNS
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Branches, Buses

BASE_MVA = 100.0  # PyPSA's own is 1 MVA
_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")


def buses(view: View) -> Buses:
    table, loads = view["buses"], view["loads"]
    drawn = -loads.finite("sign") * loads.finite("p_set") * loads.active
    numbered = view.once(("numbered",), lambda: all(map(_NUMBER.fullmatch, table.names)))
    return Buses(
        number=np.array(table.names, dtype=np.int64) if numbered else np.arange(1, len(table) + 1),
        kind=np.ones(len(table), np.int64),
        demand=np.bincount(loads.bus_rows("bus"), drawn, len(table)).astype(float),
        shunt=np.zeros(len(table)),
        area=view.once(("areas",), lambda: _areas(table)[0]),
        name=table.names,
        base_kv=table.finite("v_nom"),
        known_by_name=True,
    )


def area_notices(view: View) -> Iterator[str]:
    if labels := _areas(view["buses"])[1]:
        yield "the areas are " + listed([f"{number} ({label})" for number, label in enumerate(labels, 1)], most=50)


def _areas(table: Components) -> tuple[Ints, list[str]]:
    """Each bus's area, and the labels that were numbered from 1 if the network has no numbers."""
    column = next((name for name in AREA_COLUMNS if name in table.static), None)
    if column is None:
        return np.ones(len(table), np.int64), []
    texts = [str(text).removesuffix(".0") for text in table.static[column].astype(object).fillna("")]
    if all(map(_NUMBER.fullmatch, texts)):
        return np.array(texts, dtype=np.int64), []
    labels, areas = np.unique(texts, return_inverse=True)
    return areas + 1, labels.tolist()


def branches(view: View) -> Branches:
    """The lines, then the transformers."""
    lines, transformers = view["lines"], view["transformers"]
    both = (lines, transformers)
    transformers.refuse(~(transformers.finite("tap_ratio") > 0), "its tap_ratio must be above zero")
    tap = np.concatenate([np.ones(len(lines)), np.where(transformers.active, transformers.finite("tap_ratio"), 1.0)])
    rating = np.concatenate([_rating(table) for table in both])
    shifts = np.zeros(len(lines)), transformers.finite("phase_shift")
    min_angle, max_angle = np.hstack(list(map(_angle_limits, both, shifts)))
    table = Branches(
        from_bus=np.concatenate([table.bus_rows("bus0") for table in both]),
        to_bus=np.concatenate([table.bus_rows("bus1") for table in both]),
        in_service=np.concatenate([table.active for table in both]),
        reactance=np.concatenate([_impedance(table) for table in both]) * BASE_MVA / tap,
        tap=tap,
        shift=np.concatenate(shifts),
        rating=rating,
        min_angle=min_angle,
        max_angle=max_angle,
        resistance=np.concatenate([table.finite("r_pu") for table in both]) * BASE_MVA,
        emergency_rating=np.zeros(len(rating)),
        name=lines.names + transformers.names,
    )
    view.once(("loops",), lambda: _refuse_loops_without_impedance(table, lines, transformers))
    return table


def _ac_buses(view: View) -> Bools:
    """As in PyPSA, all the buses that lines and transformers join have the carrier of the first of them."""
    both, count = (view["lines"], view["transformers"]), len(view["buses"])
    ends = [np.concatenate([table.bus_rows(end)[table.active] for table in both]) for end in ("bus0", "bus1")]
    part = connected_components(sparse.coo_array((np.ones(len(ends[0])), ends), (count, count)), directed=False)[1]
    is_ac: Bools = np.isin(view["buses"].texts("carrier"), ["AC"])[np.unique(part, return_index=True)[1][part]]
    return is_ac


def _angle_limits(table: Components, shift: Floats) -> Floats:
    """(2, branches) degrees. PyPSA limits flow · reactance + shift, also where the flows divide by resistance."""
    limit, reactance = table.values("v_ang_max"), table.values("x_pu_eff")
    limited = np.isfinite(limit) & (reactance != 0)
    if table.kind == "lines":
        limited &= table.view.once(("AC lines",), lambda: np.isin(table.texts("carrier"), ["AC"]))
    share = _impedance(table)[limited] / reactance[limited]
    angles = np.tile([[-np.inf], [np.inf]], len(table))
    angles[:, limited] = shift[limited] * (1 - share) + np.outer([-1, 1], limit[limited] * np.abs(share))
    return angles


def _impedance(table: Components) -> Floats:
    """Flows divide by reactance in an AC grid, and by resistance in any other."""
    is_ac = table.view.once(("AC buses",), lambda: _ac_buses(table.view))[table.bus_rows("bus0")]
    impedance = np.where(is_ac, table.values("x_pu_eff"), table.values("r_pu_eff"))
    table.refuse(~np.isfinite(impedance), "its impedance has no value in per unit: check x, r, s_nom, type and v_nom")
    return np.where(np.isfinite(impedance), impedance, 0.0)


def _rating(table: Components) -> Floats:
    rating = table.megawatts("s_max_pu", "s_nom")
    table.refuse(rating < 0, "its s_max_pu is negative")
    return rating


def _refuse_loops_without_impedance(table: Branches, lines: Components, transformers: Components) -> None:
    """PyPSA would let any flow circle in such a loop, which no physical network does."""
    rows, count = np.flatnonzero(table.in_service & (table.reactance == 0)), len(lines.view["buses"])
    graph = sparse.coo_array((np.ones(len(rows)), (table.from_bus[rows], table.to_bus[rows])), shape=(count, count))
    part = connected_components(graph, directed=False)[1]
    owner = part[table.from_bus[rows]]
    for row in rows[np.bincount(owner, minlength=count)[owner] >= np.bincount(part)[owner]]:
        cause = "it and its neighbours form a loop with no impedance: give them x, or r if their buses are not AC"
        raise lines.error(row, cause) if row < len(lines) else transformers.error(row - len(lines), cause)
