"""What the registry holds for a day's recipes: which hours are finished, and how their models do."""

from typing import TYPE_CHECKING

from pima_services.day_ahead.recipe import Recipe
from pima_services.day_ahead.request import TrainedHour
from pima_services.registry import store, versions
from pima_services.registry.versions import Model, Version
from pima_services.settings import Settings

if TYPE_CHECKING:
    from mlflow import MlflowClient


def is_trained(settings: Settings, recipe: Recipe) -> bool:
    with store.connect(settings) as client:
        return _finished(client, recipe) is not None


def trained_hours(settings: Settings, recipes: list[Recipe], trained: list[Recipe]) -> list[TrainedHour]:
    by_fingerprint: dict[str, TrainedHour] = {}
    with store.connect(settings) as client:
        for recipe in recipes:
            if recipe.hour.fingerprint not in by_fingerprint:
                by_fingerprint[recipe.hour.fingerprint] = _trained_hour(client, recipe, reused=recipe not in trained)
    return [
        by_fingerprint[each.hour.fingerprint].model_copy(update={"hour": each.interval.hour, "day": each.interval.day})
        for each in recipes
    ]


def _finished(client: "MlflowClient", recipe: Recipe) -> tuple[Model, Version] | None:
    model = versions.model_for(client, recipe.hour.fingerprint)
    if model is None:
        return None
    made = [each for each in versions.versions_of(client, model) if each.recipe == recipe.digest and each.verdict]
    return (model, made[-1]) if made else None


def _trained_hour(client: "MlflowClient", recipe: Recipe, *, reused: bool) -> TrainedHour:
    found = _finished(client, recipe)
    if found is None:
        raise store.RegistryError(f"the model of {recipe.label} was deleted from MLflow during training")
    model, version = found
    return TrainedHour(
        hour=recipe.interval.hour,
        model=model.name,
        version=version.number,
        reused=reused,
        champion=model.champion,
        verdict=version.verdict,
        metrics=versions.run_of(client, version).metrics,
    )
