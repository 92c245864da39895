"""How good a classifier is on its own, by the measures of the paper's section IV."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InfeasibleError
from pima_core.learning.classifier import Classifier
from pima_core.learning.labels import Labels, first_labels, labels_of
from pima_core.learning.published import Uncertified, guess_and_solve
from pima_core.market.certified import CHECK_FLOOR, CHECK_SHARE
from pima_core.market.result import Result

GROUPS = ("generators", "lines", "load", "wind")  # of Table III


@dataclass(frozen=True, eq=False)
class Mistakes:
    """One group's errors. A positive is a unit at a limit, a saturated line, a bus that sheds, a curtailed farm."""

    rows: Ints  # of the group's elements in the gen, branch or bus table
    false_positives: Ints  # (elements,) scenarios
    false_negatives: Ints
    share: float  # of all (scenario, element) pairs


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Errors are those of the method as published, before any repair."""

    scenarios: int
    mistakes: dict[str, Mistakes]  # by group
    right_first_time: float  # share of scenarios with every label right
    singular: float  # share whose guessed system has no solution; its least-squares answer counts in the errors
    lmp_error: Floats  # (buses,) mean absolute, $/MWh; zero at an isolated bus
    dispatch_error: Floats  # (generators,) mean absolute, MW
    ever_free: Bools  # (generators,) a unit between its limits in some scenario
    revenue_adequate: float  # share of scenarios that meet inequality (6)
    unrecovered_units: int  # (scenario, unit guessed free) pairs that fail inequality (7)
    free_units: int  # all such pairs

    def metrics(self) -> dict[str, float]:
        return {f"misclassified_{group}": mistakes.share for group, mistakes in self.mistakes.items()} | {
            "right_first_time": self.right_first_time,
            "singular": self.singular,
            "lmp_error_mean": float(self.lmp_error.mean()),
            "lmp_error_max": float(self.lmp_error.max()),
            "dispatch_error_mean": float(self.dispatch_error[self.ever_free].sum() / max(self.ever_free.sum(), 1)),
            "dispatch_error_max": float(self.dispatch_error[self.ever_free].max(initial=0.0)),
            "revenue_adequate": self.revenue_adequate,
            "cost_recovered": 1 - self.unrecovered_units / max(self.free_units, 1),
        }


def assess(classifier: Classifier, truth: Result) -> Accuracy:
    """Compare the classifier with certified answers. Infeasible scenarios are left out."""
    hour, truth = truth.hour, truth[truth.feasible]
    if len(truth) == 0:
        raise InfeasibleError(f"{hour.case.source}: no scenario is feasible, so there is nothing to compare with")
    labels, guess = labels_of(truth), guess_and_solve(classifier, hour, truth.inputs)
    actual, guessed = _positives(truth, labels), _positives(truth, guess.labels)
    ever_free = np.zeros(len(hour.case.generators), dtype=bool)
    ever_free[hour.unit_rows] = ~actual["generators"][1].all(axis=0)
    owned = np.flatnonzero(hour.injections.generator >= 0)
    dispatch = np.zeros((len(ever_free), len(truth)))
    np.add.at(dispatch, hour.injections.generator[owned], guess.output.T[owned])
    free = ~guessed["generators"][1]
    return Accuracy(
        scenarios=len(truth),
        mistakes={group: _mistakes(*actual[group], guessed[group][1]) for group in GROUPS},
        right_first_time=float(labels.equal_to(guess.labels).mean()),
        singular=float(guess.singular.mean()),
        lmp_error=np.nan_to_num(np.abs(guess.lmp - truth.lmp()).mean(axis=0)),
        dispatch_error=np.abs(dispatch.T - truth.dispatch()).mean(axis=0),
        ever_free=ever_free,
        revenue_adequate=float(_revenue_adequate(truth, guess).mean()),
        unrecovered_units=int((_unrecovered(truth, guess) & free).sum()),
        free_units=int(free.sum()),
    )


def _positives(truth: Result, labels: Labels) -> dict[str, tuple[Ints, Bools]]:
    """Each group's rows, and (scenarios, elements) whether each is a positive."""
    hour, injections = truth.hour, truth.hour.injections
    first_limit, first_step = first_labels(hour)
    sides = labels.of(np.arange(first_limit)).reshape(len(truth), -1, 2)
    pieces = slice(injections.pieces.stop)
    free = np.zeros((len(hour.case.generators), len(truth)), dtype=bool)
    np.logical_or.at(free, injections.generator[pieces], (~sides[:, pieces].any(axis=2) & ~injections.pinned[pieces]).T)
    lines, occurring = np.flatnonzero(hour.network.in_service), np.union1d(labels.varying, labels.always)
    of_limits = occurring[(occurring >= first_limit) & (occurring < first_step)]
    saturated = np.zeros((hour.limits.elements, len(truth)), dtype=bool)  # with or without an outage
    np.logical_or.at(saturated, hour.limits.element((of_limits - first_limit) // 2), labels.of(of_limits).T)
    return {
        "generators": (hour.unit_rows, ~free[hour.unit_rows].T),
        "lines": (lines, saturated[lines].T),
        "load": (injections.bus[injections.shed], ~sides[:, injections.shed, 0]),
        "wind": (hour.farm_rows, ~sides[:, injections.farms, 1]),
    }


def _mistakes(rows: Ints, actual: Bools, guessed: Bools) -> Mistakes:
    share = float((actual != guessed).sum() / max(actual.size, 1))
    return Mistakes(rows, (guessed & ~actual).sum(axis=0), (actual & ~guessed).sum(axis=0), share)


def _revenue_adequate(truth: Result, guess: Uncertified) -> Bools:
    """Inequality (6). Its net load counts all available wind."""
    injections = truth.hour.injections
    counted = guess.output.copy()
    counted[:, injections.farms] = truth.inputs[:, : len(truth.hour.farm_rows)]
    penalties = (guess.output - counted)[:, injections.farms] @ injections.linear[injections.farms]
    penalties += guess.output[:, injections.shed] @ injections.linear[injections.shed]
    surplus = (guess.lmp * (injections.fixed_load - truth.hour.losses.load - counted @ injections.placement.T)).sum(
        axis=1
    ) - penalties
    adequate: Bools = surplus >= -CHECK_FLOOR - CHECK_SHARE * np.abs(truth.cost)
    return adequate


def _unrecovered(truth: Result, guess: Uncertified) -> Bools:
    """(scenarios, units): inequality (7) fails."""
    injections = truth.hour.injections
    units, output = injections.units, guess.output[:, injections.units]
    marginal_cost = injections.offers(truth.inputs, units).linear + 2 * injections.quadratic[units] * output
    return np.greater((marginal_cost - guess.lmp[:, injections.bus[units]]) * output, CHECK_FLOOR)
