"""The rolling commitment: each day from the state that the day before left, with a view of the next morning."""

import hashlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Bools, Floats
from pima_core.errors import InfeasibleError, InputError, PimaError
from pima_core.formats.study.schema import CommitmentSection
from pima_core.grid.fleet import Fleet
from pima_core.intervals import ONE_DAY, by_day
from pima_core.optimization.commitment.problem import NODES, Commitment, Problem
from pima_core.progress import Progress
from pima_core.simulation.markets import Markets

MOST_WARNINGS = 3  # of one kind, after which the other days are counted


@dataclass(frozen=True, eq=False)
class SolvedDay:
    commitment: Commitment
    seconds: float


Commit = Callable[[Problem, CommitmentSection, Progress], SolvedDay]  # `solve_day`, or one that keeps its answers


@dataclass(frozen=True, eq=False)
class Schedule:
    """Which generators are on in a study's intervals."""

    on: Bools  # (intervals, generators)
    known: Bools  # (intervals,) False on a day that was not committed
    figures: Mapping[str, float] = field(default_factory=dict)  # of a solved commitment: see `_figures`
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @staticmethod
    def given(on: Bools, notices: tuple[str, ...] = ()) -> "Schedule":
        return Schedule(on, np.ones(len(on), dtype=bool), notices=notices)


def solve_day(problem: Problem, settings: CommitmentSection, progress: Progress) -> SolvedDay:
    from pima_core.optimization.commitment.search import commit_units

    began = time.monotonic()

    def report(gap: float) -> None:
        # To a tenth of a percent, and only once there is a bound, because each new stage is a new line.
        stage = f"Committing units, gap {math.ceil(1000 * gap) / 1000:.1%}" if gap < 0.1 else "Committing units"
        progress(f"{stage} (seconds)", int(time.monotonic() - began), None)

    commitment = commit_units(problem, settings.gap, settings.time_limit, report, settings.nodes)
    return SolvedDay(commitment, time.monotonic() - began)


def commit_days(markets: Markets, days: Sequence[date], commit: Commit, progress: Progress) -> Schedule:
    """A day without a schedule is left out with a warning, unless no day has one.

    Units are free to begin on or off after such a day, and on any day but the study's first whose eve is not chosen.
    """
    inputs, settings = markets.inputs, markets.inputs.study.commitment
    position = {interval: number for number, interval in enumerate(inputs.intervals)}
    numbers = {day: [position[each] for each in own] for day, own in by_day(inputs.intervals).items()}
    on, known = np.zeros((len(position), len(markets.in_service)), dtype=bool), np.zeros(len(position), dtype=bool)
    charges: dict[date, Floats] = {}  # that the day before left
    states, solved, failures = {inputs.study.day: inputs.fleet}, dict[date, SolvedDay](), dict[date, PimaError]()
    for done, day in enumerate(days):
        report = progress if len(days) == 1 else _counting(progress, done, len(days))
        own, ahead = numbers[day], numbers.get(day + ONE_DAY, [])[: settings.look_ahead]
        fleet = states.get(day) or inputs.fleet.without_state()
        try:
            solved[day] = _committed(markets, own, ahead, fleet, charges.get(day), commit, report)
        except InputError:
            raise
        except PimaError as error:
            failures[day] = error
            continue
        found = solved[day].commitment
        on[own], known[own] = found.on[: len(own)], True
        output = np.full(on.shape[1], np.nan) if found.output is None else found.output[len(own) - 1]
        states = {day + ONE_DAY: fleet.after(on[own], output)}
        charges = {} if found.charge is None else {day + ONE_DAY: found.charge[len(own) - 1]}
    if not solved:
        day, failure = next(iter(failures.items()))
        raise failure if len(days) == 1 else type(failure)(f"no day has a schedule. On {day}, {failure}")
    warnings = [*(f"{day} is left out: {error}" for day, error in failures.items()), *_warnings(solved, settings)]
    return Schedule(on, known, _figures(solved, len(numbers[days[0]])), warnings=tuple(warnings))


def commitment_problem(
    markets: Markets, numbers: Sequence[int], fleet: Fleet, look_ahead: int = 0, charge: Floats | None = None
) -> Problem:
    """For consecutive intervals, the last `look_ahead` of which only inform the others.

    Batteries begin with `charge`, or else as the study does.
    """
    inputs, settings, network = markets.inputs, markets.inputs.study.commitment, markets.inputs.base.network
    hours, outages = [], np.array([markets.out(number) for number in numbers]) & markets.in_service
    for number in numbers:  # a unit that is out stays in service, with nothing to give, since all hours need the same
        hour = markets.paper_hour(number, markets.in_service)
        hours.append(
            replace(
                hour, case=replace(hour.case, generators=replace(hour.case.generators, in_service=markets.in_service))
            )
        )
    load = np.maximum([network.membership @ hour.case.buses.load for hour in hours], 0.0)
    fixed_share = settings.reserve_mw / np.maximum(load.sum(axis=1, keepdims=True), 1e-9)
    rules = [market for number in numbers if (market := markets.rules(number))]
    return Problem(
        tuple(hours),
        fleet,
        reserve=load * np.maximum(settings.reserve, fixed_share),
        reserve_penalty=settings.reserve_penalty,
        market=rules[0] if rules else None,
        dated_markets=tuple(rules) if any(market is not inputs.market for market in rules) else (),
        outages=outages if outages.any() else None,
        islands=network.island,
        look_ahead=look_ahead,
        batteries=tuple(each for number in numbers if (each := markets.batteries(number, charge))),
    )


