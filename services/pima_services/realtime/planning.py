"""From a request to its workload: the hours, and where their scenarios come from."""

from functools import partial

from pima_services.case_files import Confine
from pima_services.day_ahead.day import load_day
from pima_services.progress import Progress
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.worker import run_on_worker
from pima_services.realtime.workload import Workload, drawn_workload, file_workload
from pima_services.settings import Settings
from pima_services.storage import LocalPath, locate


def plan_workload(request: ClearRequest, settings: Settings, progress: Progress, confine: Confine) -> Workload:
    """Read and check all input. Nothing is written to the run."""
    load = partial(load_day, request.source, request.options, progress, confine)
    if request.sample is not None:
        return drawn_workload(request, request.sample, load(), confine)
    assert request.scenarios is not None
    confine(request.scenarios)
    file = locate(request.scenarios)
    file.stat()  # a missing file is reported before a study's commitment is solved
    remote = settings.ray_address is not None and request.workers != 0 and not isinstance(file, LocalPath)
    waiting = partial(progress, "Checking scenarios", 0, None)
    on_worker = partial(run_on_worker, settings, waiting) if remote else None
    return file_workload(request, file, load(), progress, on_worker)
