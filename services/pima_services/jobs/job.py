"""What is put on the queue, what is known of it afterwards, and how the queue refuses."""

import re
import uuid
from datetime import datetime
from enum import StrEnum
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from pima_core.errors import InputError, PimaError
from pima_services.outages import UnavailableError

JOB_ID = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"  # safe in a URL and as the name of a folder


class Kind(StrEnum):
    """Each kind has a queue of its own, so that clearing never waits behind training."""

    TRAIN = "train"
    CLEAR = "clear"


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        return self not in (Status.QUEUED, Status.RUNNING)


class Order(BaseModel):
    """The stored form of a job's work."""

    model_config = ConfigDict(frozen=True)

    kind: Kind
    request: dict[str, Any]  # a TrainRequest or ClearRequest as JSON
    roots: tuple[str, ...] | None = None  # the only places that the job may reach; None for anywhere


class JobProgress(BaseModel):
    stage: str
    done: int
    total: int | None
    waiting_for: str | None = Field(None, description="The server whose outage the job is waiting out.")


class Job(BaseModel):
    """A train or clear job as it stands."""

    id: str
    kind: Kind
    status: Status
    request: dict[str, Any]
    attempt: int = Field(description="Counts from 1 once the job has started. An outage spends no attempt.")
    progress: JobProgress | None = Field(description="The last report of a job that has started and not succeeded.")
    result: dict[str, Any] | None = Field(description="The summary of a job that succeeded.")
    error: str | None = Field(description="The cause of a failure.")
    worker: str | None
    submitted_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class UnknownJobError(InputError):
    """No job has this id."""


class JobConflictError(InputError):
    """What was asked contradicts what the queue holds."""


class QueueFullError(PimaError):
    """Too many jobs of this kind are waiting."""


class QueueUnavailableError(UnavailableError):
    """The queue's database does not answer."""

    server = "the queue's database"


def job_id(idempotency_key: str | None) -> str:
    """A job's id is its idempotency key, or random without one."""
    if idempotency_key is None:
        return uuid.uuid4().hex
    if not re.fullmatch(JOB_ID, idempotency_key):
        cause = "use up to 128 letters, digits, dots, hyphens and underscores, starting with a letter or digit"
        raise InputError("idempotency key", cause)
    return idempotency_key
