"""Takes jobs from the queue and runs them, each in a thread of this process."""

import logging
import secrets
import socket
import threading
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, Self

from dbos import DBOS, DBOSPortableJSONSerializer
from dbos import error as dbos_error

from pima_core.errors import InfeasibleError, InputError, PimaError
from pima_services.jobs.database import APPLICATION, APPLICATION_VERSION
from pima_services.jobs.heartbeat import Heartbeat
from pima_services.jobs.job import Kind, Order, QueueUnavailableError
from pima_services.jobs.queue import JOB_WORKFLOW, PROGRESS_EVENT, JobQueue
from pima_services.jobs.schedules import TICK_WORKFLOW, Schedule, catch_up
from pima_services.logs import log_context, redact
from pima_services.progress import Progress
from pima_services.settings import Settings

log = logging.getLogger(__name__)

Perform = Callable[[Order, Progress], dict[str, Any]]

_POLL_SECONDS = {Kind.CLEAR: 0.1, Kind.TRAIN: 0.5}
_REPORT_SECONDS = 0.5
_FIRST_RETRY_SECONDS = 2.0  # then three times as long each time
_LONGEST_RETRY_SECONDS = 300.0
_STOP_SECONDS = 10
_MAX_RECOVERIES = 10  # a job that takes its worker down must not do so for ever


class _Stopping(BaseException):
    """Unwinds a job and records nothing, which leaves it for another worker."""


def _is_news(record: logging.LogRecord) -> bool:
    """DBOS logs a traceback for every job that fails or is cancelled, though neither is a fault of the service."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, PimaError | dbos_error.DBOSAwaitedWorkflowCancelledError)


class Worker:
    """Works from entry to exit of a `with` block. DBOS allows one at a time in a process."""

    def __init__(self, queue: JobQueue, settings: Settings, perform: Perform, kinds: Sequence[Kind] = ()) -> None:
        self.id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._queue = queue
        self._settings = settings
        self._perform = perform
        self._kinds = tuple(kinds or Kind)
        self._stopping = threading.Event()
        self._heartbeat = Heartbeat(queue, self.id, settings.worker_timeout_seconds)
        self._watch = threading.Thread(target=self._keep_watch, name="heartbeat", daemon=True)

    def __enter__(self) -> Self:
        self._heartbeat.beat()
        self._launch()
        catch_up(self._queue, datetime.now(UTC))
        self._watch.start()
        log.info("Worker %s takes %s jobs", self.id, " and ".join(self._kinds))
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._watch.join(_STOP_SECONDS)
        DBOS.destroy(destroy_registry=True, workflow_completion_timeout_sec=_STOP_SECONDS)
        try:
            self._heartbeat.leave()
        except QueueUnavailableError as error:
            log.warning("%s. This worker's jobs will be recovered when its heartbeat is missed.", error)

    def _launch(self) -> None:
        DBOS.logger.addFilter(_is_news)
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": self.id,
                "system_database_url": self._queue.database.url,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "enable_otlp": False,
                "log_level": "WARNING",
                "scheduler_polling_interval_sec": 1.0,
            }
        )

        @DBOS.workflow(name=JOB_WORKFLOW, max_recovery_attempts=_MAX_RECOVERIES)
        def job(order: dict[str, Any]) -> dict[str, Any]:
            return self._run(Order.model_validate(order))

        @DBOS.workflow(name=TICK_WORKFLOW)
        def tick(at: datetime, schedule: dict[str, Any]) -> None:
            job_id, order = Schedule.model_validate(schedule).job_at(at)
            DBOS.run_step({"name": "submit"}, self._queue.enqueue, job_id, order)

        DBOS.listen_queues([kind.value for kind in self._kinds])
        DBOS.launch()
        slots = {Kind.CLEAR: self._settings.clear_concurrency, Kind.TRAIN: self._settings.train_concurrency}
        for kind in self._kinds:
            DBOS.register_queue(
                kind.value,
                worker_concurrency=slots[kind],
                polling_interval_sec=_POLL_SECONDS[kind],
                on_conflict="always_update",
            )

    def _keep_watch(self) -> None:
        while not self._stopping.is_set():
            try:
                self._heartbeat.watch()
            except Exception as error:  # a worker without a heartbeat would lose every job that it takes
                log.warning("No heartbeat: %s", error)
            self._stopping.wait(self._heartbeat.interval)

    def _run(self, order: Order) -> dict[str, Any]:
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

    def _attempt(self, order: Order, attempt: int) -> dict[str, Any]:
        progress = self._reporter(attempt)
        if attempt > 1:
            self._back_off(attempt, progress)
        log.info("Job started")
        try:
            progress("starting", 0, None)
            result = self._perform(order, progress)
        except Exception as error:
            explained = isinstance(error, PimaError | OSError)
            cause = redact(str(error) if explained else f"{type(error).__name__}: {error}")
            log.warning("Job failed: %s", cause, exc_info=not explained)
            hopeless = isinstance(error, InputError | InfeasibleError)
            return {"error": cause, "final": hopeless or attempt >= self._settings.job_attempts}
        log.info("Job succeeded")
        return {"result": result}

    def _back_off(self, attempt: int, progress: Progress) -> None:
        seconds = min(_FIRST_RETRY_SECONDS * 3 ** (attempt - 2), _LONGEST_RETRY_SECONDS)
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            progress("waiting to retry", 0, None)
            time.sleep(_REPORT_SECONDS)

    def _reporter(self, attempt: int) -> Progress:
        """Stores progress, and stops the work by raising.

        DBOS refuses the write, with a BaseException, once the job is cancelled or has passed to another worker.
        """
        due = 0.0

        def progress(stage: str, done: int, total: int | None) -> None:
            nonlocal due
            if self._stopping.is_set():
                raise _Stopping
            if time.monotonic() >= due:
                DBOS.set_event(PROGRESS_EVENT, {"attempt": attempt, "stage": stage, "done": done, "total": total})
                due = time.monotonic() + _REPORT_SECONDS

        return progress
