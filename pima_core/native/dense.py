"""Dense products on padded arrays. A range of columns starts at a whole vector, and its end is rounded up to one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled
from pima_core.native.simd import LANES, largest, load, maximum, splat, store, total

BLOCK = 4 * LANES  # enough independent sums to keep the multipliers busy


def padded_zeros(*shape: int) -> Floats:
    """Zeros on a cache line's edge, with the last axis padded. Memory is only taken as it is written."""
    width = -(-shape[-1] // BLOCK) * BLOCK + BLOCK
    if len(shape) > 1 and width % 64 == 0:
        width += LANES  # or all rows compete for the same sets of the cache
    size = math.prod(shape[:-1]) * width
    raw = np.zeros(size + LANES)
    skip = -raw.ctypes.data // 8 % LANES
    return raw[skip : skip + size].reshape(*shape[:-1], width)


def padded(values: ArrayLike, filling: float = 0.0) -> Floats:
    given = np.asarray(values, dtype=np.float64)
    array = padded_zeros(*given.shape)
    array[..., : given.shape[-1]], array[..., given.shape[-1] :] = given, filling
    return array


@compiled
def combine(matrix: Floats, rows: Ints, weights: Floats, count: int, out: Floats, first: int, last: int) -> None:
    """out[first:last] = weights[:count] @ matrix[rows[:count], first:last]"""
    stride, j = matrix.shape[1], first
    while last - j > 3 * LANES:
        a = b = c = d = splat(0.0)
        for i in range(count):
            at, weight = rows[i] * stride + j, weights[i]
            a += weight * load(matrix, at)
            b += weight * load(matrix, at + LANES)
            c += weight * load(matrix, at + 2 * LANES)
            d += weight * load(matrix, at + 3 * LANES)
        store(out, j, a)
        store(out, j + LANES, b)
        store(out, j + 2 * LANES, c)
        store(out, j + 3 * LANES, d)
        j += BLOCK
    while j < last:
        a = splat(0.0)
        for i in range(count):
            a += weights[i] * load(matrix, rows[i] * stride + j)
        store(out, j, a)
        j += LANES


@compiled
def multiply(matrix: Floats, rows: Ints, count: int, vector: Floats, out: Floats, first: int, last: int) -> None:
    """out[:count] = matrix[rows[:count], first:last] @ vector[first:last]"""
    stride, i = matrix.shape[1], 0
    while count - i >= 4:
        a = b = c = d = splat(0.0)
        row_a, row_b, row_c, row_d = rows[i] * stride, rows[i + 1] * stride, rows[i + 2] * stride, rows[i + 3] * stride
        for j in range(first, last, LANES):
            values = load(vector, j)
            a += values * load(matrix, row_a + j)
            b += values * load(matrix, row_b + j)
            c += values * load(matrix, row_c + j)
            d += values * load(matrix, row_d + j)
        out[i], out[i + 1], out[i + 2], out[i + 3] = total(a), total(b), total(c), total(d)
        i += 4
    while i < count:
        a = splat(0.0)
        for j in range(first, last, LANES):
            a += load(vector, j) * load(matrix, rows[i] * stride + j)
        out[i] = total(a)
        i += 1


@compiled
def dot(left: Floats, right: Floats, width: int) -> float:
    """One of the two must be zero from `width` to the end of its vector."""
    sums = splat(0.0)
    for j in range(0, width, LANES):
        sums += load(left, j) * load(right, j)
    return total(sums)


@compiled
def add_scaled(target: Floats, weight: float, source: Floats, width: int) -> None:
    """target[:width] += weight * source[:width]"""
    for j in range(0, width, LANES):
        store(target, j, load(target, j) + weight * load(source, j))


@compiled
def set_scaled(target: Floats, weight: float, source: Floats, width: int) -> None:
    """target[:width] = weight * source[:width]"""
    for j in range(0, width, LANES):
        store(target, j, weight * load(source, j))


@compiled
def fill(target: Floats, value: float, first: int, last: int) -> None:
    for j in range(first, last, LANES):
        store(target, j, value)


@compiled
def largest_magnitude(values: Floats, width: int) -> float:
    """NaN is passed over."""
    most = splat(0.0)
    for j in range(0, width, LANES):
        most = maximum(abs(load(values, j)), most)
    return largest(most)
