"""Which failures of an MLflow server a queued job waits out. The server here answers as it is told to."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pima_services.outages import UnavailableError
from pima_services.registry import store
from pima_services.settings import Settings
from tests.support.processes import free_ports

HANG_UP = None


@contextmanager
def server(health, calls):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if status := health if self.path == "/health" else calls:
                self.send_response(status)
                self.end_headers()
                self.wfile.write(b"as told")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{listening.server_port}"
        finally:
            listening.shutdown()


def failure(address):
    settings = Settings(MLFLOW_TRACKING_URI=f"http://ann:sesame@{address}")
    with pytest.raises(store.RegistryError, match=address) as caught, store.connect(settings) as client:
        client.search_registered_models()
    assert "sesame" not in str(caught.value)
    return caught.value


@pytest.mark.parametrize(
    ("health", "calls", "outage"),
    [
        *((200, status, True) for status in (429, 502, 503, 504, HANG_UP)),
        *((200, status, False) for status in (400, 403, 500)),
        (503, 200, True),
        (HANG_UP, 200, True),
        (401, 401, False),
    ],
)
def test_a_busy_or_silent_server_is_an_outage_and_a_refusal_is_not(health, calls, outage, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0")
    with server(health, calls) as address:
        assert isinstance(failure(address), UnavailableError) == outage


def test_a_closed_port_is_an_outage():
    assert isinstance(failure(f"127.0.0.1:{free_ports(1)[0]}"), UnavailableError)
