"""Random draws in numbered blocks, so that any worker can make any part of one endless sequence."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pima_core.arrays import Floats

BLOCK = 2048  # scenarios; a power of two, which keeps Sobol points balanced
_SOBOL_BITS = 48

Stream = tuple[int, ...]  # sequences that differ in this are independent, under the same seed too


def random_block(seed: int, stream: Stream, block: int, width: int, rows: int = BLOCK) -> Floats:
    """The first `rows` of (BLOCK, width) independent standard normals."""
    return block_generator(seed, stream, block).standard_normal((rows, width))


def block_generator(seed: int, stream: Stream, block: int) -> np.random.Generator:
    """Every stream and block has a generator of its own."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(*stream, block))))


def sobol_block(seed: int, stream: Stream, block: int, width: int) -> Floats:
    """(BLOCK, width) points of a scrambled Sobol sequence, through the inverse normal distribution.

    Point i is the XOR of the direction numbers that the bits of i's Gray code select, and that code is linear.
    So a block is the first block XOR one constant, and reaching it takes no time.
    """
    from scipy.special import ndtri

    first_block, directions = _sobol_start(seed, stream, width)
    gray = (block * BLOCK) ^ (block * BLOCK >> 1)
    jump = np.bitwise_xor.reduce(directions[:, [bit for bit in range(_SOBOL_BITS) if gray >> bit & 1]], axis=1)
    normals: Floats = ndtri(((first_block ^ jump) + 0.5) / 2**_SOBOL_BITS)
    return normals


@lru_cache(maxsize=32)
def _sobol_start(seed: int, stream: Stream, width: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    from scipy.stats import qmc

    sequence = qmc.Sobol(
        width, bits=_SOBOL_BITS, seed=np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
    )
    # SciPy's public way to skip ahead walks through every point, so its direction numbers are read directly.
    return (sequence.random(BLOCK) * 2**_SOBOL_BITS).astype(np.uint64), sequence._sv
