"""The day-ahead pipeline."""

from collections.abc import Callable

from pima_services.day_ahead.request import TrainRequest, TrainSummary
from pima_services.progress import Progress


def train_day(
    request: TrainRequest,
    progress: Progress | None = None,
    confine: Callable[[str], object] | None = None,
    ray_address: str | None = None,
) -> TrainSummary:
    """Sample, solve, train and register each hour that has no model from the same inputs yet."""
    raise NotImplementedError
