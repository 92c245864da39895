"""Cutting units and DC lines into pieces, each with one cost line and one part in each reserve.

All elements are cut at once. Where they differ in their number of lines or cuts, the rows are padded with inf.
"""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Costs
from pima_core.market.moving import ABOVE_RAMP, BELOW_RAMP, MOVING_PIECE, NO_INPUT, WITHIN_RAMP


class Curves(NamedTuple):
    """Each element costs quadratic · p² plus its highest line. Line i is the highest from kink i - 1 to kink i."""

    lower: Floats  # (elements,) MW
    upper: Floats
    quadratic: Floats
    first_line: Ints  # in `costs`
    kinks: Floats  # (elements, most lines - 1) MW
    costs: Costs

    def of(self, chosen: Ints) -> "Curves":
        lower, upper, quadratic, first_line, kinks, costs = self
        return Curves(lower[chosen], upper[chosen], quadratic[chosen], first_line[chosen], kinks[chosen], costs)


class Pieces(NamedTuple):
    """An element's first piece starts at its lower bound, and the others at zero. Their outputs add up.

    The first pieces of all elements come first, and then the further pieces of one element after another.
    """

    owner: Ints  # position among the elements
    linear: Floats
    lower: Floats
    upper: Floats
    far: Floats  # MW from its start to the element's upper bound
    low: Floats  # MW from the element's lower bound to its start

    def take(self, order: Ints) -> "Pieces":
        return Pieces._make(each[order] for each in self)

    def followed_by(self, others: "Pieces") -> "Pieces":
        return Pieces._make(map(np.concatenate, zip(self, others, strict=True)))


