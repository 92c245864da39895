"""Gives each hour of a day the model that clears it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pima_core.errors import InfeasibleError
from pima_services.day_ahead.day import Day
from pima_services.progress import Progress, silent
from pima_services.registry.champion import Champion, UnusableModelError, current, last_known
from pima_services.registry.store import RegistryError
from pima_services.settings import Settings
from pima_services.storage import StorageError


@dataclass(frozen=True)
class Champions:
    """The model of each hour, or None where it clears without one, and what the user should hear about that."""

    by_hour: Mapping[int | None, Champion | None]
    warnings: tuple[str, ...] = ()


def find_champions(
    day: Day,
    progress: Progress = silent,
    *,
    train: bool = True,
    workers: int | None = None,
    ray_address: str | None = None,
) -> Champions:
    """Each hour's champion, trained first where there is none and `train` allows. Cheap enough to poll.

    A model only adds speed, so nothing here stops the clearing. With MLflow down it answers within seconds: with the
    model that an hour last had on this machine, or else with none.
    """
    settings = Settings.load()
    try:
        found = _look_up(day, settings)
        lacking = {key: hour for key, hour in day.hours.items() if found.by_hour[key] is None and hour.inputs}
        if not (train and lacking):
            return found
        failure = _train(replace(day, hours=lacking), progress, workers, ray_address)
        found = _look_up(day, settings)
    except RegistryError as error:
        known = {key: last_known(settings, hour.fingerprint) for key, hour in day.hours.items()}
        fallback = "the last known models" if any(known.values()) else "no model"
        return Champions(known, (f"{error}; clearing with {fallback}",))
    if found.warnings or all(found.by_hour[key] for key in lacking):
        return found
    cause = failure or "a reviewer has withdrawn a champion"
    return Champions(found.by_hour, (f"{cause}; hours that have no model are cleared without one",))


def _look_up(day: Day, settings: Settings) -> Champions:
    by_hour: dict[int | None, Champion | None] = dict.fromkeys(day.hours)
    warnings = []
    for key, hour in day.hours.items():
        try:
            by_hour[key] = current(settings, hour.fingerprint)
        except UnusableModelError as error:
            warnings.append(f"{error}; clearing without it")
    return Champions(by_hour, tuple(warnings))


def _train(day: Day, progress: Progress, workers: int | None, ray_address: str | None) -> str | None:
    """Why training failed, if it did."""
    from pima_services.day_ahead.pipeline import train_hours
    from pima_services.day_ahead.request import TrainRequest

    try:
        train_hours(day, TrainRequest(source=day.source, workers=workers), progress, ray_address=ray_address)
    except (InfeasibleError, StorageError) as error:
        return f"training failed: {error}"
    return None
