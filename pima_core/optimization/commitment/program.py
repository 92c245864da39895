"""A mixed-integer linear program in HiGHS that can grow between solves, within one deadline."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import PimaError
from pima_core.optimization.modelling import Term, entries_of, numbered, values_at

_PULSE_SECONDS = 0.25
_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_CONCLUSIVE = (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kObjectiveTarget, *_INFEASIBLE)


class OutOfTimeError(Exception):
    """The deadline has passed."""


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats | None  # by column; None if the program is infeasible or time ran out first
    cost: float
    bound: float  # no solution costs less; inf if there is none
    reduced_costs: Floats | None = None  # by column, of a linear program
    nodes: int = 0  # that a branch and bound took

    def of(self, columns: Ints) -> Floats:
        assert self.values is not None
        return values_at(self.values, columns)


class Program:
    """Minimises a linear cost. `pulse` is called while HiGHS works, and stops it by raising."""

    def __init__(self, deadline: float, pulse: Callable[[], None]) -> None:
        self._deadline = deadline  # on time.monotonic
        self._pulse = pulse
        self._cancelled = cancelled = threading.Event()
        self._highs = highspy.Highs()
        self._set(output_flag=False, threads=1)
        for interrupt in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt):
            interrupt.subscribe(lambda event: event.interrupt(cancelled.is_set()))

    def variables(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        cost: ArrayLike = 0.0,
        where: Bools | bool = True,
        entries: sparse.csc_array | None = None,
    ) -> Ints:
        """Add a column for each element `where`; `entries` (rows, new columns) puts them into existing rows."""
        lower, upper, cost, where = np.broadcast_arrays(lower, upper, cost, where)
        count = int(where.sum())
        entries = sparse.csc_array((1, count)) if entries is None else entries
        columns = numbered(where, self._highs.getNumCol())
        self._check(self._highs.addCols(count, cost[where], lower[where], upper[where], *_packed(entries)))
        return columns

    def require(self, *terms: Term, where: Bools, at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf) -> Ints:
        lower, upper = (np.broadcast_to(limit, where.shape)[where] for limit in (at_least, at_most))
        rows = numbered(where, self._highs.getNumRow())
        self.add_rows(self.entries(terms, where), lower, upper)
        return rows

    def entries(self, terms: tuple[Term, ...], where: Bools) -> sparse.csr_array:
        """The rows that `require` would add."""
        return entries_of(terms, where, self._highs.getNumCol())

    def add_rows(self, entries: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.addRows(len(lower), lower, upper, *_packed(entries)))

    def add_constant(self, cost: float) -> None:
        self._highs.changeObjectiveOffset(self._highs.getObjectiveOffset()[1] + cost)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        lower, upper = (np.broadcast_to(limit, columns.shape).astype(float).ravel() for limit in (lower, upper))
        self._check(self._highs.changeColsBounds(columns.size, columns.ravel(), lower, upper))

    @contextmanager
    def using(self, share: float) -> Iterator[None]:
        """Within the block, the deadline comes after this share of the time that is left."""
        deadline = self._deadline
        self._deadline -= (1 - share) * max(deadline - time.monotonic(), 0.0)
        try:
            yield
        finally:
            self._deadline = deadline

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    def solve_linear(self) -> Solution:
        """Solve with every variable continuous, from the last basis."""
        # The simplex solver's limit is on the time of all solves so far.
        status = self._run(time_limit=self._highs.getRunTime() + self._seconds_left())
        if status not in _CONCLUSIVE:  # a basis can go bad numerically as rows are added
            self.forget_basis()
            status = self._run(time_limit=self._highs.getRunTime() + self._seconds_left())
        self._check_conclusive(status)
        if status == _Status.kTimeLimit:
            raise OutOfTimeError
        if status != _Status.kOptimal:
            return Solution(None, np.inf, np.inf)
        cost, found = self._highs.getObjectiveValue(), self._highs.getSolution()
        return Solution(np.array(found.col_value), cost, cost, np.array(found.col_dual))

    def solve_integer(
        self, integers: Ints, gap: float, nodes: int, enough: float, start: Floats | None = None
    ) -> Solution:
        """Solve until a relative `gap`, so many `nodes`, a cost that is low `enough`, or the deadline.

        `start` has a known solution's values.
        """
        seconds, basis = self._seconds_left(), self._highs.getBasis()
        self._highs.changeColsIntegrality(integers.size, integers.ravel(), np.ones(integers.size, np.uint8))
        self._highs.clearSolver()
        if start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = self._run(time_limit=seconds, mip_rel_gap=gap, mip_max_nodes=nodes, objective_target=enough)
        self._set(objective_target=-np.inf)
        self._check_conclusive(status)
        info = self._highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        bound = info.mip_dual_bound if status not in _INFEASIBLE else np.inf
        values = np.array(self._highs.getSolution().col_value) if found else None
        solution = Solution(values, info.objective_function_value, bound, nodes=info.mip_node_count)
        self._highs.changeColsIntegrality(integers.size, integers.ravel(), np.zeros(integers.size, np.uint8))
        self._highs.setBasis(basis)
        return solution

    def _seconds_left(self) -> float:
        self._pulse()
        if (seconds := self._deadline - time.monotonic()) <= 0:
            raise OutOfTimeError
        return seconds

    def _run(self, **options: float) -> object:
        """HiGHS runs in a thread, so that this one can report progress and hear Ctrl-C."""
        self._set(**options)
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(self._highs.run)
            try:
                while not wait([solving], _PULSE_SECONDS).done:
                    self._pulse()
            except BaseException:
                self._cancelled.set()
                raise
            solving.result()
        return self._highs.getModelStatus()

    def _check_conclusive(self, status: object) -> None:
        if status not in _CONCLUSIVE:
            raise PimaError(f"HiGHS could not solve the unit commitment: {self._highs.modelStatusToString(status)}")

    def _set(self, **options: float) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    @staticmethod
    def _check(status: object) -> None:
        if status == highspy.HighsStatus.kError:
            raise PimaError("HiGHS refused the unit commitment; look for extreme costs or limits in the case")


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, Ints, Ints, Floats]:
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
