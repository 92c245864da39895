"""The real-time pipeline: plan the work, find the models, clear the shards, and close the run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pima_core.errors import PimaError
from pima_core.formats.tables.table import listed
from pima_services.case_files import Confine
from pima_services.cluster import Pool, connect
from pima_services.day_ahead.champions import Champions, find_champions
from pima_services.day_ahead.effort import is_worth_ray
from pima_services.progress import Progress, silent
from pima_services.realtime.clearing import Place, clear_shards
from pima_services.realtime.closing import close_run
from pima_services.realtime.damage import remove_damaged
from pima_services.realtime.opening import existing_run, open_claim
from pima_services.realtime.planning import plan_workload
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.worker import make_worker
from pima_services.realtime.workload import Workload
from pima_services.runs.claim import Claim
from pima_services.runs.summary import ClearSummary
from pima_services.settings import Settings
from pima_services.storage import locate


def clear_run(
    request: ClearRequest,
    progress: Progress = silent,
    confine: Confine | None = None,
    ray_address: str | None = None,
    *,
    prefer_ray: bool = False,
    started: float | None = None,
) -> ClearSummary:
    """Clear the request's scenarios into a run.

    `confine` sees each location before it is used, and may raise. Small work stays in this process, unless the
    request asks for workers, `ray_address` names a cluster or `prefer_ray` is set; with `workers=0` all work does. The
    summary counts its time from `started`, by `time.monotonic`, or else from now.
    """
    started, confine = started or time.monotonic(), confine or str
    settings = Settings.load(ray_address=ray_address, workers=request.workers or None)
    confine(request.out)
    out = locate(request.out)
    resuming = existing_run(request, out) is not None and request.resume

    workload = plan_workload(request, settings, progress, confine)
    request = request.model_copy(update={"actuals": workload.actuals})  # which --like takes from its run
    place = _place_for(request, workload, settings, prefer_ray or ray_address is not None)
    models = Champions({}) if resuming else _find_models(request, workload, place, settings, progress)
    claim = open_claim(request, out, workload, models, progress)  # a resumed run keeps the models that it began with
    damaged = remove_damaged(claim, progress) if resuming else []
    if claim.manifest() is None:  # which only a finished run has
        with _unless_overtaken(claim), Pool(make_worker, settings, in_process=place is Place.THIS_PROCESS) as pool:
            plan = claim.read_plan()
            clearing = clear_shards(claim, plan, workload, pool, place, progress)
            close_run(claim, plan, workload, models, clearing, pool, progress, started)
    summary = _summary_of(claim)
    repairs = (f"these files were damaged or lost, and are made again: {listed(damaged)}",) * bool(damaged)
    return summary.model_copy(update={"notices": summary.notices + repairs})


def _place_for(request: ClearRequest, workload: Workload, settings: Settings, prefer_ray: bool) -> Place:
    wants_ray = prefer_ray or is_worth_ray(workload.span.first_hour, workload.scenarios, len(workload.counts))
    if request.workers == 0 or (request.workers is None and not wants_ray):
        return Place.THIS_PROCESS
    return Place.OWN_RAY if settings.ray_address is None else Place.CLUSTER


def _find_models(
    request: ClearRequest, workload: Workload, place: Place, settings: Settings, progress: Progress
) -> Champions:
    if place is not Place.THIS_PROCESS:
        connect(settings.ray_address)  # it starts in the background meanwhile
    if not request.use_model or workload.span.is_sequence:
        return Champions({})
    workers = 0 if place is Place.THIS_PROCESS else request.workers
    return find_champions(workload.span, progress, workers=workers, ray_address=settings.ray_address)


@contextmanager
def _unless_overtaken(claim: Claim) -> Iterator[None]:
    """Another writer of the same plan may finish first, and then it removes the receipts that this one needs."""
    try:
        yield
    except PimaError:
        if claim.manifest() is None:  # which only a finished run has
            raise


def _summary_of(claim: Claim) -> ClearSummary:
    manifest = claim.manifest()
    if manifest is None:
        raise PimaError(f"{claim.location}: the run was deleted or overwritten as soon as it was finished")
    claim.tidy()
    return manifest.summary.model_copy(update={"run": str(claim.location)})
