"""From an hour's terms to its injections."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.market.injections import CURTAIL_PENALTY_STEP, SHED_PENALTY_STEP, Injections
from pima_core.market.moving import MOVING_PIECE, MOVING_UNIT, NO_INPUT, Moving, MovingUnits
from pima_core.market.pieces import Curves, Pieces, curves_of, fixed_pieces, moving_pieces
from pima_core.market.terms import MOST_MW, Terms
from pima_core.remembered import Remembered

_NUMBERS = {  # the arrays of `Injections` with one number for each, and that number where a group gives none
    **dict.fromkeys(("quadratic", "linear", "lower", "upper", "lower_gain", "upper_gain"), 0.0),
    "input": 0,
    "generator": -1,
    "dc_line": -1,
}


class _Group(NamedTuple):
    """Injections of one kind."""

    size: int
    numbers: dict[str, Any]  # by the names in _NUMBERS: an array, or one number for all
    bus: Ints  # the rows of their terminals, one injection's after another's
    share: Floats | float = 1.0  # MW into each of those buses per MW of the injection
    terminals: Ints | int = 1  # how many each has


_ROUNDING = 1e-9  # MW
_NO_GROUP = _Group(0, {}, np.zeros(0, dtype=np.int64))
_PLACEMENTS = Remembered[Hashable, sparse.csc_array](8)  # most intervals have that of the one before


def injections_of(terms: Terms, loss_load: Floats) -> Injections:
    case, table, reach, movers = terms.case, terms.case.generators, terms.reserve_reach, _moving_units(terms)
    curves = curves_of(table.costs, terms.unit_rows, table.min_mw, table.max_mw, case.source, "gen")
    pieces, unit_constant, moved_pieces = _unit_pieces(curves, reach, terms.rules.reserve_signs, movers)
    links, link_constant = _dc_lines(terms)
    farms = _farms(terms)
    groups = [_units(terms, curves, pieces), links, _batteries(terms), farms, _area_loads(terms), _shed(terms)]
    edges = list(accumulate((group.size for group in groups), initial=0))
    columns = {name: np.full(edges[-1], default) for name, default in _NUMBERS.items()}
    for group, start in zip(groups, edges, strict=False):
        for name, values in group.numbers.items():
            columns[name][start : start + group.size] = values
    input_cost = np.zeros(len(terms.expected))
    input_cost[: farms.size] = -farms.numbers["linear"]
    kinds = ("units", "pieces", "dc_lines", "batteries", "farms", "loads", "shed")
    slices = (slice(*ends) for ends in pairwise([0, len(terms.unit_rows), *edges[1:]]))
    injections = Injections(
        placement=_placement(groups, edges, len(case.buses)),
        fixed_load=_fixed_load(terms, loss_load),
        unit_constant=unit_constant,
        constant=sum([*unit_constant.tolist(), *link_constant.tolist()], 0.0),
        input_cost=input_cost,
        in_reserve=np.zeros((len(reach), edges[-1])),
        unit_headroom=np.zeros(reach.shape),
        moving=None,
        **columns,  # type: ignore[arg-type]
        **dict(zip(kinds, slices, strict=True)),  # type: ignore[arg-type]
    )
    if len(reach):
        _fill_reserves(injections, terms, curves, pieces)
    return (
        _with_moving(injections, terms, movers, moved_pieces, reach) if len(movers) or terms.batteries else injections
    )


def _moving_units(terms: Terms) -> np.ndarray:
    """Records of the units that can fail, can start quickly or have a ramp limit."""
    table, columns, ramps = terms.case.generators, terms.input_columns, terms.ramps
    if not (terms.uncertain_rows or ramps or terms.quick_starts):
        return np.zeros(0, dtype=MOVING_UNIT)
    (available, previous, status), limits = np.full((3, len(table)), NO_INPUT), np.full((3, len(table)), np.inf)
    available[list(terms.uncertain_rows)] = np.arange(columns.units.start, columns.units.stop)
    if ramps:
        previous[ramps.rows] = np.arange(columns.previous.start, columns.previous.stop)
        limits[:, ramps.rows] = ramps.up, ramps.down, ramps.ceiling
    if terms.quick_starts:
        status[terms.quick_starts.rows] = np.arange(columns.status.start, columns.status.stop)
    units = np.flatnonzero((np.maximum.reduce([available, previous, status]) != NO_INPUT)[terms.unit_rows])
    rows = terms.unit_rows[units]
    for row in rows[~np.isfinite(table.min_mw[rows]) | ~np.isfinite(table.max_mw[rows])]:
        cause = "a unit that can fail or has a ramp limit needs a finite Pmin and Pmax"
        raise InputError(terms.case.source, cause, f"gen_{row + 1}")
    fields = (table.min_mw, table.max_mw, table.costs.quadratic, available, previous, *limits, status)
    return np.asarray(np.rec.fromarrays([units, *(each[rows] for each in fields)], dtype=MOVING_UNIT))


def _unit_pieces(curves: Curves, reach: Floats, signs: Floats, movers: np.ndarray) -> tuple[Pieces, Floats, np.ndarray]:
    """The pieces of all units, their constant terms, and the records of the moving ones' pieces.

    A moving unit's costs and bounds are left at zero here.
    """
    if not len(movers):
        return *fixed_pieces(curves, reach, signs), np.zeros(0, dtype=MOVING_PIECE)
    units, constant = np.arange(len(curves.lower)), np.zeros(len(curves.lower))
    steady = np.delete(units, movers["unit"])
    fixed, constant[steady] = fixed_pieces(curves.of(steady), reach[:, steady], signs)
    records = moving_pieces(curves.of(movers["unit"]), movers, reach[:, movers["unit"]], signs)
    zeros = np.zeros(len(records))
    moved = Pieces(movers["unit"][records["owner"]], zeros, zeros, zeros, records["far"], records["low"])
    both = fixed._replace(owner=steady[fixed.owner]).followed_by(moved)
    is_further = np.ones(len(both.owner), dtype=bool)
    is_further[np.unique(both.owner, return_index=True)[1]] = False
    order = np.lexsort((both.owner, is_further))
    return both.take(order), constant, records


def _units(terms: Terms, curves: Curves, pieces: Pieces) -> _Group:
    rows = terms.unit_rows[pieces.owner]
    return _Group(len(rows), _offers(curves, pieces) | {"generator": rows}, terms.case.generators.bus[rows])


def _offers(curves: Curves, pieces: Pieces) -> dict[str, Any]:
    return {
        "quadratic": curves.quadratic[pieces.owner],
        "linear": pieces.linear,
        "lower": pieces.lower,
        "upper": pieces.upper,
    }


def _fill_reserves(injections: Injections, terms: Terms, curves: Curves, pieces: Pieces) -> None:
    """A unit holds the lesser of its reach and its room to move. That changes only in the pieces near its bound."""
    reach, sign = terms.reserve_reach, terms.rules.reserve_signs[:, None]
    of_pieces = reach[:, pieces.owner]
    near_bound = np.where(sign > 0, pieces.far <= of_pieces + _ROUNDING, pieces.low < of_pieces - _ROUNDING)
    injections.in_reserve[:, : len(pieces.far)] = sign * (near_bound & (of_pieces > 0))
    room = np.where(sign > 0, np.minimum(curves.upper, MOST_MW), -curves.lower)
    injections.unit_headroom[:] = np.where(injections.in_reserve[:, injections.units] != 0, room, reach)
    if terms.batteries:
        injections.in_reserve[:, injections.batteries] = terms.batteries_in_reserve[:, terms.batteries.owner]


def _with_moving(
    injections: Injections, terms: Terms, movers: np.ndarray, pieces: np.ndarray, reach: Floats
) -> Injections:
    units, owner = movers["unit"], injections.unit_of_piece
    owned = np.flatnonzero(np.isin(owner, units))
    owned = owned[np.argsort(owner[owned], kind="stable")]
    table = MovingUnits(
        units=movers,
        pieces=pieces,
        first_piece=pieces["owner"].searchsorted(np.arange(len(units) + 1)),
        reach=np.ascontiguousarray(reach[:, units]),
        sign=terms.rules.reserve_signs,
        in_reserve=np.ascontiguousarray(injections.in_reserve[:, owned].T),
        ramp_price=float(terms.ramps.price) if terms.ramps else 0.0,
    )
    moved = np.concatenate([owned, np.arange(len(injections))[injections.batteries]])
    moving = Moving(moved, table, terms.batteries, terms.input_columns.charges, terms.batteries_in_reserve)
    forecast = moving.at(terms.expected)
    injections.lower[moved], injections.upper[moved], injections.linear[moved] = forecast[:3]
    injections.unit_constant[units] = forecast.constant
    injections.unit_headroom[:, units] = forecast.headroom[:, : len(units)]
    return replace(injections, moving=moving, constant=injections.constant + float(forecast.constant.sum()))


def _dc_lines(terms: Terms) -> tuple[_Group, Floats]:
    """With each line's constant term."""
    table = terms.case.dc_lines
    if not terms.dc_lines:
        return _NO_GROUP, np.zeros(0)
    curves = curves_of(table.costs, terms.dc_line_rows, table.min_mw, table.max_mw, terms.case.source, "dcline")
    pieces, constant = fixed_pieces(curves, np.zeros((0, len(curves.lower))), np.zeros(0))
    pieces = pieces.take(np.argsort(pieces.owner, kind="stable"))
    rows = terms.dc_line_rows[pieces.owner]
    buses = np.column_stack([table.from_bus[rows], table.to_bus[rows]]).ravel()
    shares = np.column_stack([np.full(len(rows), -1.0), 1.0 - table.loss_share[rows]]).ravel()
    return _Group(len(rows), _offers(curves, pieces) | {"dc_line": rows}, buses, shares, 2), constant


