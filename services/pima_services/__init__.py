"""What runs pima: the command line, the day-ahead and real-time pipelines, storage and the service."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pima_services.runs.run import Run, open_run

__all__ = ["Run", "open_run"]


def __getattr__(name: str) -> Any:
    """Loads the reader of runs when it is first asked for, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pima_services.runs import run

    return getattr(run, name)
