"""Takes jobs from the queue and runs them, each in a thread of this process."""

import logging
import secrets
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Self

from dbos import DBOS, DBOSPortableJSONSerializer
from dbos import error as dbos_error

from pima_core.errors import PimaError
from pima_services.jobs.attempts import Attempts, Perform
from pima_services.jobs.database import APPLICATION, APPLICATION_VERSION
from pima_services.jobs.heartbeat import Heartbeat
from pima_services.jobs.job import Kind, Order, QueueUnavailableError
from pima_services.jobs.queue import JOB_WORKFLOW, JobQueue
from pima_services.jobs.schedules import TICK_WORKFLOW, Schedule, catch_up
from pima_services.settings import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = {Kind.CLEAR: 0.1, Kind.TRAIN: 0.5}
_STOP_SECONDS = 10
_MAX_RECOVERIES = 10  # a job that takes its worker down must not do so for ever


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
        self._kinds = tuple(kinds or Kind)
        self._stopping = threading.Event()
        self._attempts = Attempts(perform, settings.job_attempts, self._stopping)
        self._launched = False
        self._heartbeat = Heartbeat(queue, self.id, settings.worker_timeout_seconds)
        self._watch = threading.Thread(target=self._keep_watch, name="heartbeat", daemon=True)

    def __enter__(self) -> Self:
        with suppress(QueueUnavailableError):  # then it is launched when the database answers
            self._launch()
        self._watch.start()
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
        self._heartbeat.beat()
        try:
            with self._queue.database.reaching():
                self._launch_dbos()
        except BaseException:
            DBOS.destroy(destroy_registry=True)
            raise
        self._launched = True
        log.info("Worker %s takes %s jobs", self.id, " and ".join(self._kinds))

    def _launch_dbos(self) -> None:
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
            return self._attempts.run(Order.model_validate(order))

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
        """Beat, take over the jobs of lost workers, and queue what the schedules missed."""
        catch_up_at = 0.0
        while not self._stopping.is_set():
            try:
                if not self._launched:
                    self._launch()
                self._heartbeat.watch()
                if time.monotonic() >= catch_up_at:
                    catch_up(self._queue, datetime.now(UTC))
                    catch_up_at = time.monotonic() + self._settings.worker_timeout_seconds
            except Exception as error:  # a worker without a heartbeat would lose every job that it takes
                log.warning("No heartbeat: %s", error)
            self._stopping.wait(self._heartbeat.interval)
