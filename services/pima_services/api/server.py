"""The two long-lived processes: the API, by default with a worker inside, and a worker alone."""

import logging
import signal
import socket
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

import uvicorn
from fastapi import FastAPI

from pima_core.errors import PimaError
from pima_services.api.probes import probe_routes
from pima_services.jobs.job import Kind
from pima_services.jobs.pipelines import perform
from pima_services.jobs.queue import JobQueue
from pima_services.jobs.worker import Worker
from pima_services.logs import configure_logging
from pima_services.settings import Settings

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 5
_KEEP_ALIVE_SECONDS = 75  # longer than a load balancer's usual 60, so that it is the one to close


def serve_api(settings: Settings, host: str, port: int, *, with_worker: bool) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    from pima_services.api.app import create_app, storage_roots
    from pima_services.api.token import load_token

    configure_logging(settings)
    with _listen(host, port) as listener, JobQueue(settings, required=False) as queue:
        token = load_token(settings)
        configure_logging(settings, [token])
        app = create_app(queue, settings, token)
        with _worker(queue, settings) if with_worker else nullcontext():
            log.info("Requests may reach %s", ", ".join(storage_roots(settings)))
            log.info("Serving %s, with its docs at /docs", _address(listener))
            _serve(app, listener)


def work(settings: Settings, kinds: Sequence[Kind], host: str, port: int | None) -> None:
    """Run jobs until SIGTERM or Ctrl-C. With a port, also answer the probes."""
    configure_logging(settings)
    with (
        nullcontext() if port is None else _listen(host, port) as listener,
        JobQueue(settings, required=False) as queue,
        _worker(queue, settings, kinds),
    ):
        if listener is None:
            while True:
                signal.pause()
        app = FastAPI(openapi_url=None)
        app.include_router(probe_routes(queue, needs_queue=True))
        log.info("Serving %s, for /healthz and /readyz", _address(listener))
        _serve(app, listener)


def _worker(queue: JobQueue, settings: Settings, kinds: Sequence[Kind] = ()) -> Worker:
    return Worker(queue, settings, partial(perform, ray_address=settings.ray_address), kinds)


def _listen(host: str, port: int) -> socket.socket:
    """Before anything else, so that a port in use is refused before a job is taken."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise PimaError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    # Connections inherit it. asyncio leaves it off for a socket made this way, which delays every answer by 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _serve(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
    )
    uvicorn.Server(config).run([listener])
