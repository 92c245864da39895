"""The real-time pipeline: check the scenarios, claim the run, clear its shards, and publish the manifest last."""

import time
from collections.abc import Callable
from functools import partial

from pima_core.errors import PimaError
from pima_services.cluster import connect
from pima_services.day_ahead.champions import Champions, find_champions
from pima_services.day_ahead.day import load_day
from pima_services.progress import Progress, silent
from pima_services.realtime.attempt import Attempt
from pima_services.realtime.opening import open_claim, refuse_existing
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.worker import run_on_worker
from pima_services.realtime.workload import Workload, drawn_workload, file_workload
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.summary import ClearSummary
from pima_services.settings import Settings
from pima_services.storage import LocalPath, locate

WORTH_RAY = 500_000  # scenarios that one core clears in about the time that Ray takes to start
TYPICAL_BUSES = 5_000  # on a larger grid, each scenario counts for more


def clear_run(
    request: ClearRequest,
    progress: Progress = silent,
    confine: Callable[[str], object] | None = None,
    ray_address: str | None = None,
    *,
    prefer_ray: bool = False,
) -> ClearSummary:
    """Clear the request's scenarios into a run.

    `confine` sees each location before it is used, and may raise. Small work stays in this process, unless the
    request asks for workers, `ray_address` names a cluster or `prefer_ray` is set.
    """
    started = time.monotonic()
    settings = Settings.load(ray_address=ray_address, workers=request.workers or None)
    confine = confine or str
    confine(request.out)
    out = locate(request.out)
    refuse_existing(request, out)
    workload = _workload(request, settings, progress, confine)
    ray_wanted = prefer_ray or ray_address is not None or not _is_small(workload)
    in_process = not ray_wanted if request.workers is None else request.workers == 0

    def models() -> Champions:
        if not in_process:
            connect(settings.ray_address)  # it starts in the background meanwhile
        if not request.use_model:
            return Champions({})
        workers = 0 if in_process else request.workers
        return find_champions(workload.day, progress, workers=workers, ray_address=ray_address)

    claim = open_claim(request, out, workload, models)
    return _finish(claim, Attempt(claim, workload, settings, in_process, progress, started))


def _workload(
    request: ClearRequest, settings: Settings, progress: Progress, confine: Callable[[str], object]
) -> Workload:
    load = partial(load_day, request.source, request.options, progress, confine)
    if request.scenarios is None:
        assert request.sample is not None
        return drawn_workload(request, request.sample, load(), confine)
    confine(request.scenarios)
    file = locate(request.scenarios)
    file.stat()  # a missing file is reported before a study's commitment is solved
    remote = settings.ray_address is not None and request.workers != 0 and not isinstance(file, LocalPath)
    waiting = partial(progress, "Checking scenarios", 0, None)
    on_worker = partial(run_on_worker, settings, waiting) if remote else None
    return file_workload(request, file, load(), progress, on_worker)


def _is_small(workload: Workload) -> bool:
    return workload.scenarios * max(1, len(workload.any_hour.case.buses) / TYPICAL_BUSES) <= WORTH_RAY


def _finish(claim: Claim, attempt: Attempt) -> ClearSummary:
    """Another writer of the same plan may finish first, and then it removes the receipts that this one needs."""
    manifest = claim.manifest()
    if manifest is None:
        try:
            manifest = attempt.run()
            claim.publish(layout.MANIFEST, manifest.to_bytes())
        except PimaError:
            if (manifest := claim.manifest()) is None:
                raise
    claim.tidy()
    return manifest.summary.model_copy(update={"run": str(claim.location)})
