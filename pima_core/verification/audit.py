"""An audit of stored answers: the optimality conditions for each, and a fresh solve for a sample."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from pima_core.intervals import Interval
from pima_core.market.certified import INFEASIBLE, UNCERTIFIED
from pima_core.market.result import Result
from pima_core.verification.continuity import CARRIED, Continuity
from pima_core.verification.offers import TOLERANCE
from pima_core.verification.recheck import CONDITIONS, Condition, Recheck

SOLVERS = ("ecos" if find_spec("ecos") else "clarabel", "piqp")  # ECOS has no build for some machines
SAME_COST = 1e-6
_FURTHER_CONDITIONS = {
    "certified": Condition("the scenario has an answer, or is proved to have none", "", 0.0),
    "ecos_cost": Condition("a general solver finds no cheaper dispatch", "of the cost", SAME_COST),
    "ecos_infeasible": Condition("a general solver finds no dispatch for an infeasible scenario", "", 0.0),
}


@dataclass(frozen=True)
class Finding:
    """How the scenarios fared on one condition."""

    name: str
    statement: str
    unit: str
    tolerance: float
    checked: int = 0
    failed: int = 0
    worst: float = 0.0  # the largest miss; inf for a number that is not one
    worst_scenario: str | None = None
    worst_hour: int | None = None
    worst_day: date | None = None
    worst_minute: int | None = None  # in a run of intervals shorter than an hour


class _Drawn(NamedTuple):
    lot: float
    interval: Interval
    scenario: str
    result: Result


class Audit:
    """Takes a run's answers part by part, in bounded memory."""

    def __init__(self, resolves: int, seed: int = 0, share: float = 1.0) -> None:
        """Recheck a random `share` of the scenarios, and keep `resolves` feasible and infeasible ones to solve."""
        self._resolves, self._share = resolves, share
        self._random = np.random.default_rng(seed)
        self._recheck = lru_cache(maxsize=25)(Recheck)  # the hours of a day, which a file may have in any order
        self._continuity = Continuity()
        self._drawn: dict[bool, list[_Drawn]] = {True: [], False: []}  # by feasibility; the lowest lots so far
        self._findings = {
            name: Finding(name, *each) for name, each in (CONDITIONS | CARRIED | _FURTHER_CONDITIONS).items()
        }
        self.scenarios = 0
        self.infeasible = 0
        self.undecided = 0  # re-solves in which no solver reached an optimum within the limits

    @property
    def findings(self) -> list[Finding]:
        return [finding for finding in self._findings.values() if finding.checked]

    def check(self, interval: Interval, ids: Sequence[str], result: Result, tick: Callable[[int], None]) -> None:
        """Recheck one part. `tick` is told how many scenarios have been passed so far."""
        lots = self._random.random(len(result))
        for feasible, drawn in self._drawn.items():
            rows = np.flatnonzero(result.feasible if feasible else result.method_code == INFEASIBLE)
            lowest = rows[np.argsort(lots[rows])[: self._resolves]].tolist()
            drawn += [_Drawn(lots[row], interval, ids[row], result[[row]]) for row in lowest]
            drawn[:] = sorted(drawn, key=lambda each: each.lot)[: self._resolves]
        chosen = np.flatnonzero(result.feasible & (lots < self._share))
        recheck = self._recheck(result.hour)
        step = recheck.scenarios_at_once
        for rows in (chosen[start : start + step] for start in range(0, len(chosen), step)):
            for name, miss in recheck.misses(result[rows]).items():
                self._record(name, miss.tolist(), interval, [ids[row] for row in rows.tolist()])
            tick(self.scenarios + int(rows[-1]) + 1)
        for name, miss in self._continuity.misses(interval, ids, result).items():
            self._record(name, miss.tolist(), interval, ids[: len(miss)])
        self.scenarios += len(result)
        self.infeasible += int(np.count_nonzero(result.method_code == INFEASIBLE))
        for row in np.flatnonzero(result.method_code == UNCERTIFIED).tolist():
            self._record("certified", [1.0], interval, [ids[row]])

    def resolve(self) -> Iterator[tuple[int, int]]:
        """Solve the sample again, giving (done, total) before each solve."""
        sample = sorted(self._drawn[True] + self._drawn[False], key=lambda each: each.interval)
        for done, (_, interval, scenario, result) in enumerate(sample):
            yield done, len(sample)
            miss = _solvers_verdict(result)
            if miss is None:
                self.undecided += 1
            else:
                self._record("ecos_cost" if result.feasible[0] else "ecos_infeasible", [miss], interval, [scenario])

    def _record(self, name: str, misses: Sequence[float], interval: Interval, ids: Sequence[str]) -> None:
        finding, sizes = self._findings[name], np.where(np.isnan(misses), np.inf, misses)
        failed = finding.failed + int((sizes > finding.tolerance).sum())
        finding = replace(finding, checked=finding.checked + len(ids), failed=failed)
        if sizes.max() > finding.worst:
            finding = replace(
                finding,
                worst=float(sizes.max()),
                worst_scenario=ids[int(sizes.argmax())],
                worst_hour=interval.hour,
                worst_day=interval.day,
                worst_minute=interval.minute if interval.minutes < 60 else None,
            )
        self._findings[name] = finding


def _solvers_verdict(result: Result) -> float | None:
    """The share of a scenario's cost that a solver saves; or 1 if it has a dispatch for one marked infeasible.

    A solver's answer counts only if it is feasible, and without what it saves by breaking rules within the tolerance.
    One that is dearer shows nothing either way, so the next solver is asked. None if none is left.
    """
    from pima_core.optimization.dcopf import DcOpf, Status

    statement = DcOpf(result.hour)
    for solver in SOLVERS:
        solution = statement.solve(result.inputs[0], solver)
        if solution.status is Status.INFEASIBLE and not result.feasible[0]:
            return 0.0
        if solution.status is not Status.SOLVED:
            continue
        worst_mw, saved = statement.breach()
        if worst_mw <= TOLERANCE and not result.feasible[0]:
            return 1.0
        saving, scale = _objective(result) - solution.cost, max(abs(solution.cost), 1.0)
        if worst_mw <= TOLERANCE and saving >= -SAME_COST * scale:
            return max(saving - saved, 0.0) / scale
    return None


def _objective(result: Result) -> float:
    """$/h that the market minimises: the cost, and the bids that are no part of it."""
    batteries = result.hour.batteries
    return float(result.cost[0] + (result.battery_bids()[0] @ batteries.is_planned if batteries else 0.0))
