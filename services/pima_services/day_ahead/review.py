"""Trains an hour's classifier, and measures it and the present champion on the same held-out scenarios."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.learning.accuracy import GROUPS, Accuracy, assess
from pima_core.learning.classifier import Classifier
from pima_core.learning.training import fit
from pima_core.market.certified import PREDICTED
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.optimization.optimum import solve_scenarios
from pima_services.day_ahead.recipe import Recipe
from pima_services.registry import champion, scorecard, store, versions
from pima_services.registry.promotion import Contest, Score
from pima_services.registry.tracking import Candidate
from pima_services.settings import Settings

# Models are judged on scenarios of their own. The samples that stopped a model's training would flatter it, and its
# rival may have trained on them.
REVIEW_SEED = 2**62
REVIEW_SCENARIOS = 500
TIMED_BATCHES, TIMED_BATCH_SIZE = 3, 2_000  # after one more, which warms the Engine up
ENOUGH_SECONDS = 2.0  # of timing; a slow hour needs no further batches


@dataclass(frozen=True)
class Rival:
    """The version that holds the alias."""

    version: int
    weights: bytes | None  # None if they cannot be used


class Speed(NamedTuple):
    """Of a warm Engine on one thread. The fields are named as MLflow's metrics."""

    microseconds_per_scenario: float
    speed_gain: float  # the time without a model over the time with this one
    cleared_without_repair: float  # share of the scenarios


def find_rival(settings: Settings, hour: Hour) -> Rival | None:
    try:
        found = champion.current(settings, hour.fingerprint)
    except champion.UnusableModelError:
        with store.connect(settings) as client:
            model = versions.model_for(client, hour.fingerprint)
        return Rival(model.champion, None) if model and model.champion else None
    return Rival(found.version, found.weights) if found else None


def train_and_review(recipe: Recipe, samples: Result, rival: Rival | None) -> Candidate:
    from pima_services.day_ahead.review_plot import review_plot

    started = time.monotonic()
    training = fit(samples, recipe.training)
    effort = {"training_seconds": time.monotonic() - started, "infeasible_samples": float((~samples.feasible).sum())}

    hour, sampling = samples.hour, replace(recipe.sampling, seed=REVIEW_SEED)
    truth = solve_scenarios(hour, sampling.draw(hour, 0, REVIEW_SCENARIOS))
    classifiers = {"this model": training.classifier}
    if rival and rival.weights:
        classifiers[f"the champion, version {rival.version}"] = Classifier.from_bytes(rival.weights)
    compared = {name: assess(classifier, truth) for name, classifier in classifiers.items()}
    speeds = _speeds(list(classifiers.values()), hour, recipe)
    score, *rival_score = map(_score, compared.values(), speeds)
    contest = Contest(score, rival.version if rival else None, *rival_score)
    metrics = compared["this model"].metrics() | speeds[0]._asdict() | effort

    headline = scorecard.headline(metrics)
    plots = {"review.png": review_plot(f"{recipe.label}: {headline}", training.curves, compared)}
    seconds = time.monotonic() - started
    return Candidate(training.classifier.to_bytes(), contest, metrics, training.curves, plots, headline, seconds)


def _score(accuracy: Accuracy, speed: Speed) -> Score:
    groups = [accuracy.mistakes[group] for group in GROUPS]
    wrong = sum(int(group.false_positives.sum() + group.false_negatives.sum()) for group in groups)
    return Score(
        accuracy.right_first_time, wrong / accuracy.scenarios, speed.speed_gain, speed.microseconds_per_scenario
    )


def _speeds(classifiers: Sequence[Classifier], hour: Hour, recipe: Recipe) -> list[Speed]:
    """Engines take turns on the same fresh batches. The time is CPU time, since other hours train beside this one."""
    from pima_core.ese.engine import Engine

    engines = [Engine(hour, classifier) for classifier in (None, *classifiers)]
    inputs = replace(recipe.sampling, seed=REVIEW_SEED + 1).draw(hour, 0, (1 + TIMED_BATCHES) * TIMED_BATCH_SIZE)
    seconds, predicted = np.zeros((2, 1 + TIMED_BATCHES, len(engines)))
    for number, batch in enumerate(np.split(inputs, 1 + TIMED_BATCHES)):
        for place, engine in enumerate(engines):
            started = time.thread_time()
            cleared = engine.clear(batch)
            seconds[number, place] = time.thread_time() - started
            predicted[number, place] = np.mean(cleared.method_code == PREDICTED)
        timed = slice(1, number + 1)
        if seconds[timed].sum() > ENOUGH_SECONDS:
            break
    without, *microseconds = (np.median(seconds[timed], axis=0) / TIMED_BATCH_SIZE * 1e6).tolist()
    shares = predicted[timed, 1:].mean(axis=0).tolist()
    return [Speed(each, without / each, share) for each, share in zip(microseconds, shares, strict=True)]
