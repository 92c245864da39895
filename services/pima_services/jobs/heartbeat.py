"""Finds workers that will never return, and puts their jobs back on the queue."""

import logging
import time

import sqlalchemy as sa
from dbos import DBOS

from pima_services.jobs.database import heartbeats
from pima_services.jobs.queue import JobQueue

log = logging.getLogger(__name__)

BEATS_PER_TIMEOUT = 10


class Heartbeat:
    """One worker's sign of life, and its watch over the others.

    A worker is lost when its row has not changed during `timeout` seconds of our own unbroken watching. No two
    clocks are compared, and an outage of the database, which silences everybody, condemns nobody.
    """

    def __init__(self, queue: JobQueue, worker: str, timeout: float) -> None:
        self.interval = timeout / BEATS_PER_TIMEOUT
        self._queue = queue
        self._worker = worker
        self._silence: dict[tuple[str, float], int] = {}  # (worker, its last beat) -> our beats since we saw it

    def beat(self) -> None:
        row = heartbeats.c.worker == self._worker
        with self._queue.database.reaching(), self._queue.database.engine.begin() as connection:
            if not connection.execute(heartbeats.update().where(row).values(beat_at=time.time())).rowcount:
                connection.execute(heartbeats.insert().values(worker=self._worker, beat_at=time.time()))

    def watch(self) -> None:
        """Beat, and recover the jobs of workers that are lost or have left. Call it once an interval."""
        silence, self._silence = self._silence, {}  # a failure below starts every count again
        self.beat()
        with self._queue.database.reaching():
            # Jobs before heartbeats: a worker beats before it takes a job, so a new one is never taken for gone.
            running = self._queue.client.list_workflows(status="PENDING", load_input=False, load_output=False)
            with self._queue.database.engine.connect() as connection:
                beats = [(row.worker, row.beat_at) for row in connection.execute(heartbeats.select())]
        self._silence = {beat: silence.get(beat, -1) + 1 for beat in beats}
        lost = {worker for (worker, _), missed in self._silence.items() if missed >= BEATS_PER_TIMEOUT}
        alive = {worker for worker, _ in beats} - lost
        gone = sorted({job.executor_id for job in running if job.executor_id} - alive)
        if gone:
            log.warning("Recovering the jobs of workers that are gone: %s", ", ".join(gone))
            # The public resume_workflow would also requeue a job that a third worker has recovered meanwhile.
            DBOS.recover_workflows(gone)
        if lost:
            self._forget(lost)

    def leave(self) -> None:
        """Let the others take this worker's unfinished jobs without waiting for the timeout."""
        self._forget({self._worker})

    def _forget(self, workers: set[str]) -> None:
        with self._queue.database.reaching(), self._queue.database.engine.begin() as connection:
            connection.execute(heartbeats.delete().where(heartbeats.c.worker.in_(workers)))


def live_workers(queue: JobQueue, timeout: float) -> int:
    """For monitoring only: this does compare clocks."""
    query = sa.select(sa.func.count()).where(heartbeats.c.beat_at > time.time() - timeout)
    with queue.database.reaching(), queue.database.engine.connect() as connection:
        return connection.execute(query).scalar_one()
