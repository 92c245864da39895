"""Where MLflow keeps its data, embedded in PIMA_HOME or on a server, and how to reach it."""

import logging
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from pima_services.isolation import isolate_mlflow
from pima_services.registry import errors, schema
from pima_services.registry.errors import RegistryError as RegistryError
from pima_services.registry.errors import RegistryUnavailableError as RegistryUnavailableError
from pima_services.settings import Settings

if TYPE_CHECKING:
    from mlflow import MlflowClient

CLIENT_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # MLflow's own limits wait for minutes
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
UI_DEFAULTS = {"MLFLOW_ENABLE_AI_GATEWAY": "false", "PYTHONWARNINGS": "ignore"}


def database(settings: Settings) -> Path:
    """The file of the embedded store."""
    return settings.home / "mlflow" / "mlflow.db"


def artifact_root(settings: Settings) -> str | None:
    """Where models and plots go. A server decides that itself."""
    return None if server_url(settings) else (settings.home / "mlflow" / "artifacts").as_uri()


def tracking_uri(settings: Settings) -> str:
    return settings.mlflow_tracking_uri or schema.sqlite_uri(database(settings))


def public_uri(settings: Settings) -> str:
    """The tracking URI without credentials, for messages."""
    return errors.without_credentials(tracking_uri(settings))


def server_url(settings: Settings) -> str | None:
    uri = errors.without_credentials(settings.mlflow_tracking_uri or "")
    return uri if errors.is_server(uri) else None


def how_to_open(settings: Settings | None = None) -> str:
    """What a user types or visits to review the models."""
    return server_url(settings or Settings.load()) or "pima ui"


@contextmanager
def connect(settings: Settings) -> Iterator["MlflowClient"]:
    """A client whose failures are RegistryError. It prepares the embedded store, and gives up quickly on a server."""
    _configure()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    uri = tracking_uri(settings)
    if errors.is_server(uri) and not errors.answers(uri):
        raise RegistryUnavailableError(f"MLflow at {public_uri(settings)} does not answer")
    try:
        if settings.mlflow_tracking_uri is None:
            schema.bring_up_to_date(database(settings))
        yield MlflowClient(uri, uri)
    except (MlflowException, SQLAlchemyError, sqlite3.Error, OSError) as error:
        kind = RegistryUnavailableError if errors.is_outage(error, uri) else RegistryError
        cause = errors.without_credentials(str(error)).partition("\n")[0]
        raise kind(f"MLflow at {public_uri(settings)} failed: {cause}") from error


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
