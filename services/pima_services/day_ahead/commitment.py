"""A day's commitment, solved once: training, clearing and every rerun must see the same hours."""

import hashlib
import math
import time
from dataclasses import dataclass, fields, replace

import numpy as np

from pima_core.formats.study.schema import CommitmentSection
from pima_core.market.rules import Market
from pima_core.optimization.commitment.problem import Commitment, Problem
from pima_core.packing import Stored, pack, unpack
from pima_services.progress import Progress
from pima_services.settings import Settings
from pima_services.storage import Location, locate

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class SolvedDay:
    commitment: Commitment
    seconds: float

    def figures(self) -> dict[str, float]:
        """Empty if time ran out before any bound was proven, because JSON has no infinity."""
        found = self.commitment
        figures = {"cost": found.cost, "bound": found.bound, "gap": found.gap, "seconds": self.seconds}
        return figures if math.isfinite(found.gap) else {}

    def notices(self, settings: CommitmentSection) -> tuple[str, ...]:
        found, notices = self.commitment, []
        if found.gap > settings.gap:
            proof = f"a proven gap of {found.gap:.2%}" if math.isfinite(found.gap) else "no proven gap"
            notices.append(f"the commitment stopped with {proof}; raise commitment.time_limit for a better schedule")
        if found.shed_mwh > 0.001:
            notices.append(f"the commitment sheds {found.shed_mwh:,.3f} MWh of load at the forecast")
        if found.reserve_short_mw > 0.001:
            notices.append(f"the commitment is up to {found.reserve_short_mw:,.3f} MW short of its spinning reserve")
        if found.overload_mw > 0.001:
            notices.append(f"the commitment overloads branches and interfaces by up to {found.overload_mw:,.3f} MW")
        if found.shortage_mw > 0.001:
            notices.append(f"the commitment is up to {found.shortage_mw:,.3f} MW short of the market's reserves")
        return tuple(notices)


def commit_day(
    problem: Problem, settings: CommitmentSection, progress: Progress, market: Market | None = None
) -> SolvedDay:
    """The commitment that is kept for these inputs, solved first if there is none."""
    problem = replace(problem, market=market)
    kept = _store(Settings.load()) / f"{_key(problem, settings)}.safetensors"
    if not kept.exists():
        solved = _solve(problem, settings, progress)
        # A time limit makes the answer depend on the machine, so the first to finish decides for all.
        kept.create(pack(solved, "commitment", FORMAT_VERSION))
    return unpack(SolvedDay, kept.read(), "commitment", FORMAT_VERSION, str(kept), _added_since)


def _added_since(version: int, stored: Stored) -> Stored:
    """Version 1 has the paper's market alone."""
    return {"commitment.overload_mw": 0.0, "commitment.shortage_mw": 0.0}


def _solve(problem: Problem, settings: CommitmentSection, progress: Progress) -> SolvedDay:
    from pima_core.optimization.commitment.search import commit_units

    began = time.monotonic()

    def report(gap: float) -> None:
        # To a tenth of a percent, and only once there is a bound, because each new stage is a new line.
        stage = f"Committing units, gap {math.ceil(1000 * gap) / 1000:.1%}" if gap < 0.1 else "Committing units"
        progress(f"{stage} (seconds)", int(time.monotonic() - began), None)

    commitment = commit_units(problem, settings.gap, settings.time_limit, report)
    return SolvedDay(commitment, time.monotonic() - began)


def _store(settings: Settings) -> Location:
    """Beside the samples where those have a place of their own, which all machines of a cluster then share."""
    return locate(settings.samples or settings.home) / "commitments"


def _key(problem: Problem, settings: CommitmentSection) -> str:
    digest = hashlib.sha256(repr([hour.fingerprint for hour in problem.hours]).encode())
    digest.update(repr(problem.hours[0].case.generators.fuel).encode())
    if market := problem.market:
        rules = market.fast_start_fuels, market.fast_start_max_mw, market.losses, market.reserves
        digest.update(repr((problem.hours[0].with_market(market).fingerprint, rules)).encode())
    parts = [getattr(problem.units, field.name) for field in fields(problem.units)]
    parts += [problem.no_load_cost, problem.reserve, [problem.reserve_penalty, settings.gap, settings.time_limit]]
    if market:
        case = problem.hours[0].case
        parts += [case.branches.resistance, case.buses.area, case.generators.ramp_30, problem.max_mw]
        parts += [hour.case.branches.emergency_rating for hour in problem.hours]
    for part in parts:
        digest.update(np.asarray(part, dtype="<f4").tobytes())  # as coarse as the hours' fingerprints
    return digest.hexdigest()[:32]
