"""What Prometheus scrapes."""

import time
from contextlib import suppress
from http import HTTPMethod

from anyio import move_on_after
from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client import generate_latest as exposition
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pima_services.api.queue_calls import BRIEF_SECONDS, ask_queue
from pima_services.jobs.heartbeat import live_workers
from pima_services.jobs.job import QueueUnavailableError
from pima_services.jobs.queue import JobQueue

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    """This process's requests, and the state of the whole queue."""

    def __init__(self, queue: JobQueue, worker_timeout: float) -> None:
        self.registry = CollectorRegistry()
        self.requests = Histogram(
            "pima_http_request_seconds",
            "Time to answer a request",
            ["method", "route", "status"],
            buckets=_BUCKETS,
            registry=self.registry,
        )
        self.scenarios = Counter(
            "pima_sync_scenarios", "Scenarios cleared by the synchronous route", ["method"], registry=self.registry
        )
        ProcessCollector(registry=self.registry)
        self._queue = queue
        self._worker_timeout = worker_timeout

    async def text(self) -> bytes:
        """In Prometheus's format."""
        of_queue = CollectorRegistry()
        up = Gauge("pima_queue_up", "Whether the queue's database answers", registry=of_queue)
        with suppress(QueueUnavailableError), move_on_after(BRIEF_SECONDS):
            counts = await ask_queue(self._queue.counts)
            workers = await ask_queue(live_workers, self._queue, self._worker_timeout)
            waiting = await ask_queue(self._queue.waiting)
            jobs = Gauge("pima_jobs", "Jobs in the queue's database", ["kind", "status"], registry=of_queue)
            for labels, count in counts.items():
                jobs.labels(*labels).set(count)
            stalled = Gauge("pima_jobs_waiting", "Jobs that wait out an outage", ["server"], registry=of_queue)
            for server, count in waiting.items():
                stalled.labels(server).set(count)
            Gauge("pima_workers", "Queue workers with a recent heartbeat", registry=of_queue).set(workers)
            up.set(1)
        return exposition(self.registry) + exposition(of_queue)


def metric_routes(metrics: Metrics) -> APIRouter:
    routes = APIRouter(tags=["monitoring"])

    @routes.get("/metrics", response_class=Response)
    async def scrape() -> Response:
        """Metrics in Prometheus's text format."""
        return Response(await metrics.text(), media_type=CONTENT_TYPE_LATEST)

    return routes


class TimeRequests:
    """Labels each request with its route's pattern, never its path, so that clients cannot multiply the series."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._requests = metrics.requests

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), 500

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        finally:
            if scope["type"] == "http":
                method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
                route = getattr(scope.get("route"), "path", "other")
                self._requests.labels(method, route, status).observe(time.perf_counter() - started)
