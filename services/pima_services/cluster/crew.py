"""The Ray actors of one pool: starting them, handing them tasks, and noticing when they die."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import ray

from pima_services.cluster.actor import BACKGROUND_MEMORY_BYTES, SLIVER, WHOLE_CPU, Assignment, Failure, start_actor
from pima_services.cluster.connection import HEARTBEAT_SECONDS, Connection
from pima_services.cluster.node import ClusterError

log = logging.getLogger(__name__)

MOST_DEATHS = 5  # of workers on one task, or in a row while starting; more is no accident
RECOUNT_SECONDS = 5.0
SLOW_START_SECONDS = 60.0


@dataclass(eq=False)
class _Member:
    actor: Any
    whole_cpu: bool
    borrowed: bool
    loading: Any  # the reference to its `load` call, until that returns
    running: deque[tuple[Any, Assignment]] = field(default_factory=deque)

    @property
    def awaited(self) -> Any:
        return self.loading or (self.running[0][0] if self.running else None)


class Crew:
    """Takes its work from the front of `waiting`, and puts back there what a dead actor had."""

    def __init__(
        self,
        connection: Connection,
        make_worker: Callable[[], Any],
        waiting: deque[Assignment],
        *,
        limit: int | None,
        background: bool,
    ) -> None:
        self._connection = connection
        self._make_worker = make_worker
        self._waiting = waiting
        self._fixed_limit = limit
        self._background = background
        self._members: list[_Member] = []
        self._failed_starts = 0
        self._counted_at = time.monotonic()
        self._complain_at = time.monotonic() + SLOW_START_SECONDS
        self.limit = limit or connection.cpus()

    @property
    def running(self) -> int:
        return sum(len(member.running) for member in self._members)

    def dispatch(self) -> None:
        """Grow to match the backlog, and give each actor that is ready a task."""
        if self._fixed_limit is None and time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            self.limit, self._counted_at = self._connection.cpus(), time.monotonic()
        while len(self._members) < min(self.limit, len(self._waiting) + self.running):
            self._members.append(self._recruit())
        ready = [member for member in self._members if member.loading is None]
        for member in ready:
            if self._waiting and not member.running:
                self._assign(member)
        for member in ready:  # a second in hand hides the round trip, as long as it is taken from nobody
            if len(self._waiting) > self.limit and len(member.running) == 1 and not self._background:
                self._assign(member)
        if not ready and time.monotonic() > self._complain_at:
            log.warning("still waiting for the Ray cluster to start a worker")
            self._complain_at = time.monotonic() + SLOW_START_SECONDS

    def collect(self) -> tuple[Any, Any] | None:
        """A task with its result, if one ends within a heartbeat."""
        awaited = {member.awaited: member for member in self._members if member.awaited is not None}
        done, _ = ray.wait(list(awaited), timeout=HEARTBEAT_SECONDS)
        if not done:
            return None
        member = awaited[done[0]]
        try:
            answer = ray.get(done[0])
        except ray.exceptions.RayTaskError as error:  # a worker's own errors come as a Failure
            raise ClusterError(f"a Ray worker could not take its work: {error}") from None
        except ray.exceptions.RayError as error:
            self._bury(member, error)
            return None
        self._members.remove(member)
        self._members.append(member)  # ray.wait favours the first, so take turns
        if isinstance(answer, Failure):
            raise answer.error
        if member.loading is not None:
            member.loading, self._failed_starts = None, 0
            return None
        return member.running.popleft()[1].task, answer

    def dismiss(self) -> None:
        """Stop all work in progress."""
        while self._members:
            member = self._members.pop()
            self._release(member, idle=not member.running)

    def _recruit(self) -> _Member:
        spare = None if self._background else self._connection.spares.borrow()
        whole_cpu = not self._background and spare is None and any(not m.whole_cpu for m in self._members)
        memory = BACKGROUND_MEMORY_BYTES if self._background and self._connection.address else None
        actor = spare or start_actor(WHOLE_CPU if whole_cpu else SLIVER, memory)
        loading = actor.load.remote(self._make_worker, self._connection.briefing(background=self._background))
        return _Member(actor, whole_cpu, spare is not None, loading)

    def _assign(self, member: _Member) -> None:
        assignment = self._waiting.popleft()
        member.running.append((member.actor.run.remote(assignment.task), assignment))

    def _release(self, member: _Member, *, idle: bool) -> None:
        if member.borrowed:
            self._connection.spares.take_back(member.actor, idle=idle)
        else:
            ray.kill(member.actor)

    def _bury(self, member: _Member, error: Exception) -> None:
        self._members.remove(member)
        self._release(member, idle=False)
        self._waiting.extendleft(assignment for _, assignment in reversed(member.running))
        if member.running:
            member.running[0][1].deaths += 1
            deaths = member.running[0][1].deaths
        else:
            self._failed_starts += 1
            deaths = self._failed_starts // self.limit  # a lost node takes all that were starting on it
        if deaths >= MOST_DEATHS:
            raise ClusterError(f"Ray workers died {deaths} times on the same work, perhaps short of memory: {error}")
        log.warning("a Ray worker died (%s); another takes over its work", type(error).__name__)
