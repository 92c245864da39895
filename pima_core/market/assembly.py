"""From an hour's terms to its injections."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.grid.case import Case
from pima_core.market.injections import CURTAIL_PENALTY_STEP, SHED_PENALTY_STEP, Injections
from pima_core.market.moving import NO_INPUT, Moving, MovingPiece, MovingUnit
from pima_core.market.pieces import Piece, curve_of, fixed_pieces, moving_pieces
from pima_core.market.terms import MOST_MW, Terms


class _Injection(NamedTuple):
    terminals: list[tuple[int, float]]  # bus row, and MW into it per MW
    quadratic: float = 0.0
    linear: float = 0.0
    lower: float = 0.0
    upper: float = 0.0
    input: int = 0
    lower_gain: float = 0.0
    upper_gain: float = 0.0
    generator: int = -1
    dc_line: int = -1


class _Unit(NamedTuple):
    pieces: list[Piece]
    constant: float
    moving_pieces: list[MovingPiece]


def injections_of(terms: Terms, loss_load: Floats) -> Injections:
    case, reach, movers = terms.case, terms.reserve_reach, _moving_units(terms)
    units = [_unit(terms, unit, reach[:, unit], movers) for unit in range(len(terms.unit_rows))]
    owned = [_unit_injections(case, row, unit.pieces) for row, unit in zip(terms.unit_rows, units, strict=True)]
    links = [_dc_line(case, row) for row in terms.dc_line_rows]
    farms = list(_farms(terms))
    groups = {
        "units": [pieces[0] for pieces in owned],
        "pieces": [piece for pieces in owned for piece in pieces[1:]],
        "dc_lines": [piece for pieces, _ in links for piece in pieces],
        "batteries": [_Injection([(bus, 1.0)]) for bus in terms.batteries.bus] * 2 if terms.batteries else [],
        "farms": farms,
        "loads": list(_area_loads(terms)),
        "shed": list(_shed(terms)),
    }
    everything = [injection for group in groups.values() for injection in group]
    edges = pairwise(np.cumsum([0, *map(len, groups.values())]).tolist())
    columns = {
        name: np.array([getattr(injection, name) for injection in everything], dtype=type(default))
        for name, default in _Injection._field_defaults.items()
    }
    fixed_load = np.where(np.isin(case.buses.area, terms.load_areas), 0.0, case.buses.load) + loss_load
    np.add.at(fixed_load, case.dc_lines.to_bus[terms.dc_line_rows], case.dc_lines.fixed_loss[terms.dc_line_rows])
    injections = Injections(
        placement=_placement(everything, len(case.buses)),
        fixed_load=fixed_load,
        unit_constant=np.array([unit.constant for unit in units], dtype=float),
        constant=sum([unit.constant for unit in units] + [constant for _, constant in links], 0.0),
        input_cost=np.pad([-farm.linear for farm in farms], (0, len(terms.inputs) - len(farms))).astype(float),
        in_reserve=np.zeros((len(reach), len(everything)), dtype=bool),
        unit_headroom=np.zeros(reach.shape),
        moving=None,
        **columns,  # type: ignore[arg-type]
        **{name: slice(*edge) for name, edge in zip(groups, edges, strict=True)},  # type: ignore[arg-type]
    )
    _fill_reserves(injections, terms, units, reach)
    return _with_moving(injections, terms, units, movers, reach) if movers or terms.batteries else injections


def _moving_units(terms: Terms) -> dict[int, MovingUnit]:
    """By position among the units."""
    table, columns, ramps = terms.case.generators, terms.input_columns, terms.ramps
    available = {row: columns.units.start + place for place, row in enumerate(terms.uncertain_rows)}
    ramped = {
        row: (columns.previous.start + place, ramps.up[place], ramps.down[place], ramps.ceiling[place])
        for place, row in (enumerate(ramps.rows.tolist()) if ramps else ())
        if ramps
    }
    movers = {}
    for unit, row in enumerate(terms.unit_rows.tolist()):
        if row in available or row in ramped:
            if not np.isfinite([table.min_mw[row], table.max_mw[row]]).all():
                cause = "a unit that can fail or has a ramp limit needs a finite Pmin and Pmax"
                raise InputError(terms.case.source, cause, f"gen_{row + 1}")
            fixed = (unit, table.min_mw[row], table.max_mw[row], table.costs.quadratic[row])
            ramp = ramped.get(row, (NO_INPUT, np.inf, np.inf, np.inf))
            movers[unit] = MovingUnit(*fixed, available.get(row, NO_INPUT), *ramp)
    return movers


def _unit(terms: Terms, unit: int, reaches: Floats, movers: dict[int, MovingUnit]) -> _Unit:
    table, row = terms.case.generators, terms.unit_rows[unit]
    lower, upper = table.min_mw[row], table.max_mw[row]
    curve = curve_of(table.costs, row, lower, upper, terms.case.source, f"gen_{row + 1}")
    if unit not in movers:
        return _Unit(*fixed_pieces(curve, lower, upper, reaches), [])
    pieces = moving_pieces(curve, movers[unit], list(movers).index(unit), reaches)
    return _Unit([Piece(0.0, 0.0, 0.0, piece.far) for piece in pieces], 0.0, pieces)


def _unit_injections(case: Case, row: int, pieces: list[Piece]) -> list[_Injection]:
    terminal, quadratic = (case.generators.bus[row], 1.0), case.generators.costs.quadratic[row]
    return [_Injection([terminal], quadratic, each.linear, each.lower, each.upper, generator=row) for each in pieces]


def _fill_reserves(injections: Injections, terms: Terms, units: list[_Unit], reach: Floats) -> None:
    """A unit holds min(reach, headroom): that falls only as the pieces within reach of its upper bound fill."""
    far = [unit.pieces[0].far for unit in units] + [piece.far for unit in units for piece in unit.pieces[1:]]
    of_pieces = reach[:, injections.unit_of_piece]
    injections.in_reserve[:, : len(far)] = (np.array(far) <= of_pieces) & (of_pieces > 0)
    top = np.minimum(terms.case.generators.max_mw[terms.unit_rows], MOST_MW)
    injections.unit_headroom[:] = np.where(injections.in_reserve[:, injections.units], top, reach)


def _with_moving(
    injections: Injections, terms: Terms, units: list[_Unit], movers: dict[int, MovingUnit], reach: Floats
) -> Injections:
    numbers = [np.flatnonzero(injections.unit_of_piece == unit) for unit in movers]
    moving = Moving(
        injections=np.concatenate([*numbers, np.arange(len(injections))[injections.batteries]]),
        units=_records(MovingUnit, list(movers.values())),
        pieces=_records(MovingPiece, [piece for unit in units for piece in unit.moving_pieces]),
        reach=reach[:, list(movers)],
        first_in_reserve=injections.in_reserve[:, list(movers)],
        ramp_price=terms.ramps.price if terms.ramps else 0.0,
        batteries=terms.batteries,
        charge_inputs=terms.input_columns.charges,
    )
    forecast, moved = moving.at(terms.expected), moving.injections
    injections.lower[moved], injections.upper[moved], injections.linear[moved] = forecast[:3]
    injections.unit_constant[list(movers)] = forecast.constant
    injections.unit_headroom[:, list(movers)] = forecast.headroom
    return replace(injections, moving=moving, constant=injections.constant + float(forecast.constant.sum()))


def _records(shape: type[MovingUnit | MovingPiece], rows: Sequence[tuple[float, ...]]) -> np.ndarray:
    return np.array([tuple(row) for row in rows], dtype=list(shape.__annotations__.items()))


def _dc_line(case: Case, row: int) -> tuple[list[_Injection], float]:
    table = case.dc_lines
    terminals = [(table.from_bus[row], -1.0), (table.to_bus[row], 1.0 - table.loss_share[row])]
    curve = curve_of(table.costs, row, table.min_mw[row], table.max_mw[row], case.source, f"dcline_{row + 1}")
    pieces, constant = fixed_pieces(curve, table.min_mw[row], table.max_mw[row], np.zeros(0))
    return [_Injection(terminals, curve.quadratic, *piece[:3], dc_line=row) for piece in pieces], constant


def _farms(terms: Terms) -> Iterator[_Injection]:
    """A farm delivers between nothing and its available wind; the rest is curtailed."""
    for position, row in enumerate(terms.farm_rows):
        penalty = terms.curtail_penalty + CURTAIL_PENALTY_STEP * position
        terminal = (terms.case.generators.bus[row], 1.0)
        yield _Injection([terminal], linear=-penalty, input=position, upper_gain=1.0, generator=row)


def _area_loads(terms: Terms) -> Iterator[_Injection]:
    """An uncertain area's load is pinned to its input, and spread over its buses as in the case."""
    buses = terms.case.buses
    load = buses.load
    for position, area in enumerate(terms.load_areas, start=len(terms.farm_rows)):
        rows = np.flatnonzero((buses.area == area) & (load != 0))
        terminals = list(zip(rows.tolist(), (-load[rows] / terms.expected[position]).tolist(), strict=True))
        yield _Injection(terminals, input=position, lower_gain=1.0, upper_gain=1.0)


def _shed(terms: Terms) -> Iterator[_Injection]:
    """A bus sheds at most its load."""
    if terms.shed_penalty is None:
        return
    load = terms.case.buses.load
    positions = {area: position for position, area in enumerate(terms.load_areas, start=len(terms.farm_rows))}
    for row in np.flatnonzero(load > 0).tolist():
        shed = _Injection([(row, 1.0)], linear=terms.shed_penalty + SHED_PENALTY_STEP * row)
        position = positions.get(terms.case.buses.area[row])
        if position is None:
            yield shed._replace(upper=load[row])
        else:
            yield shed._replace(input=position, upper_gain=load[row] / terms.expected[position])


def _placement(injections: list[_Injection], buses: int) -> sparse.csc_array:
    rows = np.array([bus for injection in injections for bus, _ in injection.terminals], dtype=np.int64)
    shares = np.array([share for injection in injections for _, share in injection.terminals], dtype=float)
    starts = np.cumsum([0, *(len(injection.terminals) for injection in injections)])
    return sparse.csc_array((shares, rows, starts), shape=(buses, len(injections)))
