"""Submitting, watching, cancelling and retrying jobs, from any process that reaches the database."""

import json
import logging
from collections import Counter
from datetime import UTC, datetime
from typing import Any, Self

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus
from dbos import error as dbos_error

from pima_services.jobs.database import APPLICATION, APPLICATION_VERSION, Database
from pima_services.jobs.job import (
    Job,
    JobConflictError,
    Kind,
    Order,
    QueueFullError,
    QueueUnavailableError,
    Status,
    UnknownJobError,
)
from pima_services.settings import Settings

log = logging.getLogger(__name__)

JOB_WORKFLOW = "job"
PROGRESS_EVENT = "progress"

_ABANDONED = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
_STATUS = {
    "ENQUEUED": Status.QUEUED,
    "PENDING": Status.RUNNING,
    "SUCCESS": Status.SUCCEEDED,
    "ERROR": Status.FAILED,
    _ABANDONED: Status.FAILED,
    "CANCELLED": Status.CANCELLED,
}


class JobQueue:
    """A connection to the queue, safe to share between threads. It runs nothing: workers do.

    A long-lived process, which must start during an outage too, gives `required=False`.
    """

    def __init__(self, settings: Settings, *, required: bool = True) -> None:
        self.database = Database(settings)
        self.client = DBOSClient(
            system_database_url=self.database.url,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,  # a caller hears of an outage at once
        )
        self._capacity = settings.max_queued_jobs
        try:
            self.check()
        except QueueUnavailableError as error:
            if required or self.database.is_sqlite:  # a file does not come back by itself
                raise
            log.warning("%s. Jobs wait for it.", error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.client.destroy()
        self.database.engine.dispose()

    def check(self) -> None:
        """Raise QueueUnavailableError unless the database answers."""
        with self.database.reaching():
            self.client.check_connection()

    def submit(self, job_id: str, order: Order) -> tuple[Job, bool]:
        """The job, and whether it is new. Submitting the same order under the same id again changes nothing."""
        with self.database.reaching():
            is_new = self._has_room(order.kind) and self.enqueue(job_id, order)
            try:
                job = self.job(job_id)
            except UnknownJobError:
                raise self._full(order.kind) from None
        if (job.kind, job.request) != (order.kind, order.request):
            raise JobConflictError(f"job {job_id}", "this idempotency key was used for a different request")
        return job, is_new

    def enqueue(self, job_id: str, order: Order) -> bool:
        """Add a job however full the queue is, unless its id is taken."""
        options: EnqueueOptions = {
            "workflow_name": JOB_WORKFLOW,
            "queue_name": order.kind.value,
            "workflow_id": job_id,
            "workflow_id_reuse_policy": "reject",
            "app_version": APPLICATION_VERSION,
        }
        try:
            with self.database.reaching():
                self.client.enqueue(options, order.model_dump(mode="json"))
        except dbos_error.DBOSWorkflowIDInUseError:
            return False
        return True

    def job(self, job_id: str) -> Job:
        found = self._select(workflow_ids=[job_id]) if job_id.isprintable() else []
        if not found:
            raise UnknownJobError(f"job {job_id}", "there is no such job")
        return found[0]

    def jobs(
        self, *, status: Status | None = None, kind: Kind | None = None, limit: int = 100, offset: int = 0
    ) -> list[Job]:
        """Newest first."""
        states = [state for state, meaning in _STATUS.items() if meaning == status]
        return self._select(
            status=states or None, queue_name=kind.value if kind else None, limit=limit, offset=offset, sort_desc=True
        )

    def cancel(self, job_id: str) -> Job:
        """A running job stops, with its Ray work, at its next report of progress."""
        job = self.job(job_id)
        if not job.status.is_final:
            with self.database.reaching():
                self.client.cancel_workflow(job_id)
            job = self.job(job_id)
        if job.status != Status.CANCELLED:
            raise JobConflictError(f"job {job_id}", f"it has already {job.status}")
        return job

    def retry(self, job_id: str) -> Job:
        """Queue a failed or cancelled job again, with all its attempts. The work that it finished is kept."""
        job = self.job(job_id)
        if job.status not in (Status.FAILED, Status.CANCELLED):
            raise JobConflictError(f"job {job_id}", f"only a failed or cancelled job can be retried: {job.status}")
        with self.database.reaching():
            if not self._has_room(job.kind):
                raise self._full(job.kind)
            try:
                self.client.rewind_workflow(job_id)
            except dbos_error.DBOSException as error:
                raise JobConflictError(f"job {job_id}", "it has just been retried") from error
        return self.job(job_id)

    def counts(self) -> dict[tuple[Kind, Status], int]:
        workflows = self.database.dbos_table("workflow_status", "name", "queue_name", "status").c
        group = (workflows.queue_name, workflows.status)
        query = sa.select(*group, sa.func.count()).where(workflows.name == JOB_WORKFLOW).group_by(*group)
        counts = {(kind, status): 0 for kind in Kind for status in Status}
        with self.database.reaching(), self.database.engine.connect() as connection:
            for kind, state, count in connection.execute(query):
                counts[Kind(kind), _STATUS[state]] += count
        return counts

    def waiting(self) -> Counter[str]:
        """How many running jobs wait for each server that is away."""
        running = self._select(status="PENDING")
        return Counter(job.progress.waiting_for for job in running if job.progress and job.progress.waiting_for)

    def _has_room(self, kind: Kind) -> bool:
        """Takes no lock, so submissions that are under way together may each pass the limit by one."""
        return not self.client.list_workflows(
            queue_name=kind.value,
            status="ENQUEUED",
            offset=self._capacity - 1,
            limit=1,
            load_input=False,
            load_output=False,
        )

    def _full(self, kind: Kind) -> QueueFullError:
        return QueueFullError(f"The queue is full: {self._capacity:,} {kind} jobs are waiting. Try again later.")

    def _select(self, **filters: Any) -> list[Job]:
        events = self.database.dbos_table("workflow_events", "workflow_uuid", "key", "value").c
        with self.database.reaching():
            workflows = self.client.list_workflows(name=JOB_WORKFLOW, **filters)
            query = sa.select(events.workflow_uuid, events.value).where(
                events.key == PROGRESS_EVENT, events.workflow_uuid.in_([each.workflow_id for each in workflows])
            )
            with self.database.engine.connect() as connection:
                reports = {job_id: json.loads(report) for job_id, report in connection.execute(query)}
        return [_job(workflow, reports.get(workflow.workflow_id, {})) for workflow in workflows]


def _job(workflow: WorkflowStatus, report: dict[str, Any]) -> Job:
    assert workflow.input is not None
    order = Order.model_validate(workflow.input["args"][0])
    status = _STATUS[workflow.status]
    error = str(workflow.error) if workflow.error else None
    if workflow.status == _ABANDONED:
        error = "Every worker that took this job was lost. It may need more memory than they have."
    return Job.model_validate(
        {
            "id": workflow.workflow_id,
            "kind": order.kind,
            "status": status,
            "request": order.request,
            "attempt": report.get("attempt", 0),
            "progress": report if report and status != Status.SUCCEEDED else None,
            "result": workflow.output,
            "error": error,
            "worker": None if status == Status.QUEUED else workflow.executor_id,
            "submitted_at": _instant(workflow.created_at),
            "started_at": _instant(workflow.dequeued_at),
            "finished_at": _instant(workflow.completed_at),
        }
    )


def _instant(milliseconds: int | None) -> datetime | None:
    return None if milliseconds is None else datetime.fromtimestamp(milliseconds / 1000, UTC)
