"""How long work says where it is, and how its caller stops it."""

from pima_core.errors import PimaError
from pima_core.progress import Progress as Progress
from pima_core.progress import silent as silent


class CancelledError(PimaError):
    """Raised from a `Progress` to stop the work that called it."""
