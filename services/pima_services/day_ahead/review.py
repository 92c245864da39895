"""Trains an hour's classifier, and measures it and the present champion on the same held-out scenarios."""

import time
from dataclasses import dataclass, replace

import numpy as np

from pima_core.learning.accuracy import GROUPS, Accuracy, assess
from pima_core.learning.classifier import Classifier
from pima_core.learning.training import fit
from pima_core.market.hour import Hour
from pima_core.market.result import PREDICTED, Result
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
TIMED_SCENARIOS = 5_000


@dataclass(frozen=True)
class Rival:
    """The version that holds the alias."""

    version: int
    weights: bytes | None  # None if they cannot be used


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
    accuracy = assess(training.classifier, truth)
    metrics = accuracy.metrics() | _speed(training.classifier, truth, recipe) | effort
    compared = {"this model": accuracy}
    contest = Contest(_score(accuracy), rival.version if rival else None)
    if rival and rival.weights:
        compared[f"the champion, version {rival.version}"] = theirs = assess(
            Classifier.from_bytes(rival.weights), truth
        )
        contest = replace(contest, rival_score=_score(theirs))

    headline = scorecard.headline(metrics)
    plots = {"review.png": review_plot(f"{recipe.label}: {headline}", training.curves, compared)}
    seconds = time.monotonic() - started
    return Candidate(training.classifier.to_bytes(), contest, metrics, training.curves, plots, headline, seconds)


def _score(accuracy: Accuracy) -> Score:
    groups = [accuracy.mistakes[group] for group in GROUPS]
    wrong = sum(int(group.false_positives.sum() + group.false_negatives.sum()) for group in groups)
    return Score(accuracy.right_first_time, wrong / accuracy.scenarios)


def _speed(classifier: Classifier, truth: Result, recipe: Recipe) -> dict[str, float]:
    """Of a warm Engine on one thread. CPU time, since other hours are training beside it."""
    from pima_core.ese.engine import Engine

    engine = Engine(truth.hour, classifier)
    engine.clear(truth.inputs)
    inputs = replace(recipe.sampling, seed=REVIEW_SEED + 1).draw(truth.hour, 0, TIMED_SCENARIOS)
    started = time.thread_time()
    cleared = engine.clear(inputs)
    seconds = time.thread_time() - started
    return {
        "microseconds_per_scenario": seconds / len(inputs) * 1e6,
        "cleared_without_repair": float(np.mean(cleared.method_code == PREDICTED)),
    }
