"""An outage: a server that pima needs is away for now, through no fault of the work."""

from typing import ClassVar

from pima_core.errors import PimaError


class UnavailableError(PimaError):
    """A queued job that meets this waits, and spends no attempt. A command fails."""

    server: ClassVar[str]
    """What is away, as in "waiting for the Ray cluster"."""
