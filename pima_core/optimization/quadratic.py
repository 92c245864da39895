"""A convex quadratic program, stated as the commitment is, and solved once by PIQP."""

from typing import NamedTuple

import numpy as np
import piqp
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.optimization.modelling import Term, entries_of, numbered

_ACCURACIES = (1e-9, 1e-7)  # MW and $/MWh: the second is tried if rounding defeats the first
_AT_BOUND = 1e-6


class Optimum(NamedTuple):
    values: Floats  # by column
    prices: Floats  # by row: what it would cost to raise its bound by one


class QuadraticProgram:
    """Minimises the sum of `quadratic` · x² + `cost` · x. See `modelling.Builder` for its methods."""

    def __init__(self) -> None:
        self._columns, self._bounds = [np.zeros((4, 0))], [np.zeros((2, 0))]
        self._entries, self._width, self._height = list[sparse.csr_array](), 0, 0

    def variables(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        cost: ArrayLike = 0.0,
        where: Bools | bool = True,
        quadratic: ArrayLike = 0.0,
    ) -> Ints:
        *numbers, chosen = np.broadcast_arrays(lower, upper, cost, quadratic, where)
        self._columns.append(np.array([each[chosen] for each in numbers], dtype=float))
        columns, self._width = numbered(chosen, self._width), self._width + int(chosen.sum())
        return columns

    def require(self, *terms: Term, where: Bools, at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf) -> Ints:
        self._entries.append(entries_of(terms, where, self._width))
        self._bounds.append(np.array([np.broadcast_to(limit, where.shape)[where] for limit in (at_least, at_most)]))
        rows, self._height = numbered(where, self._height), self._height + int(where.sum())
        return rows

    def solve(self) -> Optimum | None:
        """None if it is infeasible, or the solver gives up."""
        (lower, upper, cost, quadratic), (least, most) = np.hstack(self._columns), np.hstack(self._bounds)
        for block in self._entries:
            block.resize(block.shape[0], self._width)
        matrix, equal = sparse.vstack(self._entries, format="csr"), least == most
        squares, equations, others = map(
            sparse.csc_matrix, (sparse.diags(2 * quadratic), matrix[equal], matrix[~equal])
        )
        for accuracy in _ACCURACIES:
            solver = piqp.SparseSolver()
            solver.settings.eps_abs, solver.settings.eps_rel = accuracy, accuracy / 1000
            solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 100 * accuracy, accuracy / 1000
            solver.setup(squares, cost, equations, least[equal], others, least[~equal], most[~equal], lower, upper)
            if solver.solve() == piqp.PIQP_SOLVED:
                break
        else:
            return None
        found, prices = solver.result, np.zeros(len(least))
        level = others @ found.x
        # An interior point gives every row some price. Those that bind have more of it than slack.
        binds = np.abs(found.z_l - found.z_u) > np.maximum(
            np.minimum(level - least[~equal], most[~equal] - level), 1e-7
        )
        prices[equal], prices[~equal] = -found.y, np.where(binds, found.z_l - found.z_u, 0.0)
        return Optimum(
            np.where(found.x < lower + _AT_BOUND, lower, np.where(found.x > upper - _AT_BOUND, upper, found.x)), prices
        )