def _batteries(terms: Terms) -> _Group:
    if not (batteries := terms.batteries):
        return _NO_GROUP
    return _Group(len(batteries.owner), {}, batteries.bus[batteries.owner])


def _farms(terms: Terms) -> _Group:
    """A farm delivers between nothing and its available wind; the rest is curtailed."""
    rows, position = terms.farm_rows, np.arange(len(terms.farm_rows))
    penalty = terms.curtail_penalty + CURTAIL_PENALTY_STEP * position
    numbers = {"linear": -penalty, "input": position, "upper_gain": 1.0, "generator": rows}
    return _Group(len(rows), numbers, terms.case.generators.bus[rows])


def _load_inputs(terms: Terms) -> Ints:
    """(buses,) the scenario's column with the load of each one's area, or NO_INPUT."""
    inputs = np.full(len(terms.case.buses), NO_INPUT)
    for position, area in enumerate(terms.load_areas, start=terms.input_columns.loads.start):
        inputs[terms.case.buses.area == area] = position
    return inputs


def _area_loads(terms: Terms) -> _Group:
    """An uncertain area's load is pinned to its input, and spread over its buses as in the case."""
    if not terms.load_areas:
        return _NO_GROUP
    load, inputs, columns = terms.case.buses.load, _load_inputs(terms), terms.input_columns.loads
    rows = np.flatnonzero((inputs != NO_INPUT) & (load != 0))
    rows = rows[np.argsort(inputs[rows], kind="stable")]
    numbers = {"input": np.arange(columns.start, columns.stop), "lower_gain": 1.0, "upper_gain": 1.0}
    terminals = np.bincount(inputs[rows], minlength=columns.stop)[columns]
    return _Group(len(terminals), numbers, rows, -load[rows] / terms.expected[inputs[rows]], terminals)


