"""Starting actors, and keeping some between pools so that the next pool starts at once. Runs in the driver."""

import threading
import time

import ray
from ray.actor import ActorHandle

from pima_services.cluster.actor import PimaWorker
from pima_services.cluster.messages import Setup

# Ray has no priorities and never takes a CPU back, so a job that reserved every CPU would block the next one. Hence
# training and a clear job's first worker reserve almost none, and always fit. A clear job's other workers reserve a
# little under one each. Reserving zero would let Ray place workers on nodes that offer no CPU, such as the head.
WHOLE_CPU = 0.98
ALMOST_NO_CPU = 0.001
MOST_RESTARTS = 4
LINGER_SECONDS = 60.0

_Actor = ray.remote(max_restarts=MOST_RESTARTS, scheduling_strategy="SPREAD")(PimaWorker)


def start_actor(cpus: float, memory_bytes: int | None = None, warm_up: Setup | None = None) -> ActorHandle:
    """It starts as soon as some node has room. If its process or its node dies, Ray starts it again."""
    return _Actor.options(num_cpus=cpus, memory=memory_bytes).remote(warm_up)


class IdleWorkers:
    """As many as `keep_warm` asks for, or else one for a minute after its pool. They reserve almost no CPU."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[ActorHandle] = []
        self._wanted = 0
        self._warm_up: Setup | None = None
        self._returned_at = 0.0

    def keep_warm(self, count: int, warm_up: Setup | None) -> None:
        """In place of those that are idle now."""
        with self._lock:
            self._resize(0)
            self._wanted, self._warm_up = count, warm_up
            self._resize(count)

    def borrow(self) -> ActorHandle | None:
        with self._lock:
            return self._idle.pop() if self._idle else None

    def take_back(self, actors: list[ActorHandle]) -> None:
        """Called at the end of a pool. Warm workers that it did not give back are replaced."""
        with self._lock:
            self._idle += actors
            self._returned_at = time.monotonic()
            self._resize(self._wanted or min(1, len(self._idle)))

    def expire(self) -> None:
        with self._lock:
            if not self._wanted and time.monotonic() - self._returned_at > LINGER_SECONDS:
                self._resize(0)

    def _resize(self, count: int) -> None:
        while len(self._idle) > count:
            ray.kill(self._idle.pop())
        while len(self._idle) < count:
            self._idle.append(start_actor(ALMOST_NO_CPU, warm_up=self._warm_up))
