"""Gives each interval the model that clears it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pima_core.errors import InfeasibleError
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.simulation.span import Span
from pima_services.outages import UnavailableError
from pima_services.progress import Progress, silent
from pima_services.registry.champion import (
    Champion,
    UnusableModelError,
    current,
    fingerprints_with_champions,
    last_known,
)
from pima_services.registry.store import RegistryError
from pima_services.settings import Settings
from pima_services.storage import StorageError

MOST_LOOKED_UP = 25  # hours, one by one; for more, the registry's models are listed first


@dataclass(frozen=True)
class Champions:
    """The model of each hour, or None where it clears without one, and what the user should hear about that."""

    by_hour: Mapping[Interval, Champion | None]
    warnings: tuple[str, ...] = ()
    training_seconds: float = field(default=0.0, compare=False)  # that it took to train the hours that had none
    reviews: Mapping[Interval, Mapping[str, float]] = field(default_factory=dict, compare=False)  # of those hours

    def seconds_saved(self, counts: Mapping[Interval, int], cores: int) -> float | None:
        """What the newly trained models save in clearing so many scenarios of each hour, going by their reviews."""
        saved = [
            counts[key] * review["microseconds_per_scenario"] * (review["speed_gain"] - 1)
            for key, review in self.reviews.items()
            if "speed_gain" in review
        ]
        return sum(saved) / 1e6 / cores if saved else None


def find_champions(
    span: Span,
    progress: Progress = silent,
    *,
    train: bool = True,
    workers: int | None = None,
    ray_address: str | None = None,
) -> Champions:
    """Each hour's champion, trained first where there is none and `train` allows. Cheap enough to poll.

    A model only adds speed, so the lack of one never stops the clearing. With MLflow down it answers within seconds:
    with the model that an hour last had on this machine, or else with none. Several days, or short steps, are never
    trained here, since that would take far longer than clearing them.
    """
    settings = Settings.load()
    try:
        found = _look_up(span.hours, settings)
        lacking = [key for key in span.hours if found.by_hour[key] is None and span.first_hour.inputs]
        if not (train and lacking) or span.by_time:
            return found
        trained = _train(span.only(lacking), settings, progress, workers, ray_address)
    except RegistryError as error:
        known = {key: last_known(settings, hour.fingerprint) for key, hour in span.hours.items()}
        fallback = "the last known models" if any(known.values()) else "no model"
        return Champions(known, (f"{error}; clearing with {fallback}",))
    return replace(trained, by_hour={**found.by_hour, **trained.by_hour})


def _look_up(hours: Mapping[Interval, Hour], settings: Settings) -> Champions:
    by_hour: dict[Interval, Champion | None] = dict.fromkeys(hours)
    warnings = []
    registered = None if len(hours) <= MOST_LOOKED_UP else fingerprints_with_champions(settings)
    for key, hour in hours.items() if registered is None or registered else ():
        try:
            if registered is None or hour.fingerprint in registered:
                by_hour[key] = current(settings, hour.fingerprint)
        except UnusableModelError as error:
            warnings.append(f"{error}; clearing without it")
    return Champions(by_hour, tuple(warnings))


def _train(
    span: Span, settings: Settings, progress: Progress, workers: int | None, ray_address: str | None
) -> Champions:
    started = time.monotonic()  # before the imports, which are part of what training costs
    from pima_services.day_ahead.pipeline import train_hours
    from pima_services.day_ahead.request import TrainRequest

    cause, reviews = "a reviewer has withdrawn a champion", {}
    try:
        summary = train_hours(
            span, TrainRequest(source=span.source, workers=workers), progress, ray_address=ray_address
        )
        trained = zip(span.hours, summary.hours, strict=True)
        reviews = {interval: hour.metrics for interval, hour in trained if hour.version == hour.champion}
    except UnavailableError:  # a job waits for the server to come back, and then trains
        raise
    except (InfeasibleError, StorageError) as error:
        cause = f"training failed: {error}"
    found = _look_up(span.hours, settings)
    warnings = found.warnings
    if not warnings and not all(found.by_hour.values()):
        warnings = (f"{cause}; hours that have no model are cleared without one",)
    return Champions(found.by_hour, warnings, time.monotonic() - started, reviews)
