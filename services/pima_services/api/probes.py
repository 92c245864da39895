"""Health and readiness: the only routes without a token, and all that a worker serves."""

from contextlib import suppress

from anyio import move_on_after
from fastapi import APIRouter, HTTPException

from pima_services.api.queue_calls import BRIEF_SECONDS, ask_queue
from pima_services.jobs.job import QueueUnavailableError
from pima_services.jobs.queue import JobQueue

_NO_QUEUE = "The queue's database is unavailable."  # strangers get no address


def probe_routes(queue: JobQueue, *, needs_queue: bool) -> APIRouter:
    """A worker `needs_queue`. The API is ready without it, since it can still clear at once and read runs."""
    routes = APIRouter(tags=["monitoring"])

    @routes.get("/healthz")
    async def health() -> dict[str, str]:
        """The process answers."""
        return {"status": "ok"}

    @routes.get("/readyz")
    async def readiness() -> dict[str, str]:
        """The process takes requests. Its status is `degraded` while the queue's database does not answer."""
        with suppress(QueueUnavailableError), move_on_after(BRIEF_SECONDS):
            await ask_queue(queue.check)
            return {"status": "ok"}
        if needs_queue:
            raise HTTPException(503, _NO_QUEUE)
        return {"status": "degraded", "detail": _NO_QUEUE}

    return routes
