"""Everything that an hour's model is made from. An hour is trained again only if its recipe has changed."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from pima_core.errors import InputError
from pima_core.intervals import Interval
from pima_core.learning.settings import SAMPLES, TrainingSettings
from pima_core.market.hour import Hour
from pima_core.optimization.optimum import check_solver
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import SamplingOptions
from pima_core.simulation.span import Span
from pima_services.case_files import StoredFiles
from pima_services.day_ahead.request import TrainRequest
from pima_services.registry.tracking import Origin
from pima_services.registry.versions import digest

SAMPLES_BY_SOLVER = 1_000  # by default, as in the paper: a general solver takes about 0.1 s for each
LOAD_NOISE = 0.03  # for an hour whose scenarios bring their own load, when nobody has said how much it varies
FAILURE_RATE = 0.02  # likewise, where they bring the available MW of units


@dataclass(frozen=True, eq=False)
class Recipe:
    interval: Interval
    label: str
    hour: Hour
    sampling: Sampling
    options: SamplingOptions  # as the user gave the sampling
    samples: int
    solver: str
    training: TrainingSettings

    @cached_property
    def samples_digest(self) -> str:
        """Equal for recipes with the same samples."""
        parts = [self.hour.fingerprint, self.hour.nameplate.tolist(), self.sampling.to_json(), self.samples]
        return digest(json.dumps([*parts, self.solver]).encode())

    @cached_property
    def digest(self) -> str:
        return digest(json.dumps([self.samples_digest, asdict(self.training)], sort_keys=True).encode())

    def origin(self) -> Origin:
        hour = {} if self.interval.hour is None else {"hour": self.interval.hour}
        sampling = self.options.model_dump(exclude_none=True) | {"noise": self.sampling.noise}
        parameters = hour | sampling | {"samples": self.samples, "solver": self.solver} | asdict(self.training)
        return Origin(self.label, self.hour, self.digest, parameters)


def day_label(name: str, interval: Interval) -> str:
    return f"{name} {interval.day}" if interval.day else name


def recipes_for(span: Span, request: TrainRequest, confine: Callable[[str], object] | None = None) -> Iterator[Recipe]:
    """One for each hour, in order: the request's choices, over the study's, over the defaults."""
    seed = span.training.seed if request.sampling.seed is None else request.sampling.seed
    options = request.sampling.over(span.sampling).model_copy(update={"seed": seed})
    first = span.first_hour
    if first.load_areas and not options.load_noise:
        options = options.model_copy(update={"load_noise": LOAD_NOISE})
    if first.uncertain_rows and not (options.failure_rate or options.failures):
        options = options.model_copy(update={"failure_rate": FAILURE_RATE})
    span, sampling = span.uncertain(options, StoredFiles(confine or str).open)
    if not span.first_hour.inputs:
        raise InputError(span.source, "there is nothing to learn without wind farms: name them with --farms")
    solver = request.solver or span.training.solver
    samples = request.samples or span.training.samples or (SAMPLES if solver == "ese" else SAMPLES_BY_SOLVER)
    training = _training(span, request, seed)
    check_solver(solver)
    return (
        Recipe(key, _label(span, key), hour, sampling.at(key).for_training(), options, samples, solver, training)
        for key, hour in span.hours.items()
    )


def _label(span: Span, interval: Interval) -> str:
    return day_label(span.name, interval) + ("" if interval.hour is None else f" h{interval.hour:02d}")


def _training(span: Span, request: TrainRequest, seed: int) -> TrainingSettings:
    chosen = span.training.model_dump(include={"held_out", "max_epochs"}, exclude_none=True)
    chosen |= request.model_dump(include={"max_epochs"}, exclude_none=True)
    return replace(TrainingSettings(seed=seed), **chosen)
