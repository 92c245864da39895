"""What runs pima: the command line, the day-ahead and real-time pipelines, storage and the service."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pima_services.library import clear
    from pima_services.runs.run import Run, open_run

__all__ = ["Run", "clear", "open_run"]
_HOMES = {"Run": "runs.run", "clear": "library", "open_run": "runs.run"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
