"""A convex quadratic program, stated as the commitment is, and solved once by an interior-point method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.optimization.modelling import Term, entries_of, numbered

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
        for block in self._entries:
            block.resize(block.shape[0], self._width)
        (lower, upper, cost, quadratic), (least, most) = np.hstack(self._columns), np.hstack(self._bounds)
        matrix = sparse.vstack(self._entries, format="csr")
        stated = _Stated(sparse.csc_matrix(sparse.diags(2 * quadratic)), cost, lower, upper, matrix, least, most)
        if (found := _by_piqp(stated) or _by_clarabel(stated)) is None:
            return None
        (values, prices), level = found, matrix @ found.values
        # An interior point gives every row some price. Those that bind have more of it than slack.
        binds = (least == most) | (np.abs(prices) > np.maximum(np.minimum(level - least, most - level), 1e-7))
        values = np.where(values < lower + _AT_BOUND, lower, np.where(values > upper - _AT_BOUND, upper, values))
        return Optimum(values, np.where(binds, prices, 0.0))


class _Stated(NamedTuple):
    curvature: sparse.csc_matrix
    cost: Floats
    lower: Floats  # of the columns
    upper: Floats
    matrix: sparse.csr_array
    least: Floats  # of the rows
    most: Floats


def _by_piqp(stated: _Stated) -> Optimum | None:
    """The quicker and the more accurate of the two, but now and then it stalls just short of the optimum."""
    import piqp

    solver, equal, prices = piqp.SparseSolver(), stated.least == stated.most, np.zeros(len(stated.least))
    solver.settings.eps_abs, solver.settings.eps_duality_gap_abs = 1e-9, 1e-7
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
    equations, others = sparse.csc_matrix(stated.matrix[equal]), sparse.csc_matrix(stated.matrix[~equal])
    rows = equations, stated.least[equal], others, stated.least[~equal], stated.most[~equal]
    solver.setup(stated.curvature, stated.cost, *rows, stated.lower, stated.upper)
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    prices[equal], prices[~equal] = -solver.result.y, solver.result.z_l - solver.result.z_u
    return Optimum(np.array(solver.result.x), prices)


def _by_clarabel(stated: _Stated) -> Optimum | None:
    """It takes equations and upper bounds, so a lower bound is an upper one with its signs changed."""
    import clarabel

    matrix = sparse.vstack([stated.matrix, sparse.eye_array(len(stated.cost))], format="csr")
    least, most = np.append(stated.least, stated.lower), np.append(stated.most, stated.upper)
    kinds = [
        np.flatnonzero(each)
        for each in (least == most, (least < most) & (most < np.inf), (least < most) & (least > -np.inf))
    ]
    rows, sign = np.concatenate(kinds), np.repeat([1.0, 1.0, -1.0], list(map(len, kinds)))
    cones = [clarabel.ZeroConeT(len(kinds[0])), clarabel.NonnegativeConeT(len(rows) - len(kinds[0]))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel, settings.tol_feas = False, 1e-12, 1e-11
    settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-8  # what "almost solved" must still meet
    entries, bounds = (
        sparse.csc_matrix(sparse.diags_array(sign) @ matrix[rows]),
        np.where(sign > 0, most[rows], -least[rows]),
    )
    found = clarabel.DefaultSolver(stated.curvature, stated.cost, entries, bounds, cones, settings).solve()
    if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    prices = np.bincount(rows, -sign * found.z, len(least))[: len(stated.least)]
    return Optimum(np.array(found.x), prices.astype(float))
