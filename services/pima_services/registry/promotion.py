"""The champion rule: a new version takes the alias if it does no worse on the same held-out scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pima_services.registry.versions import Model, Version

# Timings vary, so speed decides only when it differs by both of these.
CLEAR_RATIO = 1.25
CLEAR_MICROSECONDS = 1.0


class Score(NamedTuple):
    right_first_time: float  # share of the scenarios
    misclassified: float  # elements in a scenario, on average
    speed_gain: float | None = None  # the time without a model over the time with this one
    microseconds: float | None = None  # to clear a scenario with this one

    def no_worse_than(self, other: "Score") -> bool:
        """The clearly faster wins. Else the one that is right more often, and then the one with fewer mistakes."""
        if self.clearly_faster_than(other) or other.clearly_faster_than(self):
            return self.clearly_faster_than(other)
        return (self.right_first_time, -self.misclassified) >= (other.right_first_time, -other.misclassified)

    def clearly_faster_than(self, other: "Score") -> bool:
        if not (self.speed_gain and other.speed_gain and self.microseconds and other.microseconds):
            return False
        saved = other.microseconds - self.microseconds
        return self.speed_gain > CLEAR_RATIO * other.speed_gain and saved > CLEAR_MICROSECONDS


@dataclass(frozen=True)
class Contest:
    """A new model and the champion of the time, scored on the same scenarios."""

    score: Score
    rival: int | None = None  # the version that held the alias
    rival_score: Score | None = None  # None if there was no rival, or it could not be used


class Verdict(NamedTuple):
    promoted: bool
    reason: str


def judge(contest: Contest, weights: str, model: Model, earlier: Iterable[Version]) -> Verdict:
    """Whether a new version takes the alias. `model` is as it stands now, after the training."""
    if model.pinned:
        return Verdict(False, "not promoted: a reviewer has pinned the alias")
    if model.champion != contest.rival:
        return Verdict(False, "not promoted: the alias moved during training")
    twins = [version.number for version in earlier if version.weights == weights and version.verdict]
    if twins and model.champion not in twins:
        return Verdict(False, f"not promoted: the same weights as version {twins[-1]}, which was passed over")
    if contest.rival_score is None:
        return Verdict(True, "promoted: the hour had no usable champion")
    promoted = contest.score.no_worse_than(contest.rival_score)
    evidence = f"{_compared(contest.score, contest.rival_score)} for version {contest.rival}"
    return Verdict(promoted, f"promoted: {evidence}" if promoted else f"not promoted: {evidence}")


def _compared(score: Score, rival: Score) -> str:
    if score.clearly_faster_than(rival) or rival.clearly_faster_than(score):
        return f"{score.speed_gain:.2f}× the speed of no model, against {rival.speed_gain:.2f}×"
    if score.right_first_time != rival.right_first_time:
        return f"{score.right_first_time:.1%} right first time, against {rival.right_first_time:.1%}"
    return f"as often right, with {score.misclassified:.3f} mistakes a scenario, against {rival.misclassified:.3f}"
