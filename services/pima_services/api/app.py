"""The API's routes and guards, put together."""

from importlib.metadata import version

from fastapi import FastAPI, Security
from fastapi.security import HTTPBearer

from pima_services.api.clearing import clearing_routes
from pima_services.api.docs import doc_routes
from pima_services.api.jobs import job_routes
from pima_services.api.metrics import Metrics, TimeRequests, metric_routes
from pima_services.api.probes import probe_routes
from pima_services.api.refusals import explain_errors
from pima_services.api.runs import run_routes
from pima_services.api.token import RequireToken
from pima_services.jobs.pipelines import Roots
from pima_services.jobs.queue import JobQueue
from pima_services.settings import Settings
from pima_services.storage import locate


def create_app(queue: JobQueue, settings: Settings, token: str) -> FastAPI:
    roots = storage_roots(settings)
    metrics = Metrics(queue, settings.worker_timeout_seconds)
    app = FastAPI(
        title="pima",
        summary="Clears a real-time electricity market for many wind scenarios, each with a proof of optimality.",
        version=version("pima"),
        docs_url=None,
        redoc_url=None,
        max_body_size=settings.max_request_bytes,
    )
    documented_token = [Security(HTTPBearer(auto_error=False))]  # RequireToken enforces it, on every path
    for routes in (
        job_routes(queue, roots),
        clearing_routes(settings, roots, metrics),
        run_routes(roots),
        metric_routes(metrics),
    ):
        app.include_router(routes, dependencies=documented_token)
    app.include_router(probe_routes(queue, needs_queue=False))
    app.include_router(doc_routes)
    explain_errors(app)
    app.add_middleware(RequireToken, token=token)
    app.add_middleware(TimeRequests, metrics=metrics)
    return app


def storage_roots(settings: Settings) -> Roots:
    """By default one folder in PIMA_HOME, beside the token and the queue and so without them."""
    if settings.storage_roots:
        return tuple(str(locate(root)) for root in settings.storage_roots)
    folder = settings.home / "data"
    folder.mkdir(parents=True, exist_ok=True)
    return (str(folder),)
