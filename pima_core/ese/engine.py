"""The Engine clears scenarios of one hour, and certifies every dispatch. A scenario without one is marked so."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.ese import clearing
from pima_core.ese.settle.buffer import MOST_SCENARIOS, batch_of
from pima_core.ese.worker import Worker
from pima_core.learning.classifier import Classifier
from pima_core.market.certified import Batch
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.market.scenario_array import as_scenarios
from pima_core.native.compiled import needs_compiling

Start = Literal["classifier", "forecast", "nearest"]


class Engine:
    """Clears one hour's scenarios exactly. The classifier decides only how fast an optimum is found.

    An Engine learns which units move and which limits come near, so keep it for as long as you clear the hour. `start`
    chooses each scenario's first guess: the classifier's (the default, where there is one), the forecast's active set,
    or that of the nearest among the first scenarios.
    """

    def __init__(
        self, hour: Hour, classifier: Classifier | None = None, threads: int = 1, *, start: Start | None = None
    ) -> None:
        _check_classifier(hour, classifier)
        if threads < 1:
            raise InputError("", f"{threads} is not a number of threads", "threads")
        start = start or ("forecast" if classifier is None else "classifier")
        if start not in get_args(Start) or (start == "classifier" and classifier is None):
            raise InputError("", 'give "forecast", "nearest" or, with a classifier, "classifier"', "start")
        if needs_compiling(clearing.clear):
            logging.getLogger(__name__).warning("pima is compiling for this machine: about a minute, once")
        self.hour = hour
        used = classifier if start == "classifier" else None
        self._workers = [Worker(hour, used, nearest=start == "nearest") for _ in range(threads)]
        self._turn = threading.Lock()

    def clear(self, wind: ArrayLike) -> Result:
        """Solve and certify every row of `wind`: (scenarios, `hour.inputs`), which begin with each farm's MW."""
        scenarios = as_scenarios(self.hour, wind).copy()
        with self._turn:
            if len(self._workers) > 1 and len(scenarios) >= 64 * len(self._workers):
                return self._result(self._clear_in_threads(scenarios))
            return self._result(list(self._workers[0].clear(scenarios, 0)))

    def move_to(self, hour: Hour, classifier: Classifier | None = None, scenarios: int = 1) -> None:
        """Go on to another interval, with what has been learned of its grid. About so many `scenarios` are to come."""
        _check_classifier(hour, classifier)
        with self._turn:
            self.hour = hour
            for worker in self._workers:
                worker.move_to(hour, classifier, scenarios)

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
        for row, inputs in enumerate(as_scenarios(self.hour, wind).copy()):
            valid = (inputs >= worker.kernel.inputs.least).all()
            batch = worker.polish(inputs[None], statement.solve(inputs, solver)) if valid else None
            batches += [batch] if batch else worker.clear(inputs[None], row)
        return self._result(batches)

    def _clear_in_threads(self, scenarios: Floats) -> list[Batch]:
        idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            idle.put(worker)
        size = min(MOST_SCENARIOS, -(-len(scenarios) // (8 * len(self._workers))))

        def share(first: int) -> list[Batch]:
            worker = idle.get()
            try:
                return list(worker.clear(scenarios[first : first + size], first))
            finally:
                idle.put(worker)

        with ThreadPoolExecutor(len(self._workers)) as pool:
            return [batch for batches in pool.map(share, range(0, len(scenarios), size)) for batch in batches]

    def _result(self, batches: list[Batch]) -> Result:
        if not batches:
            batches = [batch_of(self._workers[0].kernel.buffer, self.hour.expected[None][:0], np.arange(0))]
        return Result(self.hour, tuple(batches))


def _check_classifier(hour: Hour, classifier: Classifier | None) -> None:
    if classifier is not None and classifier.fingerprint != hour.fingerprint:
        raise InputError(hour.case.source, "the classifier was trained for another hour")
