"""Standard normal draws in numbered blocks, so that any worker can make any part of one endless sequence."""

import numpy as np

from pima_core.arrays import Floats

BLOCK = 2048  # scenarios; a power of two, which keeps Sobol points balanced
_SOBOL_BITS = 32


def random_block(seed: int, stream: tuple[int, ...], block: int, width: int) -> Floats:
    """(BLOCK, width) independent draws. Every stream and block has a generator of its own."""
    bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(*stream, block)))
    return np.random.Generator(bits).standard_normal((BLOCK, width))
