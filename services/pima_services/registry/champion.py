"""The model that clears an hour: the version that holds the alias, or the last one seen here."""

import json
import sqlite3
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pima_core.errors import InputError, PimaError
from pima_services.registry import errors, store
from pima_services.registry.versions import CHAMPION, FINGERPRINT, WEIGHTS, digest, list_models, model_for
from pima_services.settings import Settings
from pima_services.storage import Location, locate

if TYPE_CHECKING:
    from mlflow import MlflowClient

WEIGHTS_FILE = "classifier.safetensors"
CACHE_VERSION = 1
ALIAS_QUERY = """
    SELECT model.name, alias.version, weights.value
    FROM registered_model_tags AS model
    LEFT JOIN registered_model_aliases AS alias ON alias.name = model.name AND alias.alias = :alias
    LEFT JOIN model_version_tags AS weights
        ON weights.name = model.name AND weights.version = alias.version AND weights.key = :weights
    WHERE model.key = :tag AND model.value = :fingerprint ORDER BY model.name
"""


class UnusableModelError(PimaError):
    """The version that holds the alias is damaged, too new, or trained for another hour."""


@dataclass(frozen=True)
class Champion:
    """A registered model version. Two are equal if they are the same version with the same weights."""

    name: str
    version: int
    weights: bytes = field(repr=False)  # for Classifier.from_bytes

    def __str__(self) -> str:
        return f"{self.name}/{self.version}"


def current(settings: Settings, fingerprint: str) -> Champion | None:
    """The champion of an hour, if it has one. Raises RegistryError or UnusableModelError."""
    known = last_known(settings, fingerprint)
    if settings.mlflow_tracking_uri is None:
        with suppress(sqlite3.Error):  # MLflow itself will read a schema that has changed, or say what is wrong
            alias = _embedded_alias(store.database(settings), fingerprint)
            if alias is None:
                return None
            if known and alias[2] == digest(known.weights):
                return Champion(alias[0], alias[1], known.weights)
    with store.connect(settings) as client:
        champion = _ask(client, fingerprint, known)
    if champion != known:
        remember(settings, fingerprint, champion)
    return champion


def fingerprints_with_champions(settings: Settings) -> set[str]:
    """Of all hours that have one, from a single listing. Raises RegistryError."""
    if settings.mlflow_tracking_uri is None and not store.database(settings).exists():
        return set()
    with store.connect(settings) as client:
        return {model.fingerprint for model in list_models(client) if model.champion is not None}


def last_known(settings: Settings, fingerprint: str) -> Champion | None:
    """The champion that this machine last saw for the hour."""
    with suppress(PimaError, OSError, ValueError, KeyError):  # a cache that cannot be read is only empty
        line, _, weights = _cache(settings, fingerprint).read().partition(b"\n")
        header = json.loads(line)
        if header["format"] == CACHE_VERSION and header["weights"] == digest(weights):
            return Champion(header["name"], header["version"], weights)
    return None


def remember(settings: Settings, fingerprint: str, champion: Champion | None) -> None:
    with suppress(PimaError, OSError):  # a read-only or full home costs only speed
        if champion is None:
            _cache(settings, fingerprint).delete()
            return
        header = {"format": CACHE_VERSION, "name": champion.name, "version": champion.version}
        line = json.dumps(header | {"weights": digest(champion.weights)}).encode()
        _cache(settings, fingerprint).write(line + b"\n" + champion.weights)


def _cache(settings: Settings, fingerprint: str) -> Location:
    return locate(str(settings.home / "champions" / fingerprint))


def _embedded_alias(database: Path, fingerprint: str) -> tuple[str, int, str | None] | None:
    """Name, version and digest, read straight from SQLite: starting MLflow takes longer than a small clear."""
    if not database.exists():
        return None
    names = {"alias": CHAMPION, "weights": WEIGHTS, "tag": FINGERPRINT, "fingerprint": fingerprint}
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        row = connection.execute(ALIAS_QUERY, names).fetchone()
    return None if row is None or row[1] is None else (row[0], row[1], row[2])


def _ask(client: "MlflowClient", fingerprint: str, known: Champion | None) -> Champion | None:
    model = model_for(client, fingerprint)
    if model is None or model.champion is None:
        return None
    version = client.get_model_version(model.name, str(model.champion))
    if known and version.tags.get(WEIGHTS) == digest(known.weights):
        return Champion(model.name, model.champion, known.weights)
    return _download(client, model.name, model.champion, fingerprint)


def _download(client: "MlflowClient", name: str, version: int, fingerprint: str) -> Champion:
    """Only the weights are fetched, so clearing never runs code from the registry."""
    from mlflow.artifacts import download_artifacts
    from mlflow.exceptions import MlflowException

    from pima_core.learning.classifier import Classifier

    uri = f"{client.get_model_version_download_uri(name, str(version))}/artifacts/{WEIGHTS_FILE}"
    try:
        with tempfile.TemporaryDirectory() as folder:
            weights = Path(download_artifacts(uri, dst_path=folder, tracking_uri=client.tracking_uri)).read_bytes()
        fits = Classifier.from_bytes(weights).fingerprint == fingerprint
    except (MlflowException, OSError) as error:
        if errors.is_outage(error, client.tracking_uri):
            raise  # the version may be sound, so it must not lose the alias
        raise UnusableModelError(f"the weights of {name}/{version} could not be fetched") from error
    except InputError as error:
        raise UnusableModelError(f"{name}/{version} cannot be read: {error.cause}") from error
    if not fits:
        raise UnusableModelError(f"{name}/{version} was trained for another hour")
    return Champion(name, version, weights)