def curves_of(costs: Costs, rows: Ints, lower: Floats, upper: Floats, source: str, label: str) -> Curves:
    """For the elements `rows` of a table. Messages call them `label`_<row>."""
    lower, upper, first = lower[rows], upper[rows], costs.first_line[rows]
    if (wrong := costs.is_faulty[rows] | (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        at = int(wrong.argmax())
        cause = costs.fault[rows[at]] or f"no output lies between Pmin {lower[at]:g} and Pmax {upper[at]:g} MW"
        raise InputError(source, cause, f"{label}_{rows[at] + 1}")
    counts = costs.first_line[rows + 1] - first - 1
    kinks = np.full((len(rows), counts.max(initial=0)), np.inf)
    if kinks.size:
        element, nth = np.nonzero(np.arange(kinks.shape[1]) < counts[:, None])
        line, slope, intercept = first[element] + nth, costs.slope, costs.intercept
        kinks[element, nth] = -(intercept[line + 1] - intercept[line]) / (slope[line + 1] - slope[line])
        kinks = np.maximum.accumulate(kinks, axis=1)
    return Curves(lower, upper, costs.quadratic[rows], first, kinks, costs)


def fixed_pieces(curves: Curves, reaches: Floats, signs: Floats) -> tuple[Pieces, Floats]:
    """Cut at the kinks, and where the room to move in each reserve's direction equals its reach (reserves, elements).

    Also returns each element's constant term.
    """
    lower, upper, quadratic, first_line, kinks, costs = curves
    owner, start, far = _cuts(curves, reaches[signs > 0], reaches[signs < 0])
    line = first_line + (kinks <= lower[:, None]).sum(axis=1)
    first = Pieces(
        np.arange(len(lower)),
        costs.slope[line],
        lower,
        upper.copy(),
        upper - lower,
        np.where(lower > -np.inf, 0.0, np.inf),
    )
    if not len(owner):
        return first, costs.intercept[line]
    is_first, is_last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    first.upper[owner[is_first]] = start[is_first]
    slope = costs.slope[first_line[owner] + (kinks[owner] <= start[:, None]).sum(axis=1)]
    width = np.where(is_last, upper[owner], np.roll(start, -1)) - start
    further = Pieces(
        owner, slope + 2 * quadratic[owner] * start, np.zeros(len(owner)), width, far, start - lower[owner]
    )
    return first.followed_by(further), costs.intercept[line]


def _cuts(curves: Curves, reaches: Floats, downward: Floats) -> tuple[Ints, Floats, Floats]:
    """Each cut's element, its MW, and the MW from there to the upper bound; in rising order within each element."""
    lower, upper = curves.lower[:, None], curves.upper[:, None]
    endless = (lower == -np.inf) & (upper == np.inf) & (curves.quadratic[:, None] == 0)
    if not (curves.kinks.size or reaches.size or downward.size or endless.any()):
        return np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)
    with np.errstate(invalid="ignore"):
        others = np.hstack([curves.kinks, lower + downward.T]) if downward.size else curves.kinks
        cut, far = np.hstack([others, upper - reaches.T]), np.hstack([upper - others, reaches.T])
    cut[~((lower < cut) & (cut < upper))] = np.inf
    # Every flat piece needs one finite bound to rest at.
    at_zero = np.where(endless & np.isinf(cut).all(axis=1, keepdims=True), 0.0, np.inf)
    cut, far = np.hstack([cut, at_zero]), np.hstack([far, np.full(lower.shape, np.inf)])
    order = np.argsort(cut, axis=1, kind="stable")
    cut, far = np.take_along_axis(cut, order, axis=1), np.take_along_axis(far, order, axis=1)
    kept = cut < np.inf
    kept[:, :-1] &= cut[:, :-1] != cut[:, 1:]  # where a reserve's cut is on a kink, its reach is the exact `far`
    return kept.nonzero()[0], cut[kept], far[kept]


def moving_pieces(curves: Curves, units: np.ndarray, reaches: Floats, signs: Floats) -> np.ndarray:
    """Records of the combinations of zone, line and bands, unit by unit, the lowest within the ramp first."""
    lower, upper, endless = curves.lower[:, None], curves.upper[:, None], np.full((len(units), 1), np.inf)
    from_mw, to_mw = np.hstack([-endless, curves.kinks]), np.hstack([curves.kinks, endless])
    can_fail = units["available_input"] != NO_INPUT
    least = np.where((can_fail | (units["status_input"] != NO_INPUT))[:, None], np.minimum(lower, 0.0), lower)
    has_line = (from_mw <= upper) & (least < to_mw)

    inside, nothing = (reaches.T > 0) & (upper - lower > reaches.T), np.zeros(lower.shape)
    upward = -np.sort(-np.where(inside, reaches.T, 0.0)[:, signs > 0], axis=1)
    downward = np.sort(np.where(inside, reaches.T, np.inf)[:, signs < 0], axis=1)
    far, near = np.hstack([upper - lower, upward]), np.hstack([upward, nothing])
    low, high = np.hstack([nothing, downward]), np.hstack([downward, endless])
    has_band = far > near
    has_band[:, 0] = True

    zones = np.array([WITHIN_RAMP, BELOW_RAMP, ABOVE_RAMP])
    has_zone = (units["previous_input"][:, None] != NO_INPUT) | (zones == WITHIN_RAMP)
    exists = has_zone[:, :, None, None] & has_line[:, None, :, None] & has_band[:, None, None]
    owner, zone, nth, band, step = np.nonzero(exists[..., None] & (low < high)[:, None, None, None])
    line, costs = curves.first_line[owner] + nth, curves.costs
    columns = [owner, from_mw[owner, nth], to_mw[owner, nth], costs.slope[line], costs.intercept[line]]
    columns += [far[owner, band], near[owner, band], zones[zone], low[owner, step], high[owner, step]]
    pieces = np.asarray(np.rec.fromarrays(columns, dtype=MOVING_PIECE))
    if not (signs < 0).any():  # stored runs of such markets number all combinations
        return pieces
    bottom, top = curves.lower[owner], curves.upper[owner]
    start = np.max(
        [pieces["from_mw"], bottom + pieces["low"], np.where(can_fail[owner], bottom, top - pieces["far"])], 0
    )
    end = np.min([pieces["to_mw"], bottom + pieces["high"], top - pieces["near"]], axis=0)
    states_a_line = (zone == 0) & (band == 0) & (step == 0)
    return np.asarray(pieces[(start < end) | states_a_line])  # no scenario can fill the others
