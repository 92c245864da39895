"""The Engine clears scenarios of one hour, and returns nothing that it has not certified."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.ese import clearing
from pima_core.ese.memory import BATCH
from pima_core.ese.problem import circuits_of, problem_of
from pima_core.ese.worker import Worker
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.market.result import Batch, Result
from pima_core.native.compiled import needs_compiling

Start = Literal["classifier", "forecast", "nearest"]
_STARTS = {"classifier": clearing.FROM_CLASSIFIER, "forecast": clearing.FROM_FORECAST, "nearest": clearing.FROM_NEAREST}


class Engine:
    """Clears one hour's scenarios exactly. The classifier decides how fast an answer comes, never what it is.

    An Engine learns the active sets that recur, so keep it for as long as you clear the hour. `start` chooses each
    scenario's first guess: the classifier's (the default, where there is one), the forecast's active set, or that
    of the nearest stored solution.
    """

    def __init__(
        self, hour: Hour, classifier: Classifier | None = None, threads: int = 1, *, start: Start | None = None
    ) -> None:
        if classifier is not None and classifier.fingerprint != hour.fingerprint:
            raise InputError(hour.case.source, "the classifier was trained for another hour")
        if threads < 1:
            raise InputError("", f"{threads} is not a number of threads", "threads")
        start = start or ("forecast" if classifier is None else "classifier")
        if start not in _STARTS or (start == "classifier" and classifier is None):
            raise InputError("", 'give "forecast", "nearest" or, with a classifier, "classifier"', "start")
        if needs_compiling(clearing.clear):
            logging.getLogger(__name__).warning("pima is compiling for this machine: about half a minute, once")
        self.hour = hour
        circuits = circuits_of(hour)
        problem = problem_of(hour, circuits)
        self._workers = [Worker(hour, problem, circuits, classifier, _STARTS[start]) for _ in range(threads)]
        self._turn = threading.Lock()

    def clear(self, wind: ArrayLike) -> Result:
        """Solve and certify every row of `wind`: (scenarios, farms) available MW, then any `hour.load_areas`."""
        scenarios = _as_scenarios(self.hour, wind)
        with self._turn:
            if len(self._workers) > 1 and len(scenarios) >= 64 * len(self._workers):
                batches = self._clear_in_threads(scenarios)
            else:
                batches = []
                for first in range(0, len(scenarios), BATCH):
                    batches += self._workers[0].clear(
                        scenarios[first : first + BATCH].copy(), first, len(scenarios) - first
                    )
            return Result(self.hour, tuple(batches) or (self._workers[0].nothing(),))

    def forget(self) -> None:
        """Drop what was learned. On one thread, the same calls then give the same results to the last bit."""
        with self._turn:
            for worker in self._workers:
                worker.forget()

    def _clear_by_solver(self, wind: ArrayLike, solver: str) -> Result:
        """For `optimization.optimum`. Where `solver` gives up or finds no dispatch, the compiled path decides."""
        from pima_core.optimization.dcopf import DcOpf

        statement, worker = DcOpf(self.hour), self._workers[0]
        batches: list[Batch] = []
        for row, inputs in enumerate(_as_scenarios(self.hour, wind).copy()):
            batch = worker.polish(inputs[None], statement.solve(inputs, solver)) if (inputs >= 0).all() else None
            batches += [batch] if batch else worker.clear(inputs[None], row, 1)
        return Result(self.hour, tuple(batches) or (worker.nothing(),))

    def _clear_in_threads(self, scenarios: Floats) -> list[Batch]:
        idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            idle.put(worker)
        size = min(BATCH, -(-len(scenarios) // (8 * len(self._workers))))

        def share(first: int) -> list[Batch]:
            worker = idle.get()
            try:
                ahead = (len(scenarios) - first) // len(self._workers)
                return list(worker.clear(scenarios[first : first + size].copy(), first, ahead))
            finally:
                idle.put(worker)

        with ThreadPoolExecutor(len(self._workers)) as pool:
            return [batch for batches in pool.map(share, range(0, len(scenarios), size)) for batch in batches]


def _as_scenarios(hour: Hour, wind: ArrayLike) -> Floats:
    """(scenarios, inputs). One scenario may come as a vector, and a data frame's columns in any order."""
    names = getattr(wind, "columns", None)
    if names is not None and set(hour.inputs) <= set(names):
        wind = wind[hour.inputs]  # type: ignore[index, call-overload]
    try:
        scenarios = np.asarray(wind, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("scenarios", f"they are not a table of MW ({error})") from None
    scenarios = scenarios[None] if scenarios.ndim == 1 else scenarios
    if scenarios.ndim != 2 or scenarios.shape[1] != len(hour.expected):
        raise InputError("scenarios", f"their shape is {scenarios.shape}, not (scenarios, {len(hour.expected)})")
    return scenarios
