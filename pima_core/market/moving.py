"""Units and batteries whose range moves with the scenario: by a failure, a ramp limit, or the charge that is left.

A unit is cut wherever its marginal cost or its part in a reserve changes. Here the cuts move, so there is one piece
for each combination of cost line, reserve band and ramp zone, and a piece is empty where those do not overlap.

The first piece carries the *base output*, which is the least that the unit can give without exceeding its ramp.
Pieces above the base run from 0 to their width, and pieces below it from minus their width to 0. So the pieces that
exceed a ramp are zero unless they are used.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.batteries import Batteries
from pima_core.market.ramps import ramp_window

BELOW_RAMP, WITHIN_RAMP, ABOVE_RAMP = -1, 0, 1
NO_INPUT = -1
ON_THE_STEP = 1e-5  # MW: an output so near a step of the offer counts as being on it


class Moved(NamedTuple):
    """The part of each scenario's problem that is not linear in its inputs. Scenarios run along the first axes."""

    lower: Floats  # (..., moving injections) MW
    upper: Floats
    linear: Floats  # $/MWh
    constant: Floats  # (..., moving units) $/h
    headroom: Floats  # (..., reserves, moving units): see `Injections.unit_headroom`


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


class MovingPiece(NamedTuple):
    owner: int  # position among the moving units
    from_mw: float  # where its cost line is the highest
    to_mw: float
    slope: float
    intercept: float
    far: float  # its reserve band, in MW below the unit's upper bound
    near: float
    zone: int


MOVING_UNIT, MOVING_PIECE = (np.dtype(list(each.__annotations__.items())) for each in (MovingUnit, MovingPiece))


@dataclass(frozen=True, eq=False)
class Moving:
    injections: Ints  # the units' pieces, each unit's together and its first piece first; then the batteries' two each
    units: np.ndarray  # records of MovingUnit
    pieces: np.ndarray  # records of MovingPiece
    reach: Floats  # (reserves, moving units) MW that each can add in time; zero outside the reserve's areas
    first_in_reserve: Bools  # (reserves, moving units)
    ramp_price: float
    batteries: Batteries | None
    charge_inputs: slice

    def among(self, which: Ints) -> "Moving":
        """Only the units that own any of these injections, and the batteries."""
        owner = self.pieces["owner"]
        units = np.unique(owner[np.isin(self.injections[: len(owner)], which)])
        if len(units) == len(self.units):
            return self
        kept = np.isin(owner, units)
        pieces = self.pieces[kept]
        pieces["owner"] = np.searchsorted(units, pieces["owner"])
        injections = np.concatenate([self.injections[: len(owner)][kept], self.injections[len(owner) :]])
        reach, in_reserve = self.reach[:, units], self.first_in_reserve[:, units]
        return Moving(
            injections,
            self.units[units],
            pieces,
            reach,
            in_reserve,
            self.ramp_price,
            self.batteries,
            self.charge_inputs,
        )

    def at(self, inputs: Floats) -> Moved:
        lower, upper, linear, constant, headroom = self._units_at(inputs)
        if batteries := self.batteries:
            takes, gives = batteries.room(inputs[..., self.charge_inputs])
            nothing = np.zeros_like(takes)
            lower = np.concatenate([lower, -takes, nothing], axis=-1)
            upper = np.concatenate([upper, nothing, gives], axis=-1)
            linear = np.concatenate([linear, nothing + batteries.bid, nothing + batteries.offer], axis=-1)
        return Moved(lower, upper, linear, constant, headroom)

    def _units_at(self, inputs: Floats) -> Moved:
        unit, piece, owner, zone = self.units, self.pieces, self.pieces["owner"], self.pieces["zone"]
        available = np.where(unit["available_input"] == NO_INPUT, np.inf, inputs[..., unit["available_input"]])
        top = np.minimum(available, unit["max_mw"])
        bottom = np.minimum(unit["min_mw"], top)

        previous = inputs[..., unit["previous_input"]]  # any number serves where there is no ramp limit
        lowest, highest = ramp_window(previous, available, unit["up"], unit["down"], unit["ceiling"])
        # Where the two cross, every output between them exceeds the ramp by the same amount.
        ramp_from, ramp_to = np.minimum(lowest, highest), np.maximum(lowest, highest)
        base = np.clip(ramp_from, bottom, top)

        edges = np.stack([bottom, base, np.clip(ramp_to, bottom, top), top], axis=-1)
        start = np.maximum(np.maximum(edges[..., owner, zone + 1], piece["from_mw"]), top[..., owner] - piece["far"])
        end = np.minimum(np.minimum(edges[..., owner, zone + 2], piece["to_mw"]), top[..., owner] - piece["near"])
        width, below = np.maximum(end - start, 0.0), zone == BELOW_RAMP
        lower, upper = np.where(below, -width, 0.0), np.where(below, 0.0, width)
        anchor = np.where(width > 0, np.where(below, end, start), 0.0)
        linear = piece["slope"] + 2 * unit["quadratic"][owner] * anchor + zone * self.ramp_price

        first = np.flatnonzero(np.diff(owner, prepend=-1))
        lower[..., first], upper[..., first] = base, base + width[..., first]
        line_at_base = np.where(piece["from_mw"] <= base[..., owner] + ON_THE_STEP, piece["slope"], -np.inf)
        linear[..., first] = slope = _highest(line_at_base, first)

        constant = _highest(piece["slope"] * base[..., owner] + piece["intercept"], first) - slope * base
        constant -= np.where(available <= 0, _highest(piece["intercept"], first), 0.0)
        constant += self.ramp_price * (np.maximum(lowest - base, 0.0) + np.maximum(base - highest, 0.0))
        spare = np.minimum(self.reach, (top - base)[..., None, :])
        return Moved(lower, upper, linear, constant, np.where(self.first_in_reserve, top[..., None, :], spare))


def _highest(of_pieces: Floats, first: Ints) -> Floats:
    """(..., units) the largest among each unit's pieces."""
    return of_pieces if len(first) == of_pieces.shape[-1] else np.maximum.reduceat(of_pieces, first, axis=-1)
