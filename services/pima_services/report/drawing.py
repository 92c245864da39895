"""Where each bus goes on the map: by its coordinates, or else by its place in the network."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from pima_core.arrays import Floats
from pima_core.market.hour import Hour

PIVOTS = 40


def projected(degrees: Floats) -> Floats:
    """(buses, 2) east and north from latitude and longitude, true to scale at the grid's mean latitude."""
    latitude, longitude = degrees.T
    first = longitude[~np.isnan(longitude)][0]
    east = (longitude - first + 180) % 360 - 180  # a grid may cross the date line
    return _fitted(np.column_stack([east * np.cos(np.radians(np.nanmean(latitude))), latitude]))


def schematic(hour: Hour) -> Floats:
    """(buses, 2) points whose distances follow the number of lines between buses.

    It is classical scaling of the distances to a few buses that lie far apart (Brandes and Pich's Pivot MDS).
    """
    hops = _hops_from_pivots(hour)
    squared = hops**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    _, strength, axes = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((hops.shape[1], 2))
    points[:, : len(axes)] = axes[:2].T * np.sqrt(strength[:2])
    ranks = points.round(9).argsort(axis=0).argsort(axis=0).astype(float)
    spread = _fitted(_fitted(points) + _fitted(ranks))  # going halfway to the ranks thins out crowds
    # The spurs of one bus all fall on one point; a small turn each, by the golden angle, parts them.
    angle = np.arange(len(points)) * np.pi * (3 - np.sqrt(5))
    return _fitted(spread + 0.4 / max(hops.max(), 4) * np.column_stack([np.cos(angle), np.sin(angle)]))


def _hops_from_pivots(hour: Hour) -> Floats:
    """(pivots, buses). Each pivot is the bus farthest from those before it; other islands count as just beyond."""
    ends = abs(hour.network.incidence)
    adjacency = ends.T @ ends
    rows: list[Floats] = []
    for _ in range(min(PIVOTS, len(hour.case.buses))):
        pivot = int(np.argmax(np.min(rows, axis=0))) if rows else 0
        rows.append(dijkstra(adjacency, unweighted=True, indices=pivot))
    hops = np.array(rows)
    return np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops)


def _fitted(points: Floats) -> Floats:
    """Centred, and scaled into [-1, 1]."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    fitted: Floats = (2 * points - low - high) / ((high - low).max() or 1.0)
    return fitted
