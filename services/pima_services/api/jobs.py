"""The routes of the queue."""

from typing import Annotated, Literal

from anyio import to_thread
from fastapi import APIRouter, Body, Header, Query, Response
from pydantic import Field

from pima_services.api.queue_calls import ask_queue
from pima_services.day_ahead.request import TrainRequest
from pima_services.jobs.job import Job, Kind, Status, job_id
from pima_services.jobs.pipelines import Roots, order_for
from pima_services.jobs.queue import JobQueue
from pima_services.realtime.request import ClearRequest


class TrainJob(TrainRequest):
    """The day-ahead work, as `pima train`."""

    kind: Literal["train"] = Field(exclude=True)


class ClearJob(ClearRequest):
    """The real-time work, as `pima clear`."""

    kind: Literal["clear"] = Field(exclude=True)
    out: str = Field("", description="The folder or prefix of the run. By default, runs/<job id> in the first root.")


Submission = Annotated[
    TrainJob | ClearJob,
    Body(discriminator="kind", examples=[{"kind": "clear", "source": "A17H.m", "sample": 100_000}]),
]


def job_routes(queue: JobQueue, roots: Roots) -> APIRouter:
    routes = APIRouter(tags=["jobs"])

    @routes.post(
        "/v1/jobs",
        status_code=202,
        responses={
            200: {"model": Job, "description": "The job that this idempotency key made earlier"},
            403: {"description": "A location is outside the storage roots"},
            409: {"description": "The idempotency key was used for a different request"},
            429: {"description": "The queue is full"},
        },
    )
    async def submit_job(
        submission: Submission,
        response: Response,
        idempotency_key: Annotated[str | None, Header(description="Becomes the job's id.")] = None,
    ) -> Job:
        """Queue a job. Relative paths start at the first storage root."""
        name = job_id(idempotency_key)
        if isinstance(submission, ClearJob) and not submission.out:
            submission = submission.model_copy(update={"out": f"runs/{name}"})
        order = await to_thread.run_sync(order_for, submission, roots)
        job, is_new = await ask_queue(queue.submit, name, order)
        response.status_code = 202 if is_new else 200
        response.headers["Location"] = f"/v1/jobs/{name}"
        return job

    @routes.get("/v1/jobs")
    async def list_jobs(
        status: Status | None = None,
        kind: Kind | None = None,
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
        offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    ) -> list[Job]:
        """Jobs, newest first."""
        return await ask_queue(queue.jobs, status=status, kind=kind, limit=limit, offset=offset)

    @routes.get("/v1/jobs/{id}")
    async def show_job(id: str) -> Job:
        """A job's status, with its progress, its result or the cause of its failure."""
        return await ask_queue(queue.job, id)

    @routes.post("/v1/jobs/{id}/cancel", responses={409: {"description": "The job has already ended"}})
    async def cancel_job(id: str) -> Job:
        """Stop a job and its Ray work. What it has finished is kept for a retry."""
        return await ask_queue(queue.cancel, id)

    @routes.post("/v1/jobs/{id}/retry", responses={409: {"description": "The job is neither failed nor cancelled"}})
    async def retry_job(id: str) -> Job:
        """Queue a failed or cancelled job again. It goes on from where it stopped."""
        return await ask_queue(queue.retry, id)

    return routes
