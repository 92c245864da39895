"""A pool of workers that grows with its backlog and outlives any of them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Generic, Self, TypeVar

from pima_services.cluster.actor import Assignment
from pima_services.cluster.connection import Heartbeat, connect
from pima_services.settings import Settings

if TYPE_CHECKING:
    from pima_services.cluster.crew import Crew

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
        self._waiting: deque[Assignment] = deque()
        self._work: Callable[[Task], Outcome] | None = None
        self._crew: Crew | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._crew is not None:
            self._crew.dismiss()

    def submit(self, task: Task) -> None:
        """Add a task, ahead of all that wait. The running `map`, or else the next, yields it with its own."""
        self._waiting.appendleft(Assignment(task))

    def map(self, tasks: Iterable[Task], heartbeat: Heartbeat = lambda: None) -> Iterator[tuple[Task, Outcome]]:
        """Yield each task with its outcome, once, as they end. An error in a worker is raised here, as itself.

        Tasks are drawn only a few ahead of the workers, and with none at all Ray is not started. `heartbeat` is called
        twice a second (in process: between tasks), and cancels the work by raising.
        """
        return (self._map_here if self._in_process else self._map_on_ray)(iter(tasks), heartbeat)

    def _map_here(self, tasks: Iterator[Task], heartbeat: Heartbeat) -> Iterator[tuple[Task, Outcome]]:
        while self._draw(tasks, 1):
            heartbeat()
            if self._work is None:
                self._work = self._make_worker()
            task = self._waiting.popleft().task
            yield task, self._work(task)

    def _map_on_ray(self, tasks: Iterator[Task], heartbeat: Heartbeat) -> Iterator[tuple[Task, Outcome]]:
        if not self._draw(tasks, 1):
            return
        crew = self._crew = self._crew or self._assemble(heartbeat)
        while self._draw(tasks, crew.limit + 2) or crew.running:
            heartbeat()
            crew.dispatch()
            if finished := crew.collect():
                crew.dispatch()  # before the caller takes its time over the outcome
                yield finished

    def _draw(self, tasks: Iterator[Task], backlog: int) -> bool:
        """Fill the backlog, and say whether anything waits."""
        self._waiting.extend(map(Assignment, islice(tasks, max(0, backlog - len(self._waiting)))))
        return bool(self._waiting)

    def _assemble(self, heartbeat: Heartbeat) -> "Crew":
        settings = self._settings or Settings.load()
        connection = connect(settings.ray_address)
        connection.wait_until_ready(heartbeat)
        from pima_services.cluster.crew import Crew

        return Crew(connection, self._make_worker, self._waiting, limit=settings.workers, background=self._background)
