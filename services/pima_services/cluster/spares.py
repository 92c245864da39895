"""Actors that stay alive between pools, so that a pool starts at once."""

import threading
from collections.abc import Callable
from typing import Any

from pima_services.cluster.actor import SLIVER, Briefing, start_actor


class Spares:
    """Pools borrow them. While idle they reserve next to nothing, and so hold up no other job."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Any] = []
        self._warm_up: tuple[Callable[[], object], Briefing] | None = None

    def keep(self, count: int, warm_up: Callable[[], object], briefing: Briefing) -> None:
        with self._lock:
            self._warm_up = (warm_up, briefing)
            self._idle += [self._start(*self._warm_up) for _ in range(count)]

    def borrow(self) -> Any | None:
        with self._lock:
            return self._idle.pop() if self._idle else None

    def take_back(self, actor: Any, *, idle: bool) -> None:
        """An actor that is dead, or busy with cancelled work, is replaced."""
        import ray

        with self._lock:
            if not idle or self._warm_up is None:
                ray.kill(actor)
            if self._warm_up is not None:
                self._idle.append(actor if idle else self._start(*self._warm_up))

    def dismiss(self) -> None:
        import ray

        with self._lock:
            self._warm_up = None
            while self._idle:
                ray.kill(self._idle.pop())

    @staticmethod
    def _start(warm_up: Callable[[], object], briefing: Briefing) -> Any:
        actor = start_actor(SLIVER)
        actor.load.remote(warm_up, briefing)
        return actor
