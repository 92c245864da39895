"""Exact clearing of many market scenarios, over an hour or a year. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from pima_core.errors import InfeasibleError, InputError, PimaError

if TYPE_CHECKING:
    from pima_core.ese.engine import Engine
    from pima_core.formats.hour_file import read_hour
    from pima_core.learning.classifier import Classifier
    from pima_core.learning.training import train
    from pima_core.market.hour import Hour
    from pima_core.market.result import Result
    from pima_core.simulation.simulation import Simulation
    from pima_core.simulation.study import Study, read_study

__all__ = [
    "Classifier",
    "Engine",
    "Hour",
    "InfeasibleError",
    "InputError",
    "PimaError",
    "Result",
    "Simulation",
    "Study",
    "read_hour",
    "read_study",
    "train",
]

_HOMES = {
    "Classifier": "learning.classifier",
    "Engine": "ese.engine",
    "Hour": "market.hour",
    "Result": "market.result",
    "Simulation": "simulation.simulation",
    "Study": "simulation.study",
    "read_study": "simulation.study",
    "read_hour": "formats.hour_file",
    "train": "learning.training",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that importing the package costs nothing."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
