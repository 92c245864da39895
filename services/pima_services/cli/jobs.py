"""`pima jobs`."""

import json
import time
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pima_services.cli import options
from pima_services.cli.clear import clear_request
from pima_services.cli.console import print_fields, print_rows, progress_bars
from pima_services.cli.request_flags import with_flags_of
from pima_services.cli.train import train_request

if TYPE_CHECKING:
    from pima_services.day_ahead.request import TrainRequest
    from pima_services.jobs.job import Job
    from pima_services.jobs.queue import JobQueue
    from pima_services.realtime.request import ClearRequest

app = typer.Typer(
    help="Queue train and clear jobs, and watch them.\n\nJobs run in `pima worker` or `pima serve`. The queue is in "
    "PIMA_HOME, or in the PostgreSQL database at PIMA_DATABASE_URL.",
    no_args_is_help=True,
)
submit = typer.Typer(help="Queue a job and print its id.", no_args_is_help=True)
app.add_typer(submit, name="submit")

JobId = Annotated[str, typer.Argument(metavar="JOB", help="The id that `pima jobs submit` printed.")]
Key = Annotated[
    str | None,
    typer.Option("--key", metavar="KEY", help="The job's id. The same request with the same key makes one job."),
]
Wait = Annotated[bool, typer.Option("--wait", help="Follow the job to its end, and exit 1 unless it succeeds.")]

_POLL_SECONDS = 0.5


@submit.command("train")
@with_flags_of(train_request)
def submit_train(request: "TrainRequest", key: Key = None, wait: Wait = False, as_json: options.Json = False) -> None:
    """Queue the work of `pima train`."""
    _submit(request, key, wait, as_json)


@submit.command("clear")
@with_flags_of(clear_request)
def submit_clear(request: "ClearRequest", key: Key = None, wait: Wait = False, as_json: options.Json = False) -> None:
    """Queue the work of `pima clear`."""
    _submit(request, key, wait, as_json)


@app.command("list")
def list_jobs(
    status: Annotated[
        Literal["queued", "running", "succeeded", "failed", "cancelled"] | None, typer.Option(help="Only these.")
    ] = None,
    kind: Annotated[Literal["train", "clear"] | None, typer.Option(help="Only these.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="At most so many.")] = 50,
    as_json: options.Json = False,
) -> None:
    """List jobs, newest first."""
    from pima_services.jobs.job import Kind, Status

    with open_queue() as queue:
        jobs = queue.jobs(status=Status(status) if status else None, kind=Kind(kind) if kind else None, limit=limit)
    if as_json:
        print(json.dumps([job.model_dump(mode="json") for job in jobs], indent=2))
        return
    print_rows(
        ("job", "kind", "status", "submitted (UTC)", "detail"),
        [(job.id, job.kind, job.status, f"{job.submitted_at:%Y-%m-%d %H:%M:%S}", _detail(job)) for job in jobs],
    )


@app.command()
def show(job: JobId, wait: Wait = False, as_json: options.Json = False) -> None:
    """Show a job, with its progress, its result or the cause of its failure."""
    with open_queue() as queue:
        found = _follow(queue, job) if wait else queue.job(job)
    _print(found, as_json)
    if wait:
        _require_success(found)


@app.command()
def cancel(job: JobId, as_json: options.Json = False) -> None:
    """Stop a job and its Ray work. What it has finished is kept for a retry."""
    with open_queue() as queue:
        _print(queue.cancel(job), as_json)


@app.command()
def retry(job: JobId, wait: Wait = False, as_json: options.Json = False) -> None:
    """Queue a failed or cancelled job again. It goes on from where it stopped."""
    with open_queue() as queue:
        queue.retry(job)
    show(job, wait, as_json)


def open_queue() -> "JobQueue":
    from pima_services.jobs.queue import JobQueue
    from pima_services.settings import Settings

    return JobQueue(Settings.load())


def _submit(request: "TrainRequest | ClearRequest", key: str | None, wait: bool, as_json: bool) -> None:
    from pima_services.case_files import version_of
    from pima_services.jobs.job import job_id
    from pima_services.jobs.pipelines import order_for
    from pima_services.storage import locate

    version_of(locate(request.source))  # a mistyped name is better refused now
    with open_queue() as queue:
        job, _ = queue.submit(job_id(key), order_for(request))
        if not as_json:
            print(job.id, flush=True)
        if wait:
            job = _follow(queue, job.id)
    if as_json:
        _print(job, as_json)
    if wait:
        _require_success(job)


def _follow(queue: "JobQueue", job_id: str) -> "Job":
    from pima_services.jobs.job import QueueUnavailableError

    with progress_bars() as show_progress:
        while True:
            try:
                job = queue.job(job_id)
            except QueueUnavailableError as outage:
                show_progress(f"waiting for {outage.server}", 0, None)
            else:
                if job.status.is_final:
                    return job
                if job.progress:
                    show_progress(job.progress.stage, job.progress.done, job.progress.total)
                else:
                    show_progress("waiting for a worker", 0, None)
            time.sleep(_POLL_SECONDS)


def _require_success(job: "Job") -> None:
    from pima_core.errors import PimaError

    if job.result is None:
        raise PimaError(f"job {job.id} failed: {job.error}" if job.error else f"job {job.id} was cancelled")


def _detail(job: "Job") -> str:
    if job.error or not job.progress:
        return job.error or ""
    stage, done, total = job.progress.stage, job.progress.done, job.progress.total
    return f"{stage}: {done:,} of {total:,}" if total else stage


def _print(job: "Job", as_json: bool) -> None:
    if as_json:
        print(job.model_dump_json(indent=2))
        return
    times = {"submitted": job.submitted_at, "started": job.started_at, "finished": job.finished_at}
    fields = [
        ("job", job.id),
        ("kind", job.kind),
        ("status", job.status),
        ("cause" if job.error else "progress", _detail(job)),
        ("attempt", str(job.attempt or "")),
        ("worker", job.worker or ""),
        *((event, f"{moment:%Y-%m-%d %H:%M:%S} UTC") for event, moment in times.items() if moment),
        ("request", _lines(job.request)),
        ("result", _lines(job.result or {})),
    ]
    print_fields(field for field in fields if field[1])


def _lines(values: dict[str, object]) -> str:
    return "\n".join(f"{name}: {json.dumps(value, ensure_ascii=False)}" for name, value in values.items())
