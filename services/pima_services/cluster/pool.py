"""A pool of workers that grows with its backlog and outlives any of them."""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, count, islice
from typing import Generic, Self, TypeVar

import cloudpickle

from pima_services.cluster.connection import Heartbeat, connect
from pima_services.cluster.messages import Opening, PickledTask, Report
from pima_services.settings import Settings

log = logging.getLogger(__name__)

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Pool(Generic[Task, Outcome]):
    """Each worker calls `make_worker` once, and then what it returned on one task after another.

    A task whose worker dies is run again, so running it twice must do no harm. Leaving the `with` block stops all work.

    `settings` give the cluster and the most workers. `in_process` does the same work here, without Ray.
    `background` work gives way to all other work on the cluster.
    """

    def __init__(
        self,
        make_worker: Callable[[], Callable[[Task], Outcome]],
        settings: Settings | None = None,
        *,
        in_process: bool = False,
        background: bool = False,
    ) -> None:
        self._make_worker = make_worker
        self._settings = settings
        self._in_process = in_process
        self._background = background
        self._urgent: deque[Task] = deque()
        self._work: Callable[[Task], Outcome] | None = None
        self._channel = ExitStack()
        self._ask_driver: Callable[[list[PickledTask], Heartbeat], Report] | None = None
        self._numbers = count()
        self._sent: dict[int, Task] = {}  # and not yet yielded
        self._room = 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()

    def submit(self, task: Task) -> None:
        """Add a task, ahead of all that wait. The running `map`, or else the next, yields it with its own."""
        self._urgent.append(task)

    def map(self, tasks: Iterable[Task], heartbeat: Heartbeat = lambda: None) -> Iterator[tuple[Task, Outcome]]:
        """Yield each task with its outcome, once, as they end. An error in a worker is raised here, as itself.

        Tasks are drawn only a few ahead of the workers, and with none at all Ray is not started. `heartbeat` is called
        twice a second (in process: between tasks), and cancels the work by raising.
        """
        return (self._map_here if self._in_process else self._map_on_ray)(iter(tasks), heartbeat)

    def _map_here(self, tasks: Iterator[Task], heartbeat: Heartbeat) -> Iterator[tuple[Task, Outcome]]:
        while next_one := [self._urgent.pop()] if self._urgent else list(islice(tasks, 1)):
            heartbeat()
            if self._work is None:
                self._work = self._make_worker()
            yield next_one[0], self._work(next_one[0])

    def _map_on_ray(self, tasks: Iterator[Task], heartbeat: Heartbeat) -> Iterator[tuple[Task, Outcome]]:
        first = list(islice(tasks, 1))
        if not (first or self._urgent or self._sent):
            return
        tasks = chain(first, tasks)
        ask_driver = self._ask_driver = self._ask_driver or self._open(heartbeat)
        while (drawn := self._draw(tasks)) or self._sent:
            report = ask_driver(drawn, heartbeat)
            self._room = report.room
            for warning in report.warnings:
                log.warning("%s", warning)
            for number, pickled in report.outcomes.items():
                outcome, error = pickle.loads(pickled)
                if error is not None:
                    raise error
                yield self._sent.pop(number), outcome

    def _draw(self, tasks: Iterator[Task]) -> list[PickledTask]:
        """Those that were submitted, and as many others as the driver's backlog has room for."""
        drawn = [self._pickled(self._urgent.popleft(), urgent=True) for _ in range(len(self._urgent))]
        return drawn + [self._pickled(task, urgent=False) for task in islice(tasks, self._room)]

    def _pickled(self, task: Task, *, urgent: bool) -> PickledTask:
        number = next(self._numbers)
        self._sent[number] = task
        return PickledTask(number, cloudpickle.dumps(task), urgent)

    def _open(self, heartbeat: Heartbeat) -> Callable[[list[PickledTask], Heartbeat], Report]:
        settings = self._settings or Settings.load()
        connection = connect(settings.ray_address)
        connection.wait_until_ready(heartbeat)
        channel = self._channel.enter_context(connection.channel())
        opening = Opening(connection.setup(self._make_worker, background=self._background), settings.workers)
        self._room = connection.ask(channel, opening, heartbeat).room
        return partial(connection.ask, channel)
