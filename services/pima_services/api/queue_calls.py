"""Calls to the queue's database, kept apart so that one that hangs cannot hold up the routes that need none."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

from anyio import CapacityLimiter, move_on_after, to_thread

from pima_services.jobs.job import QueueUnavailableError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

DEADLINE_SECONDS = 30.0
BRIEF_SECONDS = 3.0  # for probes and metrics, whose callers soon give up

_threads = CapacityLimiter(40)


async def ask_queue(call: Callable[Arguments, Answer], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
    """A call that is given up may still take effect, as when any answer is lost."""
    with move_on_after(DEADLINE_SECONDS):
        return await to_thread.run_sync(partial(call, *args, **kwargs), abandon_on_cancel=True, limiter=_threads)
    raise QueueUnavailableError(f"The queue's database has not answered for {DEADLINE_SECONDS:g} seconds.")
