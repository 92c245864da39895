"""One trial: train on some scenarios of an hour, then test on others, with and without the certificate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pima_core.learning.accuracy import Accuracy, assess
from pima_core.learning.settings import PAPER
from pima_core.learning.training import fit
from pima_core.market.certified import METHODS
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.optimization.optimum import solve_scenarios
from pima_core.scenarios import Sampling
from pima_services.evaluation import paper

PUBLISHED = "as published"
VARIANTS: Mapping[str, Mapping[str, bool]] = {
    PUBLISHED: {},
    "without load flows": {"load_flows": False},
    "without loss weights": {"weighted_loss": False},
}


@dataclass(frozen=True)
class Design:
    """The size of the experiment. The defaults are the paper's."""

    noises: tuple[float, ...] = paper.NOISES
    samples: int = paper.SAMPLES  # those that stop the training included
    test_samples: int = paper.SAMPLES
    seed: int = 0
    solver: str = "ese"


@dataclass(frozen=True, eq=False)
class Trial:
    name: str
    hour: Hour
    noise: float
    variant: str
    design: Design


@dataclass(frozen=True, eq=False)
class Finding:
    """A trial with its outcome on the test scenarios."""

    trial: Trial
    accuracy: Accuracy  # classifier and ESE alone
    certified: Mapping[str, float]  # the Engine with the same classifier

    def figures(self) -> dict[str, float]:
        """Every number of the trial. Those without the prefix `certified_` are of the method as published."""
        accuracy, case = self.accuracy, self.trial.hour.case
        dispatch_error = accuracy.dispatch_error[accuracy.ever_free] / case.base_mva
        lmp_error = accuracy.lmp_error[case.buses.in_service]
        return accuracy.metrics() | {
            "buses_within_threshold": float(np.mean(lmp_error <= paper.LMP_THRESHOLD)),
            "free_units_within_threshold": 1 - _share(dispatch_error > paper.DISPATCH_THRESHOLD),
            "dispatch_error_max_pu": float(dispatch_error.max(initial=0.0)),
            "unrecovered_units": accuracy.unrecovered_units,
            "free_units": accuracy.free_units,
            "feasible_test_samples": accuracy.scenarios,
            **{f"certified_{name}": value for name, value in self.certified.items()},
        }


def trials_of(hours: Mapping[str, Hour], design: Design) -> Iterator[Trial]:
    """Every hour at every noise, and at the highest also without each of the paper's two additions."""
    for name, hour in hours.items():
        for noise in design.noises:
            variants: Sequence[str] = list(VARIANTS) if noise == max(design.noises) else [PUBLISHED]
            yield from (Trial(name, hour, noise, variant, design) for variant in variants)


def run_trial(trial: Trial) -> tuple[Accuracy, dict[str, float]]:
    """The fields of its Finding."""
    from pima_core.ese.engine import Engine

    hour, design = trial.hour, trial.design
    sampling = Sampling(noise=trial.noise, seed=design.seed)
    samples = solve_scenarios(hour, sampling.for_training().draw(hour, 0, design.samples), design.solver)
    truth = solve_scenarios(hour, sampling.draw(hour, 0, design.test_samples), design.solver)
    settings = replace(PAPER, seed=design.seed, **VARIANTS[trial.variant])
    classifier = fit(samples, settings).classifier
    accuracy = assess(classifier, truth)
    return accuracy, _compare(Engine(hour, classifier).clear(truth.inputs), truth)


def _compare(cleared: Result, truth: Result) -> dict[str, float]:
    methods = {method: _share(cleared.method == method) for method in METHODS}
    cleared, truth = cleared[truth.feasible], truth[truth.feasible]
    buses = np.flatnonzero(truth.hour.case.buses.in_service)
    return methods | {
        "lmp_error_max": float(np.abs(cleared.lmp(buses) - truth.lmp(buses)).mean(axis=0).max()),
        "cost_error_max": float(np.abs(cleared.cost - truth.cost).max()),
        "revenue_adequate": _share(cleared.revenue_adequate),
        "cost_recovered": _share(cleared.cost_recovered),
        "strong_duality": _share(cleared.strong_duality),
    }


def _share(flags: np.ndarray) -> float:
    return float(np.count_nonzero(flags) / max(len(flags), 1))
