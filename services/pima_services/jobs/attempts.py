"""What becomes of a job when its work raises: bad input fails, an outage waits, and anything else is retried."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from dbos import DBOS

from pima_core.errors import InfeasibleError, InputError, PimaError
from pima_services.jobs.job import JobProgress, Order
from pima_services.jobs.queue import PROGRESS_EVENT
from pima_services.logs import log_context, redact
from pima_services.outages import UnavailableError
from pima_services.progress import Progress

log = logging.getLogger(__name__)

Json = dict[str, Any]
Perform = Callable[[Order, Progress], Json]

_REPORT_SECONDS = 0.5
_FIRST_RETRY_SECONDS = 2.0  # then three times as long each time
_LONGEST_RETRY_SECONDS = 300.0
_FIRST_OUTAGE_SECONDS = 1.0  # then a quarter longer each time
_LONGEST_OUTAGE_SECONDS = 15.0


class _Stopping(BaseException):
    """Unwinds a job and records nothing, which leaves it for another worker."""


class Attempts:
    """Runs jobs inside DBOS's workflows, each up to `most` times, until `stopping` is set."""

    def __init__(self, perform: Perform, most: int, stopping: threading.Event) -> None:
        self._perform = perform
        self._most = most
        self._stopping = stopping

    def run(self, order: Order) -> Json:
        """Each attempt is a recorded step, so a recovered job goes on with the attempt that was cut short."""
        attempt = 1
        while True:
            with log_context(job=DBOS.workflow_id, kind=order.kind.value, attempt=attempt):
                outcome = DBOS.run_step({"name": "attempt"}, self._attempt, order, attempt)
            if "result" in outcome:
                return dict(outcome["result"])
            if outcome["final"]:
                raise PimaError(outcome["error"])
            attempt += 1

    def _attempt(self, order: Order, attempt: int) -> Json:
        progress = _Reporter(attempt, self._stopping)
        if attempt > 1:
            _wait(min(_FIRST_RETRY_SECONDS * 3 ** (attempt - 2), _LONGEST_RETRY_SECONDS), "waiting to retry", progress)
        log.info("Job started")
        try:
            progress("starting", 0, None)
            result = self._perform_through_outages(order, progress)
        except Exception as error:
            if self._stopping.is_set():  # the error comes from the worker's ending, and is not the job's
                raise _Stopping from error
            explained = isinstance(error, PimaError | OSError)
            cause = redact(str(error) if explained else f"{type(error).__name__}: {error}")
            log.warning("Job failed: %s", cause, exc_info=not explained)
            hopeless = isinstance(error, InputError | InfeasibleError)
            return {"error": cause, "final": hopeless or attempt >= self._most}
        log.info("Job succeeded")
        return {"result": result}

    def _perform_through_outages(self, order: Order, progress: "_Reporter") -> Json:
        """Waits for as long as an outage lasts. The work keeps what it has finished, so each start resumes it."""
        seconds = _FIRST_OUTAGE_SECONDS
        while True:
            try:
                return self._perform(order, progress)
            except UnavailableError as outage:
                server, stage = outage.server, redact(f"waiting for {outage.server}: {outage}")
            log.warning("Job is %s", stage)
            _wait(seconds, stage, partial(progress, waiting_for=server))
            seconds = min(1.25 * seconds, _LONGEST_OUTAGE_SECONDS)


class _Reporter:
    """The `Progress` of an attempt. It stores each report, and stops the work by raising.

    DBOS refuses the write, with a BaseException, once the job is cancelled or has passed to another worker. While the
    database is away, the write waits for it.
    """

    def __init__(self, attempt: int, stopping: threading.Event) -> None:
        self._attempt = attempt
        self._stopping = stopping
        self._due = 0.0

    def __call__(self, stage: str, done: int, total: int | None, waiting_for: str | None = None) -> None:
        if self._stopping.is_set():
            raise _Stopping
        if time.monotonic() >= self._due:
            report = JobProgress(stage=stage, done=done, total=total, waiting_for=waiting_for)
            DBOS.set_event(PROGRESS_EVENT, {"attempt": self._attempt, **report.model_dump()})
            self._due = time.monotonic() + _REPORT_SECONDS


def _wait(seconds: float, stage: str, progress: Progress) -> None:
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        progress(stage, 0, None)
        time.sleep(_REPORT_SECONDS)
