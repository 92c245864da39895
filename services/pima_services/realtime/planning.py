"""From a request to its workload: the hours, and where their scenarios come from."""

from dataclasses import replace
from functools import partial

from pima_core.analysis.pairing import side_effects
from pima_core.simulation.rolling import Commit
from pima_services.case_files import Confine
from pima_services.cluster import connect
from pima_services.day_ahead.commitment import commit_day, commit_without_batteries
from pima_services.day_ahead.loading import load_span
from pima_services.progress import Progress
from pima_services.realtime.days import by_days
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.reuse import open_earlier_run, reused_workload
from pima_services.realtime.worker import run_on_worker
from pima_services.realtime.workload import Workload, actual_workload, drawn_workload, file_workload
from pima_services.runs.claim import check_location
from pima_services.settings import Settings
from pima_services.storage import LocalPath, locate

# Reading all MW of a Parquet file twice slows its run. Those of a larger one than this are checked only as
# they are cleared, unless a run is to be deleted for it.
LARGE_FILE_BYTES = 1 << 29


def plan_workload(request: ClearRequest, settings: Settings, progress: Progress, confine: Confine) -> Workload:
    """Read and check all input. Nothing is written to the run."""
    earlier = None
    if request.like is not None:
        run = open_earlier_run(request, request.like, confine)
        step = request.options.step or (run.intervals[0].minutes if run.days else None)
        options = request.options.model_copy(update={"step": step})
        span = load_span(request.source, options, progress, confine, run, actuals=run.plan.actuals)
        if run.plan.state_file and not request.options.state:
            lacking = f"{request.like} began from the state in {run.plan.state_file}, and this run does not"
            span = replace(span, warnings=(*span.warnings, f"{lacking}: give --state to compare them"))
        workload, earlier = reused_workload(request, run, span, confine)
    elif request.sample is not None:
        span = load_span(request.source, request.options, progress, confine, commit=_commit_for(request))
        workload = drawn_workload(request, request.sample, span, confine)
    elif request.actuals:
        workload = actual_workload(load_span(request.source, request.options, progress, confine, actuals=True))
    else:
        workload = _of_file(request, settings, progress, confine)
    linked = workload.span.linked(progress)
    by_scenario = linked.is_sequence or linked.by_time
    workload = (
        by_days(workload, linked, request.shard_size, progress) if by_scenario else replace(workload, span=linked)
    )
    if earlier:
        span, effects = workload.span, side_effects(workload.span.first_hour, next(iter(earlier.values())))
        workload = replace(workload, span=replace(span, warnings=(*span.warnings, *effects)))
    return workload


def _commit_for(request: ClearRequest) -> Commit:
    """A run that is resumed keeps the commitment that it began with."""
    claim = check_location(locate(request.out)) if request.resume else None
    return commit_without_batteries if claim and claim.read_plan().version < 3 else commit_day


def _of_file(request: ClearRequest, settings: Settings, progress: Progress, confine: Confine) -> Workload:
    assert request.scenarios is not None
    confine(request.scenarios)
    file = locate(request.scenarios)
    large = file.stat().size > LARGE_FILE_BYTES  # so a missing file is reported before a study's commitment is solved
    if large and request.workers != 0 and not request.resume:
        connect(settings.ray_address)  # it starts in the background while the file is checked
    remote = settings.ray_address is not None and request.workers != 0 and not isinstance(file, LocalPath)
    waiting = partial(progress, "Checking scenarios", 0, None)
    on_worker = partial(run_on_worker, settings, waiting) if remote else None
    span = load_span(request.source, request.options, progress, confine, commit=_commit_for(request))
    return file_workload(request, file, span, progress, on_worker, values=request.overwrite or not large)
