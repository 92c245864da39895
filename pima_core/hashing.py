"""A hash of whole numbers, for NumPy and for compiled code alike."""

from typing import Any

import numpy as np


def splitmix(numbers: Any) -> Any:
    """SplitMix64 of one number or of an array, as uint64. It is one to one, and follows no period of its input."""
    bits = (np.uint64(numbers) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
