"""The variables of equation (1). Everything dispatchable is a bounded injection with a convex cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Case, Costs

if TYPE_CHECKING:
    from pima_core.market.hour import Hour

SHED_PENALTY_STEP = 0.01  # $/MWh per row of the bus table: distinct penalties make the optimum unique
CURTAIL_PENALTY_STEP = 0.001  # $/MWh per position among the farms


@dataclass(frozen=True, eq=False)
class Injections:
    """Injection j costs quadratic · x² + linear · x. A scenario only moves bounds.

    Stored runs refer to injections by number, so their order is part of the run format: each unit's first piece,
    the units' further pieces, DC lines, farms, uncertain area loads, shed load.
    """

    quadratic: Floats  # $/MW²h
    linear: Floats  # $/MWh
    lower: Floats  # MW, before the scenario moves it
    upper: Floats
    input: Ints  # the scenario's input that moves the bounds, where a gain is not zero
    lower_gain: Floats
    upper_gain: Floats
    generator: Ints  # row in the gen table, or -1
    dc_line: Ints  # row in the dcline table, or -1
    placement: sparse.csc_array  # (buses, injections): MW into each bus per MW of the injection
    fixed_load: Floats  # (buses,) MW that no scenario changes
    unit_constant: Floats  # (units,) $/h
    constant: float  # $/h: all constant terms
    input_cost: Floats  # (inputs,) $/MWh: a farm pays its penalty on all its wind, and earns it back by delivering
    units: slice  # first pieces
    pieces: slice  # further pieces
    dc_lines: slice
    farms: slice
    loads: slice
    shed: slice

    def __len__(self) -> int:
        return len(self.linear)

    @property
    def bus(self) -> Ints:
        """Each injection's bus row; the first one of a DC line or an area."""
        return np.asarray(self.placement.indices[self.placement.indptr[:-1]], dtype=np.int64)

    @property
    def pinned(self) -> Bools:
        """Injections whose two bounds coincide in every scenario."""
        return np.equal(self.lower, self.upper) & np.equal(self.lower_gain, self.upper_gain)

    def bounds(self, inputs: Floats, which: slice = slice(None)) -> tuple[Floats, Floats]:
        """Lower and upper bounds in MW, (..., injections), for scenarios (..., inputs)."""
        moved = inputs[..., self.input[which]] if inputs.shape[-1] else np.zeros((*inputs.shape[:-1], 1))
        return self.lower[which] + self.lower_gain[which] * moved, self.upper[which] + self.upper_gain[which] * moved

    def cost(self, output: Floats, inputs: Floats) -> Floats:
        """Equation (1a) with its constant terms, in $/h, for outputs (..., injections)."""
        return output**2 @ self.quadratic + output @ self.linear + inputs @ self.input_cost + self.constant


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


def injections_of(hour: "Hour") -> Injections:
    case = hour.case
    units = [_unit(case, row) for row in hour.unit_rows]
    links = [_dc_line(case, row) for row in hour.dc_line_rows]
    farms = list(_farms(hour))
    groups = {
        "units": [pieces[0] for pieces, _ in units],
        "pieces": [piece for pieces, _ in units for piece in pieces[1:]],
        "dc_lines": [piece for pieces, _ in links for piece in pieces],
        "farms": farms,
        "loads": list(_area_loads(hour)),
        "shed": list(_shed(hour)),
    }
    everything = [injection for group in groups.values() for injection in group]
    edges = pairwise(np.cumsum([0, *map(len, groups.values())]).tolist())
    columns = {
        name: np.array([getattr(injection, name) for injection in everything], dtype=type(default))
        for name, default in _Injection._field_defaults.items()
    }
    fixed_load = np.where(np.isin(case.buses.area, hour.load_areas), 0.0, case.buses.load)
    np.add.at(fixed_load, case.dc_lines.to_bus[hour.dc_line_rows], case.dc_lines.fixed_loss[hour.dc_line_rows])
    return Injections(
        placement=_placement(everything, len(case.buses)),
        fixed_load=fixed_load,
        unit_constant=np.array([constant for _, constant in units], dtype=float),
        constant=sum((constant for _, constant in units + links), 0.0),
        input_cost=np.array([-farm.linear for farm in farms] + [0.0] * len(hour.load_areas)),
        **columns,  # type: ignore[arg-type]
        **{name: slice(*edge) for name, edge in zip(groups, edges, strict=True)},  # type: ignore[arg-type]
    )


