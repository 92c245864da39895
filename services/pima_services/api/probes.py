"""Health and readiness: the only routes without a token, and all that a worker serves."""

from fastapi import APIRouter, HTTPException

from pima_services.jobs.job import QueueUnavailableError
from pima_services.jobs.queue import JobQueue


def probe_routes(queue: JobQueue) -> APIRouter:
    routes = APIRouter(tags=["monitoring"])

    @routes.get("/healthz")
    async def health() -> dict[str, str]:
        """The process answers."""
        return {"status": "ok"}

    @routes.get("/readyz", responses={503: {"description": "The queue's database does not answer"}})
    def readiness() -> dict[str, str]:
        """The queue's database answers too."""
        try:
            queue.check()
        except QueueUnavailableError:
            raise HTTPException(503, "The queue's database is unavailable.") from None  # strangers get no address
        return {"status": "ok"}

    return routes
