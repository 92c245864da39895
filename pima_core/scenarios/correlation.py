"""Correlation between errors: from distance, and applied to independent draws."""

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0
_ROUNDER = 1.5 * 2.0 ** (52 - 20)


def by_distance(points: Floats, length_km: float) -> Floats:
    """exp(-distance / length) between (farms, 2) latitudes and longitudes. It is positive semidefinite."""
    latitude, longitude = np.radians(points).T
    haversine = np.sin((latitude[:, None] - latitude) / 2) ** 2
    haversine += np.outer(np.cos(latitude), np.cos(latitude)) * np.sin((longitude[:, None] - longitude) / 2) ** 2
    distance = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    correlation: Floats = np.exp(-distance / length_km)
    return correlation


def mixing_matrix(correlation: ArrayLike) -> Floats:
    """The symmetric square root, which also exists for farms that move as one."""
    values, vectors = np.linalg.eigh(np.asarray(correlation, dtype=float))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return _on_grid(root / np.linalg.norm(root, axis=0))


def correlate(normals: Floats, mixing: Floats) -> Floats:
    """Independent (scenarios, n) standard normals, made to have the correlation that `mixing` came from.

    Both factors are multiples of 2⁻²⁰, so every product and sum is exact. The result is then the same bit for
    bit, in whatever order a machine's BLAS and its threads add them up.
    """
    return _on_grid(normals) @ mixing


def conditioned(normals: Floats, correlation: Floats, told: Ints, seen: Floats) -> Floats:
    """Correlated (scenarios, n) normals, moved to be draws given that the columns `told` were `seen`."""
    # Farms at one site make the matrix singular, and the cut keeps rounding in `seen` from being magnified.
    weights = np.linalg.pinv(correlation[np.ix_(told, told)], rcond=1e-4, hermitian=True) @ correlation[told]
    return normals + correlate(seen - normals[:, told], _on_grid(weights))


def _on_grid(values: Floats) -> Floats:
    """Rounded by adding a number whose last bit is worth 2⁻²⁰, and taking it away again."""
    rounded = values + _ROUNDER
    rounded -= _ROUNDER
    return rounded
