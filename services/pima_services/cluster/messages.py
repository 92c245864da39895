"""What this process and its driver say to each other. Tasks and outcomes stay pickled: only workers open them."""

import uuid
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

HEARTBEAT_SECONDS = 0.5


@cache
def pima_version() -> str:
    return version("pima")


@dataclass(frozen=True)
class Setup:
    """What a worker needs before its first task of a pool."""

    make_worker: bytes = field(repr=False)
    environment: dict[str, str] = field(repr=False)
    background: bool
    version: str = field(default_factory=pima_version)
    id: uuid.UUID = field(default_factory=uuid.uuid4)


class Opening(NamedTuple):
    """The first message on a channel. The last is None."""

    setup: Setup
    workers: int | None  # None for one a CPU
    only_warm: bool = False  # keep that many workers ready for other pools, and run no task


class PickledTask(NamedTuple):
    number: int
    data: bytes
    urgent: bool  # it goes ahead of all that wait


class Report(NamedTuple):
    """The driver's answer to an Opening, and then to each list of tasks, within a heartbeat."""

    outcomes: dict[int, bytes]  # by the task's number
    room: int  # how many more tasks the backlog takes
    warnings: list[str]