def _shed(terms: Terms) -> _Group:
    """A bus sheds at most its load."""
    if terms.shed_penalty is None:
        return _NO_GROUP
    rows = (terms.case.buses.load > 0).nonzero()[0]
    load = terms.case.buses.load[rows]
    numbers = {"linear": terms.shed_penalty + SHED_PENALTY_STEP * rows, "upper": load}
    if terms.load_areas:
        inputs = _load_inputs(terms)[rows]
        varies = inputs != NO_INPUT
        gain = np.divide(load, terms.expected[inputs], out=np.zeros(len(rows)), where=varies)
        numbers |= {"upper": np.where(varies, 0.0, load), "input": np.where(varies, inputs, 0), "upper_gain": gain}
    return _Group(len(rows), numbers, rows)


def _fixed_load(terms: Terms, loss_load: Floats) -> Floats:
    load = np.where(_load_inputs(terms) == NO_INPUT, terms.case.buses.load, 0.0) + loss_load
    if terms.dc_lines:
        lines = terms.case.dc_lines
        np.add.at(load, lines.to_bus[terms.dc_line_rows], lines.fixed_loss[terms.dc_line_rows])
    return load


def _placement(groups: list[_Group], edges: list[int], buses: int) -> sparse.csc_array:
    rows = np.concatenate([group.bus for group in groups])
    shares, terminals, first = np.empty(len(rows)), np.zeros(edges[-1] + 1, dtype=np.int64), 0
    for group, start in zip(groups, edges, strict=False):
        terminals[start + 1 : start + 1 + group.size] = group.terminals
        shares[first : (first := first + len(group.bus))] = group.share
    return _PLACEMENTS.get(
        (buses, rows.tobytes(), shares.tobytes(), terminals.tobytes()),
        lambda: sparse.csc_array((shares, rows, terminals.cumsum()), shape=(buses, edges[-1])),
    )
