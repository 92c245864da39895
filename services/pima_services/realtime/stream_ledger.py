"""What a stream has done. It lies beside the runs, so a stream needs no disk or memory of its own to restart."""

import hashlib
import json
import os
import shutil
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from pima_core.errors import InputError
from pima_services.storage import Entry, Location

FORMAT_VERSION = 1
_LONGEST_NAME = 160  # bytes, which leaves room for a mark and an ending


class Record(BaseModel):
    """What became of one version of a file."""

    model_config = ConfigDict(frozen=True)

    version: int = FORMAT_VERSION
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))
    file: str
    status: Literal["cleared", "repeated", "rejected"]
    run: str | None = None
    scenarios: int | None = None
    models: tuple[str, ...] | None = None
    reason: str | None = None

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)


class Ledger:
    """Everything in it is named after the file, so doing a step twice writes the same names twice."""

    def __init__(self, out: Location) -> None:
        self._out = out
        _check_format(out / "stream.json")
        self._recorded = {entry.location.name for entry in (out / "ledger").files()}

    def has(self, entry: Entry) -> bool:
        return self._record_file(entry).name in self._recorded

    def run_for(self, entry: Entry, content_mark: str) -> Location:
        return self._out / "runs" / _name(entry, content_mark)

    def enter(self, entry: Entry, record: Record) -> bool:
        """False if another stream on the same inbox has entered this file first."""
        file = self._record_file(entry)
        first = file.create(record.to_json().encode())
        self._recorded.add(file.name)
        return first

    def set_aside(self, entry: Entry, reason: str) -> None:
        """Keep a copy of a bad file, with the reason beside it."""
        folder = self._out / "rejected" / _name(entry, entry.version)
        with entry.location.open() as original, (folder / entry.location.name).writing() as copy:
            shutil.copyfileobj(original, copy)
        (folder / "REASON").write(f"{reason}\n".encode())

    def _record_file(self, entry: Entry) -> Location:
        return self._out / "ledger" / f"{_name(entry, entry.version)}.json"


def _name(entry: Entry, mark: str) -> str:
    name = os.fsencode(entry.location.name)
    digest = hashlib.sha256(name + b"/" + mark.encode()).hexdigest()
    return f"{name[:_LONGEST_NAME].decode(errors='ignore')}-{digest[:12]}"


def _check_format(file: Location) -> None:
    if file.create(json.dumps({"format": "pima stream", "version": FORMAT_VERSION}).encode()):
        return
    try:
        version = int(json.loads(file.read())["version"])
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise InputError(str(file), "is not the state of a pima stream") from None
    if version > FORMAT_VERSION:
        raise InputError(str(file), f"has format version {version}, and this pima reads {FORMAT_VERSION}: upgrade pima")
