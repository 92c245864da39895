"""Stating a program with arrays of columns. The commitment and the day-ahead dispatch share this."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints

ABSENT = -1  # in an array of columns or rows: there is none
Term = tuple[ArrayLike, Ints]  # coefficients, and the columns that they multiply

_NEGLIGIBLE = 1e-9  # HiGHS drops smaller coefficients itself


class Builder(Protocol):
    def variables(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0, where: Bools | bool = True) -> Ints:
        """Add a column for each element `where`."""

    def require(self, *terms: Term, where: Bools, at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf) -> Ints:
        """Add a row for each element `where`. A term with one more axis than `where` is summed over its last."""


def numbered(where: Bools, first: int) -> Ints:
    numbers = np.full(where.shape, ABSENT)
    numbers[where] = first + np.arange(where.sum())
    return numbers


def entries_of(terms: tuple[Term, ...], where: Bools, columns: int) -> sparse.csr_array:
    """The rows of `Builder.require`, in a program of so many columns."""
    blocks = [_selected(term, where) for term in terms]
    values, places = (np.hstack(part) for part in zip(*blocks, strict=True))
    row, position = np.nonzero((places != ABSENT) & (np.abs(values) > _NEGLIGIBLE))
    return sparse.csr_array((values[row, position], (row, places[row, position])), shape=(len(values), columns))


def values_at(values: Floats, places: Ints) -> Floats:
    """Zero where there is no column or row."""
    return np.where(places == ABSENT, 0.0, values[places])


def _selected(term: Term, where: Bools) -> tuple[Floats, Ints]:
    """A term's coefficients and columns, each (rows, entries)."""
    values, columns = np.broadcast_arrays(*term)
    if columns.ndim == where.ndim:
        values, columns = values[..., None], columns[..., None]
    return values[where].astype(float), columns[where]
