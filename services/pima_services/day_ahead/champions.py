"""Gives each hour of a day the model that clears it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pima_core.errors import InfeasibleError
from pima_core.market.hour import Hour
from pima_services.day_ahead.day import Day
from pima_services.outages import UnavailableError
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
    training_seconds: float = field(default=0.0, compare=False)  # that it took to train the hours that had none
    reviews: Mapping[int | None, Mapping[str, float]] = field(default_factory=dict, compare=False)  # of those hours

    def seconds_saved(self, counts: Mapping[int | None, int], cores: int) -> float | None:
        """What the newly trained models save in clearing so many scenarios of each hour, going by their reviews."""
        saved = [
            counts[key] * review["microseconds_per_scenario"] * (review["speed_gain"] - 1)
            for key, review in self.reviews.items()
            if "speed_gain" in review
        ]
        return sum(saved) / 1e6 / cores if saved else None


def find_champions(
    day: Day,
    progress: Progress = silent,
    *,
    train: bool = True,
    workers: int | None = None,
    ray_address: str | None = None,
) -> Champions:
    """Each hour's champion, trained first where there is none and `train` allows. Cheap enough to poll.

    A model only adds speed, so the lack of one never stops the clearing. With MLflow down it answers within seconds:
    with the model that an hour last had on this machine, or else with none.
    """
    settings = Settings.load()
    try:
        found = _look_up(day.hours, settings)
        lacking = {key: hour for key, hour in day.hours.items() if found.by_hour[key] is None and hour.inputs}
        if not (train and lacking):
            return found
        trained = _train(replace(day, hours=lacking), settings, progress, workers, ray_address)
    except RegistryError as error:
        known = {key: last_known(settings, hour.fingerprint) for key, hour in day.hours.items()}
        fallback = "the last known models" if any(known.values()) else "no model"
        return Champions(known, (f"{error}; clearing with {fallback}",))
    return replace(trained, by_hour={**found.by_hour, **trained.by_hour})


def _look_up(hours: Mapping[int | None, Hour], settings: Settings) -> Champions:
    by_hour: dict[int | None, Champion | None] = dict.fromkeys(hours)
    warnings = []
    for key, hour in hours.items():
        try:
            by_hour[key] = current(settings, hour.fingerprint)
        except UnusableModelError as error:
            warnings.append(f"{error}; clearing without it")
    return Champions(by_hour, tuple(warnings))


def _train(day: Day, settings: Settings, progress: Progress, workers: int | None, ray_address: str | None) -> Champions:
    started = time.monotonic()  # before the imports, which are part of what training costs
    from pima_services.day_ahead.pipeline import train_hours
    from pima_services.day_ahead.request import TrainRequest

    cause, reviews = "a reviewer has withdrawn a champion", {}
    try:
        summary = train_hours(day, TrainRequest(source=day.source, workers=workers), progress, ray_address=ray_address)
        reviews = {hour.hour: hour.metrics for hour in summary.hours if hour.version == hour.champion}
    except UnavailableError:  # a job waits for the server to come back, and then trains
        raise
    except (InfeasibleError, StorageError) as error:
        cause = f"training failed: {error}"
    found = _look_up(day.hours, settings)
    warnings = found.warnings
    if not warnings and not all(found.by_hour.values()):
        warnings = (f"{cause}; hours that have no model are cleared without one",)
    return Champions(found.by_hour, warnings, time.monotonic() - started, reviews)
