"""Clears each scenario file that arrives in an inbox into a run of its own, exactly once."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from pima_core.errors import InputError, PimaError
from pima_core.simulation.options import SpanOptions
from pima_services.cluster import keep_warm
from pima_services.day_ahead.champions import find_champions
from pima_services.day_ahead.loading import load_span
from pima_services.logs import log_context
from pima_services.progress import CancelledError, Progress, silent
from pima_services.realtime.pipeline import clear_run
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.stream_inbox import Inbox, content_mark, has_changed
from pima_services.realtime.stream_ledger import Ledger, Record
from pima_services.realtime.worker import warm_up
from pima_services.runs import layout
from pima_services.runs.claim import delete_run
from pima_services.runs.summary import ClearSummary
from pima_services.settings import Settings
from pima_services.storage import AccessError, Entry, LocalPath, Location, MissingError, StorageError

log = logging.getLogger(__name__)

LONGEST_PAUSE_SECONDS = 300.0


@dataclass(frozen=True)
class StreamRequest:
    """One `pima stream`."""

    source: str  # CASE.m or STUDY.toml, read again for each file
    inbox: Location
    out: Location
    options: SpanOptions = SpanOptions()  # noqa: RUF009 (it is frozen)
    use_model: bool = True
    statistics: bool = True
    workers: int | None = None  # 0 for no Ray
    settle_seconds: float = 2.0
    poll_seconds: float = 1.0
    once: bool = False  # end when the files now in the inbox are dealt with; a failure is then raised


@dataclass(frozen=True)
class _Retry:
    pause: float = 0.5  # seconds
    until: float = 0.0  # by time.monotonic


def stream_files(
    request: StreamRequest, report: Callable[[Record], object], settings: Settings, progress: Progress = silent
) -> None:
    """Watch the inbox until `progress` or a signal raises, and `report` what becomes of each file."""
    if isinstance(request.inbox, LocalPath) and not request.inbox.path.is_dir():
        raise InputError(str(request.inbox), "no such folder")
    inbox = Inbox(request.inbox, request.settle_seconds)
    present = {entry.location for entry in inbox.tables()}
    stream = _Stream(request, inbox, Ledger(request.out), settings, progress)
    with _warm_workers(request, settings, progress):
        log.info("Watching %s", request.inbox)
        while True:
            progress("Waiting for files", 0, None)
            for record in stream.process_ready():
                report(record)
            if request.once and present.isdisjoint(entry.location for entry in stream.waiting()):
                return
            time.sleep(request.poll_seconds)


@contextmanager
def _warm_workers(request: StreamRequest, settings: Settings, progress: Progress) -> Iterator[None]:
    """Do now what would delay the first file: train the missing models, start Ray and load the compiled code."""
    span = load_span(request.source, request.options, progress)
    key, hour = next(iter(span.hours.items()))
    champion = None
    if request.use_model and not span.is_sequence:
        champion = find_champions(span, progress, workers=request.workers, ray_address=settings.ray_address).by_hour[
            key
        ]
    task = partial(warm_up, hour.to_bytes(), champion.weights if champion else None)
    if request.workers == 0:
        task()
        yield
    else:
        with keep_warm(settings, task, request.workers):
            yield


class _Stream:
    def __init__(
        self, request: StreamRequest, inbox: Inbox, ledger: Ledger, settings: Settings, progress: Progress
    ) -> None:
        self._request = request
        self._inbox = inbox
        self._ledger = ledger
        self._settings = settings
        self._progress = progress
        self._retries: dict[Entry, _Retry] = {}
        self._notices: tuple[str, ...] = ()  # of the last file that was cleared

    def waiting(self) -> list[Entry]:
        try:
            return [entry for entry in self._inbox.tables() if not self._ledger.has(entry)]
        except (StorageError, AccessError) as error:
            if self._request.once:
                raise
            log.error("%s", error)
            return []

    def process_ready(self) -> Iterator[Record]:
        """Deal with each file that is ready. One that fails through no fault of its own is put off, not given up."""
        waiting = self.waiting()
        self._retries = {entry: self._retries.get(entry, _Retry()) for entry in waiting}
        for entry in waiting:
            if time.monotonic() < self._retries[entry].until or not self._inbox.is_complete(entry):
                continue
            with log_context(file=entry.location.name):
                try:
                    record = self._process(entry)
                    entered = record if record and self._ledger.enter(entry, record) else None
                except Exception as error:
                    if self._request.once or isinstance(error, CancelledError):
                        raise
                    self._retry_later(entry, error)
                    continue
            if entered:
                yield entered

    def _retry_later(self, entry: Entry, error: Exception) -> None:
        pause = min(2 * self._retries[entry].pause, LONGEST_PAUSE_SECONDS)
        self._retries[entry] = _Retry(pause, time.monotonic() + pause)
        log.error("%s; trying again in %g s", error, pause, exc_info=not isinstance(error, PimaError))

    def _process(self, entry: Entry) -> Record | None:
        """None if the file changed meanwhile, and so was not complete after all."""
        file, run = str(entry.location), self._ledger.run_for(entry, content_mark(entry))
        if (run / layout.MANIFEST).exists():
            return Record(file=file, status="repeated", run=str(run))
        try:
            summary = self._clear(file, run)
        except InputError as error:
            if error.source != file or isinstance(error, AccessError):
                raise
            _discard(run)
            if isinstance(error, MissingError) or has_changed(entry):
                return None
            self._ledger.set_aside(entry, str(error))
            log.warning("Set aside: %s", error)
            return Record(file=file, status="rejected", reason=str(error))
        if has_changed(entry):
            _discard(run)
            return None
        for notice in summary.notices:
            if notice not in self._notices or notice in summary.warnings:
                log.info("%s", notice)
        self._notices = summary.notices
        return Record(file=file, status="cleared", run=str(run), scenarios=summary.scenarios, models=summary.models)

    def _clear(self, file: str, run: Location) -> ClearSummary:
        """Each run looks up the champions as it begins, which is how a new one is picked up."""
        request = ClearRequest(
            source=self._request.source,
            scenarios=file,
            out=str(run),
            options=self._request.options,
            use_model=self._request.use_model,
            statistics=self._request.statistics,
            workers=self._request.workers,
            resume=True,
        )
        clear = partial(clear_run, request, self._progress, ray_address=self._settings.ray_address, prefer_ray=True)
        try:
            return clear()
        except InputError as error:
            if error.source != str(run) or isinstance(error, AccessError) or (run / layout.MANIFEST).exists():
                raise
            log.warning("Starting afresh: %s", error)  # it was begun before the study or the options changed
            _discard(run)
            return clear()


def _discard(run: Location) -> None:
    delete_run(run)
    run.delete_tree()
