"""The Ray actor in which a pool's worker lives."""

import gc
import os
import pickle
import traceback
from collections.abc import Callable
from contextlib import suppress

import cloudpickle

from pima_core.errors import PimaError
from pima_services.cluster.errors import ClusterError
from pima_services.cluster.messages import Setup, pima_version
from pima_services.cluster.node import THREAD_LIMITS
from pima_services.isolation import USER_HOME

BACKGROUND_NICENESS = 10  # above that of clearing, which leaves training a tenth of a CPU that both want
_MOST_NICENESS = 19


class PimaWorker:
    """Serves one pool after another, keeping its imports and compiled code. Each call brings its pool's setup, so
    that a process that Ray has restarted goes on as the old one did.
    """

    def __init__(self, warm_up: Setup | None) -> None:
        os.environ.update(THREAD_LIMITS)
        gc.set_threshold(50_000)  # or loading the libraries sweeps their objects again and again
        if USER_HOME in os.environ:
            os.environ["HOME"] = os.environ[USER_HOME]
        self._own_environment = dict(os.environ)
        self._niceness = os.getpriority(os.PRIO_PROCESS, 0)
        self._setup: Setup | None = None
        self._work: Callable[[object], object] | None = None
        if warm_up is not None:
            self.prepare(warm_up)

    def prepare(self, setup: Setup) -> None:
        """Returns when the worker is ready for a task. If it cannot be made ready, `run` says why."""
        with suppress(Exception):
            self._work_for(setup)

    def run(self, setup: Setup, task: bytes) -> bytes:
        """Pickled: the outcome and None, or None and the error. Ray would wrap an error in a class of its own."""
        try:
            return bytes(cloudpickle.dumps((self._work_for(setup)(pickle.loads(task)), None)))
        except Exception as error:
            if not isinstance(error, PimaError):
                error.add_note("In a Ray worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
            return bytes(cloudpickle.dumps((None, error)))

    def _work_for(self, setup: Setup) -> Callable[[object], object]:
        from threadpoolctl import threadpool_limits

        if self._work is None or setup != self._setup:
            if setup.version != pima_version():
                raise ClusterError(f"the Ray cluster has pima {pima_version()}, but this is pima {setup.version}")
            self._take_environment(setup)
            threadpool_limits(1)  # for what Ray had loaded before the variables were set
            if setup.background:
                give_way(self._niceness)
            self._work = pickle.loads(setup.make_worker)()
        assert self._work is not None
        return self._work

    def _take_environment(self, setup: Setup) -> None:
        """The variables of this pool, in place of those of the last."""
        for name in self._setup.environment if self._setup else ():
            if name in self._own_environment:
                os.environ[name] = self._own_environment[name]
            else:
                os.environ.pop(name, None)
        os.environ.update(setup.environment)
        self._setup, self._work = setup, None


def give_way(others_niceness: int) -> None:
    """Leave the CPU to workers of this niceness whenever they want it."""
    niceness = others_niceness + BACKGROUND_NICENESS
    os.setpriority(os.PRIO_PROCESS, 0, min(niceness, _MOST_NICENESS))
    # Ray's default of 15 leaves too little of the scale. Linux's idle class weighs a twelfth of that niceness.
    if niceness > _MOST_NICENESS and hasattr(os, "SCHED_IDLE"):
        with suppress(OSError):  # some sandboxes have only one class
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
