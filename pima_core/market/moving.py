"""Units and batteries whose range moves with the scenario: by a failure, a start, a ramp or the charge left.

A unit is cut wherever its marginal cost or its part in a reserve changes. Here the cuts move, so there is one piece
for each combination of cost line, reserve band and ramp zone, and a piece is empty where those do not overlap.

The first piece carries the *base output*, which is the least that the unit can give without exceeding its ramp.
Pieces above the base run from 0 to their width, and pieces below it from minus their width to 0. So the pieces that
exceed a ramp are zero unless they are used.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.batteries import Batteries

BELOW_RAMP, WITHIN_RAMP, ABOVE_RAMP = -1, 0, 1
NO_INPUT = -1
ON_THE_STEP = 1e-5  # MW: an output so near a step of the offer counts as being on it


class Moved(NamedTuple):
    """The part of each scenario's problem that is not linear in its inputs. Scenarios run along the first axes."""

    lower: Floats  # (..., moving injections) MW
    upper: Floats
    linear: Floats  # $/MWh
    constant: Floats  # (..., moving units) $/h
    headroom: Floats  # (..., reserves, moving units and then batteries): see `Injections.unit_headroom`


class MovingUnit(NamedTuple):
    unit: int  # position among the hour's units
    min_mw: float
    max_mw: float
    quadratic: float
    available_input: int
    previous_input: int
    up: float
    down: float
    ceiling: float
    status_input: int


class MovingPiece(NamedTuple):
    owner: int  # position among the moving units
    from_mw: float  # where its cost line is the highest
    to_mw: float
    slope: float
    intercept: float
    far: float  # its band of the upward reserves, in MW below the unit's upper bound
    near: float
    zone: int
    low: float  # its band of the downward reserves, in MW above the unit's lower bound
    high: float


MOVING_UNIT, MOVING_PIECE = (np.dtype(list(each.__annotations__.items())) for each in (MovingUnit, MovingPiece))


class MovingUnits(NamedTuple):
    """As `moving_units`, which is compiled, reads them."""

    units: np.ndarray  # records of MovingUnit
    pieces: np.ndarray  # records of MovingPiece: each unit's together, and its first piece first
    first_piece: Ints  # (units + 1,)
    reach: Floats  # (reserves, units) MW by which each can move in time; zero where it is not eligible
    sign: Floats  # (reserves,) 1 for upward, -1 for downward
    in_reserve: Floats  # (pieces, reserves) as in `Injections`
    ramp_price: float

    def room_for(self, scenarios: int, pieces: int = 0, holders: int = 0) -> Moved:
        """With so many further pieces and holders of reserve."""
        lower, upper, linear = np.zeros((3, scenarios, len(self.pieces) + pieces))
        headroom = np.zeros((scenarios, len(self.reach), len(self.units) + holders))
        return Moved(lower, upper, linear, np.zeros((scenarios, len(self.units))), headroom)


NO_UNITS = MovingUnits(
    np.zeros(0, MOVING_UNIT), np.zeros(0, MOVING_PIECE), np.zeros(1, np.int64), np.zeros((0, 0)), np.zeros(0),
    np.zeros((0, 0)), 0.0,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Moving:
    injections: Ints  # the units' pieces, and then the batteries'
    table: MovingUnits
    batteries: Batteries | None
    charge_inputs: slice
    batteries_in_reserve: Floats  # as in `Terms`

    @property
    def pieces(self) -> Ints:
        """The injections of the units."""
        return self.injections[: len(self.table.pieces)]

    def without_units(self) -> "Moving":
        table = NO_UNITS._replace(reach=self.table.reach[:, :0].copy())
        return replace(self, injections=self.injections[len(self.table.pieces) :], table=table)

    def at(self, inputs: Floats, which: Ints | None = None) -> Moved:
        """With `which`, the units that own none of those injections are left at zero."""
        table, batteries, rows = self.table, self.batteries, np.atleast_2d(inputs)
        moved = table.room_for(len(rows), len(self.injections) - len(table.pieces), len(batteries or ()))
        owners = table.pieces["owner"] if which is None else table.pieces["owner"][np.isin(self.pieces, which)]
        if len(owners):
            from pima_core.market.moving_units import place_all  # numba

            place_all(table, np.unique(owners), np.ascontiguousarray(rows, dtype=float), moved)
        if batteries:
            charge, own = rows[:, self.charge_inputs], slice(len(table.pieces), None)
            (moved.lower[:, own], moved.upper[:, own]), moved.linear[:, own] = (
                batteries.bounds(charge),
                batteries.prices,
            )
            moved.headroom[..., len(table.units) :] = batteries.headroom(charge, self.batteries_in_reserve)
        return moved if inputs.ndim > 1 else Moved._make(each[0] for each in moved)