def _committed(
    markets: Markets,
    own: list[int],
    ahead: list[int],
    fleet: Fleet,
    charge: Floats | None,
    commit: Commit,
    progress: Progress,
) -> SolvedDay:
    """If it is the next morning that has no schedule, the day does without a view of it."""
    try:
        return commit(
            commitment_problem(markets, own + ahead, fleet, len(ahead), charge),
            markets.inputs.study.commitment,
            progress,
        )
    except InfeasibleError:
        if not ahead:
            raise
    return _committed(markets, own, [], fleet, charge, commit, progress)


def _counting(progress: Progress, done: int, days: int) -> Progress:
    progress("Committing days", done, days)
    return lambda *_: progress("Committing days", done, days)


def _figures(solved: Mapping[date, SolvedDay], hours: int) -> dict[str, float]:
    """The widest gap and all the seconds; for a lone day of `hours` without a look-ahead, also its cost and bound.

    Empty if time ran out before a bound was proven, because JSON has no infinity.
    """
    found = [each.commitment for each in solved.values()]
    figures = {"gap": max(each.gap for each in found), "seconds": sum(each.seconds for each in solved.values())}
    if len(found) == 1 and len(found[0].on) == hours:
        figures = {"cost": found[0].cost, "bound": found[0].bound} | figures
    return figures if math.isfinite(figures["gap"]) else {}


def _warnings(solved: Mapping[date, SolvedDay], settings: CommitmentSection) -> list[str]:
    by_kind: dict[str, list[str]] = {}
    limit = "commitment.time_limit or nodes" if settings.time_limit else "commitment.nodes"
    for day, each in solved.items():
        found, subject = each.commitment, "the commitment" if len(solved) == 1 else f"the commitment of {day}"
        proof = f"a proven gap of {found.gap:.2%}" if math.isfinite(found.gap) else "no proven gap"
        faults = {
            "stopped early": (
                found.gap > settings.gap,
                f"stopped with {proof}; raise {limit} for a better schedule",
            ),
            "sheds load": (found.shed_mwh > 0.001, f"sheds {found.shed_mwh:,.3f} MWh of load at the forecast"),
            "is short of spinning reserve": (
                found.reserve_short_mw > 0.001,
                f"is up to {found.reserve_short_mw:,.3f} MW short of its spinning reserve",
            ),
            "has overloads": (
                found.overload_mw > 0.001,
                f"overloads branches and interfaces by up to {found.overload_mw:,.3f} MW",
            ),
            "is short of the market's reserves": (
                found.shortage_mw > 0.001,
                f"is up to {found.shortage_mw:,.3f} MW short of the market's reserves",
            ),
        }
        for kind, (holds, words) in faults.items():
            by_kind.setdefault(kind, []).extend([f"{subject} {words}"] * holds)
    for kind, warnings in by_kind.items():
        if len(warnings) > MOST_WARNINGS + 1:
            warnings[MOST_WARNINGS:] = [f"the commitment also {kind} on {len(warnings) - MOST_WARNINGS} more days"]
    return [warning for warnings in by_kind.values() for warning in warnings]


def problem_key(problem: Problem, settings: CommitmentSection) -> str:
    """Equal for problems with the same answer. Stored commitments are found by it, so its parts must stay."""
    digest, fleet = hashlib.sha256(repr([hour.fingerprint for hour in problem.hours]).encode()), problem.units
    digest.update(repr(problem.hours[0].case.generators.fuel).encode())
    if market := problem.market:
        rules = market.fast_start_fuels, market.fast_start_max_mw, market.losses, market.reserves
        digest.update(repr((problem.hours[0].with_market(market).fingerprint, rules)).encode())
    parts: list[ArrayLike] = [fleet.min_up, fleet.min_down, fleet.ramp, fleet.startup_cost, fleet.shutdown_cost]
    parts += [fleet.must_run, fleet.initial_hours, fleet.initial_mw]
    parts += [
        problem.no_load_cost,
        problem.reserve,
        [problem.reserve_penalty, settings.gap, settings.time_limit or 600],
    ]
    parts += [settings.nodes] * (settings.nodes != NODES)
    if market:
        case = problem.hours[0].case
        parts += [case.branches.resistance, case.buses.area, case.generators.ramp_30, problem.max_mw]
        parts += [hour.case.branches.emergency_rating for hour in problem.hours]
    if (problem.switchable & (problem.min_mw < 0).any(axis=0)).any():
        parts += [problem.switchable]
    for each in problem.dated_markets:
        parts += [[interface.max_mw for interface in each.interfaces], [reserve.mw for reserve in each.reserves]]
    if problem.look_ahead or problem.out.any() or (problem.held_off & problem.always_wanted).any():
        parts += [problem.look_ahead, problem.held_off]
    for stated in (fleet.startup_mw, fleet.shutdown_mw):
        parts += [] if stated is None or np.isnan(stated).all() else [np.nan_to_num(stated, nan=-1.0, posinf=-2.0)]
    for reserve in market.reserves if market else ():
        parts += [reserve.down, reserve.units or -1] if reserve.down or reserve.units is not None else []
    for store in problem.batteries:
        parts += [store.bus, store.mw, store.most_taken, store.mwh, store.charge_efficiency, store.discharge_efficiency]
        parts += [store.charge, store.inflow_mwh, np.nan_to_num([store.bid, store.offer], nan=np.inf)]
        parts += [each for each in (store.final_mwh, store.holds_reserve) if each is not None]
    for part in parts:
        digest.update(np.asarray(part, dtype="<f4").tobytes())  # as coarse as the hours' fingerprints
    return digest.hexdigest()[:32]
