"""Hands one pool's tasks to its workers, and goes on when a worker dies. Runs in the driver."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field

import ray
from ray.actor import ActorHandle
from ray.exceptions import RayError, RayTaskError

from pima_services.cluster.errors import ClusterError
from pima_services.cluster.idle_workers import ALMOST_NO_CPU, WHOLE_CPU, IdleWorkers, start_actor
from pima_services.cluster.messages import HEARTBEAT_SECONDS, PickledTask, Report, Setup

MOST_DEATHS = 5  # of workers on one task; more is no accident
SLOW_START_SECONDS = 60.0
BACKGROUND_MEMORY_BYTES = 1 << 30  # in place of a CPU, this is what makes training fill a node and call for another


@dataclass(eq=False)
class _Worker:
    actor: ActorHandle
    whole_cpu: bool
    is_new: bool  # it has never been ready
    preparing: ray.ObjectRef | None = None  # the call that waits for it to start or restart; None once it is ready
    running: deque[tuple[ray.ObjectRef, PickledTask]] = field(default_factory=deque)

    @property
    def next_answer(self) -> ray.ObjectRef | None:
        return self.preparing or (self.running[0][0] if self.running else None)


class Dispatcher:
    def __init__(self, setup: Setup, idle: IdleWorkers, *, joined_cluster: bool) -> None:
        self._setup = setup
        self._idle = idle
        self._memory = BACKGROUND_MEMORY_BYTES if setup.background and joined_cluster else None
        self._backlog: deque[PickledTask] = deque()
        self._workers: list[_Worker] = []
        self._deaths: Counter[int] = Counter()  # by the task's number
        self._warnings: list[str] = []
        self._warn_at = time.monotonic() + SLOW_START_SECONDS

    def step(self, tasks: list[PickledTask], most_workers: int) -> Report:
        """Take new tasks, and report those that end within a heartbeat."""
        for task in tasks:
            (self._backlog.appendleft if task.urgent else self._backlog.append)(task)
        self._dispatch(most_workers)
        outcomes = self._collect()
        self._dispatch(most_workers)  # before the caller takes its time over the outcomes
        warnings, self._warnings = self._warnings, []
        return Report(outcomes, max(0, most_workers + 2 - len(self._backlog)), warnings)

    def close(self) -> None:
        """Stop all work in progress."""
        reusable = []
        for worker in self._workers:
            if worker.running or worker.whole_cpu or self._setup.background:
                ray.kill(worker.actor)
            else:
                reusable.append(worker.actor)
        self._idle.take_back(reusable)

    def _dispatch(self, most_workers: int) -> None:
        """Start a worker for each task, up to the most, and give a task to each worker that is ready."""
        tasks = len(self._backlog) + sum(len(worker.running) for worker in self._workers)
        while len(self._workers) < min(most_workers, tasks):
            self._workers.append(self._new_worker())
        ready = [worker for worker in self._workers if worker.preparing is None]
        for worker in ready:
            if self._backlog and not worker.running:
                self._assign(worker)
        # Queue a second task on a worker to hide the round trip, but only while there are tasks enough for all.
        for worker in ready:
            if len(self._backlog) > most_workers and len(worker.running) == 1 and not self._setup.background:
                self._assign(worker)
        if not ready and time.monotonic() > self._warn_at:
            self._warnings.append("still waiting for the Ray cluster to start a worker")
            self._warn_at = time.monotonic() + SLOW_START_SECONDS

    def _collect(self) -> dict[int, bytes]:
        """Wait a heartbeat for answers. A worker's death shows here, as an error in place of its answer."""
        awaited = {worker.next_answer: worker for worker in self._workers if worker.next_answer is not None}
        ray.wait(list(awaited), timeout=HEARTBEAT_SECONDS)  # for the first answer
        answered = ray.wait(list(awaited), num_returns=len(awaited), timeout=0)[0] if awaited else []
        outcomes = {}
        for answer in answered:
            worker = awaited[answer]
            try:
                outcome = ray.get(answer)
            except RayTaskError as error:  # a task's own error comes as its outcome
                raise ClusterError(f"a Ray worker could not take its work: {error}") from None
            except RayError as error:
                self._replace_dead_worker(worker, error)
                continue
            if worker.preparing is None:
                outcomes[worker.running.popleft()[1].number] = outcome
            worker.preparing, worker.is_new = None, False
        return outcomes

    def _replace_dead_worker(self, worker: _Worker, error: RayError) -> None:
        """Ray restarts the actor, and we put its tasks back for any worker to take.

        Ray's own retry would hold them for that actor, which has nowhere to restart if its node is gone.
        """
        if worker.preparing is not None:  # Ray has used up its restarts, and `_dispatch` will start another
            self._workers.remove(worker)
            ray.kill(worker.actor)
            if worker.is_new:
                raise ClusterError(f"a Ray worker died again and again as it started, perhaps short of memory: {error}")
            return
        tasks = [task for _, task in worker.running]
        self._backlog.extendleft(reversed(tasks))
        worker.running.clear()
        self._prepare(worker)  # it gets no task until it has restarted
        self._deaths[tasks[0].number] += 1  # the one that was running; a second only waited behind it
        if self._deaths[tasks[0].number] >= MOST_DEATHS:
            raise ClusterError(f"Ray workers died {MOST_DEATHS} times on one task, perhaps short of memory: {error}")
        self._warnings.append(f"a Ray worker died ({type(error).__name__}); another takes over its work")

    def _new_worker(self) -> _Worker:
        background = self._setup.background
        if not background and (actor := self._idle.borrow()):
            worker = _Worker(actor, whole_cpu=False, is_new=False)
        else:
            is_extra = not background and any(not worker.whole_cpu for worker in self._workers)
            worker = _Worker(start_actor(WHOLE_CPU if is_extra else ALMOST_NO_CPU, self._memory), is_extra, is_new=True)
        self._prepare(worker)
        return worker

    def _prepare(self, worker: _Worker) -> None:
        """Ray repeats this call across the actor's restarts, so it fails only once Ray has given the actor up."""
        worker.preparing = worker.actor.prepare.options(max_task_retries=-1).remote(self._setup)

    def _assign(self, worker: _Worker) -> None:
        task = self._backlog.popleft()
        worker.running.append((worker.actor.run.remote(self._setup, task.data), task))
