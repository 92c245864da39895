"""What a storage unit can give or take in one snapshot alone, and at what cost."""

from itertools import product

import numpy as np

from pima_core.arrays import Floats
from pima_core.formats.pypsa.components import Components
from pima_core.market.terms import MOST_MW

_TOLERANCE = 1e-7  # MW or MWh
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_EDGES = [(corner, corner | bit) for corner in range(8) for bit in (1, 2, 4) if not corner & bit]

Curve = list[tuple[float, float]]  # the corners of a convex cost, as MW and $/h


def storage_curves(storage: Components) -> list[Curve]:
    """A unit discharges, charges and spills, all at once if that pays, and must end with a charge that it can hold.

    The three rates lie in a box, which the bounds on the charge cut. The cost of each net output is the lower hull
    of that body's corners.
    """
    hours, inflow = storage.view.weighting("stores"), storage.finite("inflow")
    efficiency = storage.finite("efficiency_dispatch")
    storage.refuse(efficiency < 0, "its efficiency_dispatch is negative")
    rates = [
        _range(storage, np.where(efficiency > 0, storage.megawatts("p_max_pu"), 0.0), "p_dispatch_set"),
        _range(storage, -storage.megawatts("p_min_pu"), "p_store_set"),
        np.column_stack([np.zeros(len(storage)), np.maximum(inflow, 0.0)]),
    ]
    drain = 1 / np.where(efficiency > 0, efficiency, 1.0)
    gain = hours * np.column_stack([-drain, storage.finite("efficiency_store"), -np.ones(len(storage))])  # MWh per MW

    # The charge at the end, times `share`, is `given` plus the gains. A cyclic unit only makes up its standing loss.
    cyclic = storage.switches("cyclic_state_of_charge")
    share = np.where(cyclic, 1 - np.maximum(1 - storage.finite("standing_loss"), 0.0) ** hours, 1.0)
    given = np.where(cyclic, 0.0, storage.finite("state_of_charge_initial")) + hours * inflow
    charges = _range(storage, storage.megawatts("max_hours"), "state_of_charge_set")
    prices = np.column_stack([storage.finite("marginal_cost"), np.zeros(len(storage)), storage.finite("spill_cost")])
    holding, fixed, curves = storage.finite("marginal_cost_storage"), storage.values("p_set"), []
    for row in range(len(storage)):
        box = np.array([each[row] for each in rates])
        corners = _corners(box, gain[row], share[row] * charges[row] - given[row])
        held = (given[row] + corners @ gain[row]) / share[row] if share[row] else charges[row, int(holding[row] < 0)]
        curve = _lower_hull(corners[:, 0] - corners[:, 1], corners @ prices[row] + holding[row] * held)
        curves.append(curve if np.isnan(fixed[row]) else _at(curve, fixed[row]))
    storage.refuse(np.array([not curve for curve in curves], bool), "nothing lies between its limits")
    return [curve or [(0.0, 0.0)] for curve in curves]


def _range(storage: Components, most: Floats, fixing: str) -> Floats:
    """(units, 2) from nothing to `most`, or just the value of the attribute `fixing`."""
    fixed, most = storage.values(fixing), np.minimum(most, MOST_MW)
    storage.refuse(most < 0, "nothing lies between its limits")
    storage.refuse((fixed < -_TOLERANCE) | (fixed > most + _TOLERANCE), f"its {fixing} is outside its limits")
    return np.column_stack([np.where(np.isnan(fixed), bound, fixed) for bound in (0.0, most)])


def _corners(box: Floats, gain: Floats, bounds: Floats) -> Floats:
    """(corners, 3) of the part of `box` (3, 2) in which the gain is within `bounds`."""
    points = box[np.arange(3), _CORNERS]
    level = points @ gain
    found = list(points[(level >= bounds[0] - _TOLERANCE) & (level <= bounds[1] + _TOLERANCE)])
    for (start, end), bound in product(_EDGES, bounds):
        if (level[start] - bound) * (level[end] - bound) < 0:
            along = (bound - level[start]) / (level[end] - level[start])
            found.append(points[start] + along * (points[end] - points[start]))
    return np.array(found).reshape(-1, 3)


def _lower_hull(power: Floats, cost: Floats) -> Curve:
    hull: Curve = []
    for x, y in sorted(zip(power.tolist(), cost.tolist(), strict=True)):
        if hull and x - hull[-1][0] < _TOLERANCE:
            x, y = hull[-1][0], min(y, hull.pop()[1])
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], (x, y)) - 1e-9:
            hull.pop()
        hull.append((x, y))
    return hull


def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])


def _at(curve: Curve, power: float) -> Curve:
    if not curve or not curve[0][0] - _TOLERANCE <= power <= curve[-1][0] + _TOLERANCE:
        return []
    return [(power, float(np.interp(power, *np.array(curve).T)))]
