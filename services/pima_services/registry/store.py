"""Where MLflow keeps its data, embedded in PIMA_HOME or on a server, and how to reach it."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from pima_core.errors import PimaError
from pima_services.isolation import isolate_mlflow
from pima_services.settings import Settings
from pima_services.storage import locate

if TYPE_CHECKING:
    from mlflow import MlflowClient

PROBE_SECONDS = 3
CLIENT_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # MLflow's own limits wait for minutes
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
UI_DEFAULTS = {"MLFLOW_ENABLE_AI_GATEWAY": "false", "PYTHONWARNINGS": "ignore"}


class RegistryError(PimaError):
    """MLflow is unreachable, or refused a request."""


def database(settings: Settings) -> Path:
    """The file of the embedded store."""
    return settings.home / "mlflow" / "mlflow.db"


def artifact_root(settings: Settings) -> str | None:
    """Where models and plots go. A server decides that itself."""
    return None if server_url(settings) else (settings.home / "mlflow" / "artifacts").as_uri()


def tracking_uri(settings: Settings) -> str:
    return settings.mlflow_tracking_uri or _sqlite_uri(database(settings))


def public_uri(settings: Settings) -> str:
    """The tracking URI without credentials, for messages."""
    return _without_credentials(tracking_uri(settings))


def server_url(settings: Settings) -> str | None:
    uri = _without_credentials(settings.mlflow_tracking_uri or "")
    return uri if uri.startswith(("http://", "https://")) else None


def how_to_open(settings: Settings | None = None) -> str:
    """What a user types or visits to review the models."""
    return server_url(settings or Settings.load()) or "pima ui"


@contextmanager
def connect(settings: Settings) -> Iterator["MlflowClient"]:
    """A client whose failures are RegistryError. It creates the embedded store, and gives up quickly on a server."""
    _configure()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    uri = tracking_uri(settings)
    try:
        if server_url(settings):
            _probe(settings)
        elif settings.mlflow_tracking_uri is None and not database(settings).exists():
            _create_database(database(settings))
        yield MlflowClient(uri, uri)
    except (MlflowException, SQLAlchemyError, OSError) as error:
        cause = _without_credentials(str(error)).partition("\n")[0]
        raise RegistryError(f"MLflow at {public_uri(settings)} failed: {cause}") from error


def become_ui(settings: Settings, port: int) -> NoReturn:
    """Replace this process by MLflow's server, on loopback."""
    _configure()
    environment = UI_DEFAULTS | dict(os.environ) | {"MLFLOW_BACKEND_STORE_URI": tracking_uri(settings)}
    artifacts = ["--no-serve-artifacts", "--default-artifact-root", str(artifact_root(settings))]
    listen = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1", "--uvicorn-opts", "--log-level warning"]
    os.execve(sys.executable, [sys.executable, "-m", "mlflow", "server", *artifacts, *listen], environment)


def _configure() -> None:
    isolate_mlflow()
    for name, value in CLIENT_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow

    logging.getLogger(mlflow.__name__).setLevel(os.environ.get("MLFLOW_LOGGING_LEVEL", "ERROR").upper())


def _probe(settings: Settings) -> None:
    from mlflow.exceptions import MlflowException
    from mlflow.utils.credentials import get_default_host_creds
    from mlflow.utils.rest_utils import http_request

    server = get_default_host_creds(tracking_uri(settings))
    try:
        http_request(server, "/health", "GET", max_retries=0, timeout=PROBE_SECONDS)
    except MlflowException as error:
        raise RegistryError(f"MLflow at {public_uri(settings)} does not answer") from error


def _create_database(path: Path) -> None:
    """Migrations are not transactional, so they run on a draft: a killed process leaves no half-made store."""
    from mlflow.store.db.utils import _initialize_tables
    from sqlalchemy import NullPool, create_engine, event

    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft-") as folder:
        draft = Path(folder, path.name)
        engine = create_engine(_sqlite_uri(draft), poolclass=NullPool)
        event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = OFF"))
        _initialize_tables(engine)
        locate(path).create(draft.read_bytes())  # unless another process was first


def _sqlite_uri(path: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(path)).render_as_string()


def _without_credentials(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)
