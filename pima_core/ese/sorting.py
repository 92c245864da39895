"""Sorting in place: numba's own sorts allocate."""

from pima_core.arrays import Floats, Ints
from pima_core.native.compiled import compiled


@compiled
def sort(scores: Floats, names: Ints, count: int) -> None:
    """Shell's sort of the first `count` scores, rising, with their names."""
    gap = count
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for unsorted in range(gap, count):
            score, name, place = scores[unsorted], names[unsorted], unsorted
            while place >= gap and scores[place - gap] > score:
                scores[place], names[place] = scores[place - gap], names[place - gap]
                place -= gap
            scores[place], names[place] = score, name