def _unit(case: Case, row: int) -> tuple[list[_Injection], float]:
    table = case.generators
    whole = _Injection([(table.bus[row], 1.0)], lower=table.min_mw[row], upper=table.max_mw[row], generator=row)
    return _pieces(whole, table.costs, row, case.source, f"gen_{row + 1}")


def _dc_line(case: Case, row: int) -> tuple[list[_Injection], float]:
    table = case.dc_lines
    terminals = [(table.from_bus[row], -1.0), (table.to_bus[row], 1.0 - table.loss_share[row])]
    whole = _Injection(terminals, lower=table.min_mw[row], upper=table.max_mw[row], dc_line=row)
    return _pieces(whole, table.costs, row, case.source, f"dcline_{row + 1}")


def _pieces(whole: _Injection, costs: Costs, row: int, source: str, place: str) -> tuple[list[_Injection], float]:
    """Cut an element at the kinks of its cost. Returns the pieces, whose outputs add up, and the constant term."""
    if costs.fault[row]:
        raise InputError(source, costs.fault[row], place)
    if whole.lower > whole.upper or whole.lower == np.inf or whole.upper == -np.inf:
        raise InputError(source, f"no output lies between Pmin {whole.lower:g} and Pmax {whole.upper:g} MW", place)
    lines = slice(costs.first_line[row], costs.first_line[row + 1])
    slope, intercept = costs.slope[lines], costs.intercept[lines]
    kinks = np.maximum.accumulate(-np.diff(intercept) / np.diff(slope))
    cuts = [kink for kink in kinks if whole.lower < kink < whole.upper]
    if not cuts and not costs.quadratic[row] and whole.lower == -np.inf and whole.upper == np.inf:
        cuts = [0.0]  # every flat piece needs one finite bound to rest at
    starts, ends = [whole.lower, *cuts], [*cuts, whole.upper]
    line = np.searchsorted(kinks, starts, side="right")
    first = whole._replace(quadratic=costs.quadratic[row], linear=slope[line[0]], upper=ends[0])
    further = [
        whole._replace(linear=slope[line[i]], lower=0.0, upper=ends[i] - starts[i]) for i in range(1, len(starts))
    ]
    return [first, *further], float(intercept[line[0]])


def _farms(hour: "Hour") -> Iterator[_Injection]:
    """A farm delivers between nothing and its available wind; the rest is curtailed."""
    for position, row in enumerate(hour.farm_rows):
        penalty = hour.curtail_penalty + CURTAIL_PENALTY_STEP * position
        terminal = (hour.case.generators.bus[row], 1.0)
        yield _Injection([terminal], linear=-penalty, input=position, upper_gain=1.0, generator=row)


def _area_loads(hour: "Hour") -> Iterator[_Injection]:
    """An uncertain area's load is pinned to its input, and spread over its buses as in the case."""
    buses = hour.case.buses
    load = buses.load
    for position, area in enumerate(hour.load_areas, start=len(hour.farm_rows)):
        rows = np.flatnonzero((buses.area == area) & (load != 0))
        terminals = list(zip(rows.tolist(), (-load[rows] / hour.expected[position]).tolist(), strict=True))
        yield _Injection(terminals, input=position, lower_gain=1.0, upper_gain=1.0)


def _shed(hour: "Hour") -> Iterator[_Injection]:
    """A bus sheds at most its load."""
    if hour.shed_penalty is None:
        return
    load = hour.case.buses.load
    positions = {area: position for position, area in enumerate(hour.load_areas, start=len(hour.farm_rows))}
    for row in np.flatnonzero(load > 0).tolist():
        shed = _Injection([(row, 1.0)], linear=hour.shed_penalty + SHED_PENALTY_STEP * row)
        position = positions.get(hour.case.buses.area[row])
        if position is None:
            yield shed._replace(upper=load[row])
        else:
            yield shed._replace(input=position, upper_gain=load[row] / hour.expected[position])


def _placement(injections: list[_Injection], buses: int) -> sparse.csc_array:
    rows = np.array([bus for injection in injections for bus, _ in injection.terminals], dtype=np.int64)
    shares = np.array([share for injection in injections for _, share in injection.terminals], dtype=float)
    starts = np.cumsum([0, *(len(injection.terminals) for injection in injections)])
    return sparse.csc_array((shares, rows, starts), shape=(buses, len(injections)))
