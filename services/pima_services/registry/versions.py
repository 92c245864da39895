"""Registered models. Each belongs to one fingerprint, so all of its versions fit the same hour."""

import hashlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, TypeVar

from pima_core.errors import InputError

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import ModelVersion, RegisteredModel
    from mlflow.store.entities import PagedList

Entity = TypeVar("Entity")

CHAMPION = "champion"  # the alias
FINGERPRINT, PINNED = "fingerprint", "pinned"  # tags of a model
RECIPE, WEIGHTS, VERDICT = "recipe", "weights", "verdict"  # tags of a version; the verdict is written last


@dataclass(frozen=True)
class Model:
    name: str
    champion: int | None
    pinned: bool  # by a reviewer: training leaves the alias where it is
    fingerprint: str = ""  # of its hour


@dataclass(frozen=True)
class Version:
    model: str
    number: int
    run_id: str
    created: datetime
    recipe: str  # digest of all that it was trained from
    weights: str  # digest
    verdict: str  # what the champion rule said; "" if the process died before that


@dataclass(frozen=True)
class RunData:
    parameters: dict[str, str]
    metrics: dict[str, float]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def model_name(label: str, fingerprint: str) -> str:
    """`new_york-2018-08-28-h17-3fa2c1d0`: readable, and safe in a `models:/` URI."""
    readable = re.sub(r"[^\w.]+", "-", label, flags=re.ASCII).strip("-.")[:200] or "hour"
    return f"{readable}-{fingerprint[:8]}"


def model_for(client: "MlflowClient", fingerprint: str) -> Model | None:
    """The model of an hour. It is found by its tag, so the case file or the model may have been renamed."""
    found = client.search_registered_models(f"tags.{FINGERPRINT} = '{fingerprint}'", order_by=["name"])
    return _model(found[0]) if found else None


def list_models(client: "MlflowClient") -> list[Model]:
    found: Iterator[RegisteredModel] = _all_pages(client.search_registered_models, f"tags.{FINGERPRINT} LIKE '%'")
    return sorted(map(_model, found), key=lambda model: model.name)


def named_model(client: "MlflowClient", text: str) -> Model:
    """The model with this name, or the only one whose name contains it."""
    models = list_models(client)
    matches = [model for model in models if model.name == text] or [model for model in models if text in model.name]
    if not matches:
        raise InputError(text, "no such model; `pima models list` shows them")
    if len(matches) > 1:
        raise InputError(text, f"fits {len(matches)} models, such as {matches[0].name} and {matches[1].name}")
    return matches[0]


def versions_of(client: "MlflowClient", model: Model) -> list[Version]:
    """Oldest first."""
    quote = '"' if "'" in model.name else "'"
    found: Iterator[ModelVersion] = _all_pages(client.search_model_versions, f"name = {quote}{model.name}{quote}")
    return sorted(map(version_from, found), key=lambda version: version.number)


def run_of(client: "MlflowClient", version: Version) -> RunData:
    """What the run that trained a version logged. JSON has no NaN, so such a metric is left out."""
    if not version.run_id:
        return RunData({}, {})
    data = client.get_run(version.run_id).data
    return RunData(dict(data.params), {name: value for name, value in data.metrics.items() if math.isfinite(value)})


def promote(client: "MlflowClient", model: Model, number: int, *, pin: bool) -> None:
    """A reviewer's choice of champion."""
    numbers = [version.number for version in versions_of(client, model)]
    if number not in numbers:
        raise InputError(model.name, f"has no version {number}; it has {', '.join(map(str, numbers)) or 'none'}")
    if pin:
        client.set_registered_model_tag(model.name, PINNED, "yes")
    elif model.pinned:
        client.delete_registered_model_tag(model.name, PINNED)
    client.set_registered_model_alias(model.name, CHAMPION, str(number))


def version_from(entity: "ModelVersion") -> Version:
    created = datetime.fromtimestamp(entity.creation_timestamp / 1000, UTC)
    recipe, weights, verdict = (entity.tags.get(key, "") for key in (RECIPE, WEIGHTS, VERDICT))
    return Version(entity.name, int(entity.version), entity.run_id or "", created, recipe, weights, verdict)


def _model(entity: "RegisteredModel") -> Model:
    champion = entity.aliases.get(CHAMPION)
    return Model(
        entity.name,
        None if champion is None else int(champion),
        PINNED in entity.tags,
        entity.tags.get(FINGERPRINT, ""),
    )


def _all_pages(search: Callable[..., "PagedList[Entity]"], condition: str) -> Iterator[Entity]:
    page = search(condition, max_results=1000)
    yield from page
    while page.token:
        page = search(condition, max_results=1000, page_token=page.token)
        yield from page
