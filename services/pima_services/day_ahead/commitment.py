"""A day's commitment, solved once: training, clearing and every rerun must see the same hours."""

from dataclasses import replace

from pima_core.formats.study.schema import CommitmentSection
from pima_core.optimization.commitment.problem import Commitment, Problem
from pima_core.packing import Schema
from pima_core.simulation.rolling import SolvedDay, problem_key, solve_day
from pima_services.progress import Progress
from pima_services.settings import Settings
from pima_services.storage import Location, locate

FORMAT_VERSION = 3  # version 2 has no outputs or charges, and version 1 also has the paper's market alone
SCHEMA = Schema(
    "commitment",
    FORMAT_VERSION,
    {
        SolvedDay: "commitment seconds",
        Commitment: "on cost bound shed_mwh reserve_short_mw overload_mw shortage_mw output charge",
    },
)


def commit_day(problem: Problem, settings: CommitmentSection, progress: Progress) -> SolvedDay:
    """The commitment that is kept for these inputs, solved first if there is none."""
    kept = _store(Settings.load()) / f"{problem_key(problem, settings)}.safetensors"
    if not kept.exists():
        # A time limit makes the answer depend on the machine, so the first to finish decides for all.
        kept.create(SCHEMA.pack(solve_day(problem, settings, progress)))
    return SCHEMA.unpack(SolvedDay, kept.read(), str(kept))


def commit_without_batteries(problem: Problem, settings: CommitmentSection, progress: Progress) -> SolvedDay:
    """As runs of format versions 1 and 2 were committed."""
    return commit_day(replace(problem, batteries=()), settings, progress)


def _store(settings: Settings) -> Location:
    """Beside the samples where those have a place of their own, which all machines of a cluster then share."""
    return locate(settings.samples or settings.home) / "commitments"
