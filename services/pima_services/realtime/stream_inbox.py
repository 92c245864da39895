"""Which files in a stream's inbox are ready to be read."""

import hashlib
import logging
import time
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from pima_services.storage import Entry, LocalPath, Location, MissingError

log = logging.getLogger(__name__)

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".parquet", ".pq", ".xlsx")
DRAFT_BEGINNINGS = (".", "_", "~")


@dataclass(eq=False)
class Inbox:
    """A folder or prefix that is only ever read."""

    location: Location
    settle_seconds: float
    _first_seen: dict[Entry, float] = field(default_factory=dict)

    def tables(self) -> list[Entry]:
        """The files that are named as finished tables are, oldest first."""
        now, seen = time.monotonic(), self._first_seen
        self._first_seen = {entry: seen.get(entry, now) for entry in self.location.files()}
        for entry in self._first_seen.keys() - seen.keys():
            name = entry.location.name
            if not _is_table(name) and not name.startswith(DRAFT_BEGINNINGS):
                log.info("Passing over %r, which is not named as a finished table is", name)
        tables = (entry for entry in self._first_seen if _is_table(entry.location.name))
        return sorted(tables, key=lambda entry: entry.modified)

    def is_complete(self, entry: Entry) -> bool:
        """S3 lists only whole objects. A file must have stayed the same, by our own clock, and have no writer here."""
        if not isinstance(entry.location, LocalPath):
            return True
        settled = time.monotonic() - self._first_seen[entry] >= self.settle_seconds
        return settled and not _is_open_for_writing(entry.location.path) and not has_changed(entry)


def has_changed(entry: Entry) -> bool:
    """Whether another version has taken the file's place."""
    try:
        return entry.location.stat().version != entry.version
    except MissingError:
        return False


def content_mark(entry: Entry) -> str:
    """Stays the same when a file is touched or delivered again. On S3, the version is such a mark already."""
    if not isinstance(entry.location, LocalPath):
        return entry.version
    digest = hashlib.sha256()
    with entry.location.open() as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


def _is_table(name: str) -> bool:
    is_text = name.encode(errors="replace").decode() == name  # a name that is not UTF-8 cannot be put in a manifest
    return is_text and name.lower().endswith(TABLE_ENDINGS) and not name.startswith(DRAFT_BEGINNINGS)


def _is_open_for_writing(path: Path) -> bool:
    """As far as the system tells: on Linux, for the processes that this user may inspect."""
    real = str(path.resolve())
    open_files = (file for process in psutil.process_iter(["open_files"]) for file in process.info["open_files"] or ())
    return any(file.path == real and getattr(file, "mode", "r") != "r" for file in open_files)
