"""The day-ahead pipeline: for each hour, draw scenarios, solve them, train a classifier and register it."""

import time
from collections.abc import Callable
from itertools import groupby

from pima_core.simulation.span import Span
from pima_services.cluster import Pool
from pima_services.day_ahead.effort import is_worth_ray
from pima_services.day_ahead.loading import load_hours
from pima_services.day_ahead.outcome import is_trained, trained_hours
from pima_services.day_ahead.recipe import Recipe, day_label, recipes_for
from pima_services.day_ahead.request import TrainedHour, TrainRequest, TrainSummary
from pima_services.day_ahead.tasks import Backlog, Sample, Worker
from pima_services.progress import Progress, silent
from pima_services.registry.store import public_uri
from pima_services.registry.tracking import Candidate, DayRun, day_run
from pima_services.settings import Settings

UNUSED = "these models are of the hours without ramps, batteries and quick starts; runs with them use no model"


def train_day(
    request: TrainRequest,
    progress: Progress = silent,
    confine: Callable[[str], object] | None = None,
    ray_address: str | None = None,
) -> TrainSummary:
    """Train each hour of a case or study that has no model from the same inputs yet.

    `confine` sees each location before it is read, and may raise.
    """
    started = time.monotonic()
    span = load_hours(request.source, request.options, progress, confine)
    summary = train_hours(span, request, progress, confine, ray_address)
    notices = summary.notices + [UNUSED] * span.is_sequence
    return summary.model_copy(update={"seconds": time.monotonic() - started, "notices": notices})


def train_hours(
    span: Span,
    request: TrainRequest,
    progress: Progress,
    confine: Callable[[str], object] | None = None,
    ray_address: str | None = None,
) -> TrainSummary:
    """`train_day`, for hours that are already loaded. Each day is a run in MLflow."""
    settings = Settings.load(ray_address=ray_address, workers=request.workers or None)
    hours, run_id = list[TrainedHour](), None
    for _, same_day in groupby(recipes_for(span, request, confine), lambda recipe: recipe.interval.day):
        recipes = list(same_day)
        progress("Opening MLflow", 0, None)
        if due := [recipe for recipe in _distinct(recipes) if request.force or not is_trained(settings, recipe)]:
            in_process = ray_address is None and _is_small(due) if request.workers is None else request.workers == 0
            before, total = (0, len(due)) if len(span.days) == 1 else (len(hours), len(span.hours))
            with day_run(settings, day_label(span.name, due[0].interval)) as run:
                _train(Backlog(due, settings, in_process), run, progress, before, total)
                run.conclude({f"commitment_{name}": value for name, value in span.commitment.items()})
            run_id = run.run_id
        hours += trained_hours(settings, recipes, due)
    return TrainSummary(
        name=day_label(span.name, next(iter(span.hours))),
        hours=hours,
        run_id=run_id,
        tracking_uri=public_uri(settings),
        commitment=dict(span.commitment),
        notices=[*span.notices, *span.warnings],
        seconds=0,
    )


def _train(backlog: Backlog, run: DayRun, progress: Progress, trained: int, total: int) -> None:
    """Progress counts on from `trained` of `total` hours."""

    def report() -> None:
        progress("Training hours", trained, total)

    with Pool(Worker, backlog.settings, in_process=backlog.in_process, background=True) as pool:
        for task, outcome in pool.map(backlog.tasks(), heartbeat=report):
            if isinstance(task, Sample):
                assert not isinstance(outcome, Candidate)
                if training := backlog.after(task, outcome):
                    pool.submit(training)
            else:
                assert isinstance(outcome, Candidate)
                run.register(task.recipe.origin(), outcome)
                trained += 1
    report()


def _is_small(recipes: list[Recipe]) -> bool:
    return len(recipes) == 1 and recipes[0].solver == "ese" and not is_worth_ray(recipes[0].hour, recipes[0].samples)


def _distinct(recipes: list[Recipe]) -> list[Recipe]:
    """Hours that pose the same problem share a model, which the first of them trains."""
    first: dict[str, Recipe] = {}
    for recipe in recipes:
        first.setdefault(recipe.hour.fingerprint, recipe)
    return list(first.values())
