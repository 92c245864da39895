"""Cutting a unit or a DC line into pieces, each with one cost line and one part in each reserve."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.grid.case import Costs
from pima_core.market.moving import ABOVE_RAMP, BELOW_RAMP, NO_INPUT, WITHIN_RAMP, MovingPiece, MovingUnit


class Curve(NamedTuple):
    """One element's cost: quadratic · p² plus the highest line. Line i is the highest from kink i - 1 to kink i."""

    quadratic: float
    slope: Floats
    intercept: Floats
    kinks: Floats


class Piece(NamedTuple):
    """The first piece of an element starts at its lower bound, and the others at zero. Their outputs add up."""

    linear: float
    lower: float
    upper: float
    far: float  # MW from its start to the element's upper bound


def curve_of(costs: Costs, row: int, lower: float, upper: float, source: str, place: str) -> Curve:
    if costs.fault[row]:
        raise InputError(source, costs.fault[row], place)
    if lower > upper or lower == np.inf or upper == -np.inf:
        raise InputError(source, f"no output lies between Pmin {lower:g} and Pmax {upper:g} MW", place)
    lines = slice(costs.first_line[row], costs.first_line[row + 1])
    slope, intercept = costs.slope[lines], costs.intercept[lines]
    return Curve(costs.quadratic[row], slope, intercept, np.maximum.accumulate(-np.diff(intercept) / np.diff(slope)))


def fixed_pieces(curve: Curve, lower: float, upper: float, reaches: Floats) -> tuple[list[Piece], float]:
    """Cut at the kinks, and where the headroom equals each of `reaches`. Also returns the constant term."""
    far = {kink: upper - kink for kink in curve.kinks}
    far |= {upper - reach: reach for reach in reaches if reach < np.inf}
    cuts = sorted(cut for cut in far if lower < cut < upper)
    if not cuts and not curve.quadratic and lower == -np.inf and upper == np.inf:
        cuts = [0.0]  # every flat piece needs one finite bound to rest at
    line = np.searchsorted(curve.kinks, [lower, *cuts], side="right")
    pieces = [Piece(curve.slope[line[0]], lower, [*cuts, upper][0], upper - lower)]
    for (start, end), slope in zip(pairwise([*cuts, upper]), curve.slope[line[1:]], strict=True):
        pieces.append(Piece(slope + 2 * curve.quadratic * start, 0.0, end - start, far.get(start, np.inf)))
    return pieces, float(curve.intercept[line[0]])


def moving_pieces(curve: Curve, unit: MovingUnit, owner: int, reaches: Floats) -> list[MovingPiece]:
    """Every combination that some scenario can fill, the lowest within the ramp first."""
    kinks, span = [-np.inf, *curve.kinks, np.inf], unit.max_mw - unit.min_mw
    least = unit.min_mw if unit.available_input == NO_INPUT else min(unit.min_mw, 0.0)
    lines = [i for i in range(len(curve.slope)) if kinks[i] <= unit.max_mw and least < kinks[i + 1]]
    bands = pairwise([span, *sorted({reach for reach in reaches if 0 < reach < span}, reverse=True), 0.0])
    zones = [WITHIN_RAMP] if unit.previous_input == NO_INPUT else [WITHIN_RAMP, BELOW_RAMP, ABOVE_RAMP]
    return [
        MovingPiece(owner, kinks[i], kinks[i + 1], curve.slope[i], curve.intercept[i], far, near, zone)
        for zone, i, (far, near) in product(zones, lines, bands)
    ]
