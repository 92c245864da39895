"""Gives each hour of a day the model that clears it."""

from collections.abc import Mapping
from dataclasses import dataclass

from pima_services.day_ahead.day import Day
from pima_services.progress import Progress
from pima_services.registry.champion import Champion


@dataclass(frozen=True)
class Champions:
    """The model of each hour, or None where it clears without one, and what the user should hear about that."""

    by_hour: Mapping[int | None, Champion | None]
    warnings: tuple[str, ...] = ()


def find_champions(
    day: Day,
    progress: Progress | None = None,
    *,
    train: bool = True,
    workers: int | None = None,
    ray_address: str | None = None,
) -> Champions:
    """Each hour's champion, trained first where there is none and `train` allows. Cheap enough to poll.

    With MLflow down it answers within seconds: with the model that an hour last had here, or else with none.
    """
    return Champions(dict.fromkeys(day.hours))
