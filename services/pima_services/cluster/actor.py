"""The Ray actor in which a pool's worker lives, and what it reserves of the cluster."""

import gc
import os
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from pima_core.errors import PimaError
from pima_services.cluster.node import THREAD_LIMITS, ClusterError
from pima_services.isolation import USER_HOME

# Ray has no priorities and takes nothing back. So that real-time work never waits, only its extra workers reserve a
# CPU. Each pool's first worker, warm workers and training reserve a sliver, for which the rest leave room; training
# then gives way in the operating system's scheduler. A sliver, unlike zero, keeps them off nodes that offer no CPU.
WHOLE_CPU = 0.98
SLIVER = 0.001
BACKGROUND_NICENESS = 10
BACKGROUND_MEMORY_BYTES = 1 << 30  # in place of a CPU, this is what makes training fill a node and call for another


@dataclass(frozen=True)
class Briefing:
    """What an actor learns from the process that drives it."""

    version: str
    environment: dict[str, str]
    background: bool


@dataclass
class Assignment:
    """A task, and how many actors have died on it."""

    task: Any
    deaths: int = 0


@dataclass(frozen=True)
class Failure:
    """A worker's exception, returned as a value because Ray would wrap it in a class of its own."""

    error: Exception


class PimaWorker:
    """Runs in the actor's process. It can serve one pool after another, keeping its imports and compiled code."""

    def __init__(self) -> None:
        self._work: Any = None
        os.environ.update(THREAD_LIMITS)
        gc.set_threshold(50_000)  # or loading the libraries sweeps their objects again and again
        if USER_HOME in os.environ:
            os.environ["HOME"] = os.environ[USER_HOME]

    def load(self, make_worker: Callable[[], Any], briefing: Briefing) -> Failure | None:
        try:
            _follow(briefing)
            self._work = make_worker()
        except Exception as error:
            return _failure(error)
        return None

    def run(self, task: Any) -> Any:
        try:
            return self._work(task)
        except Exception as error:
            return _failure(error)


def start_actor(cpus: float, memory_bytes: int | None = None) -> Any:
    """A handle to a new actor, which starts as soon as some node has room."""
    return _actor_class().options(num_cpus=cpus, memory=memory_bytes, scheduling_strategy="SPREAD").remote()


@cache
def _actor_class() -> Any:
    import ray

    return ray.remote(PimaWorker)


@cache
def pima_version() -> str:
    return version("pima")


def _follow(briefing: Briefing) -> None:
    from threadpoolctl import threadpool_limits

    if briefing.version != pima_version():
        raise ClusterError(f"the Ray cluster has pima {pima_version()}, but this is pima {briefing.version}")
    os.environ.update(briefing.environment)
    threadpool_limits(1)  # for what Ray had loaded before the variables were set
    if briefing.background:
        os.nice(BACKGROUND_NICENESS)


def _failure(error: Exception) -> Failure:
    if not isinstance(error, PimaError):
        error.add_note("In a Ray worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    return Failure(error)
