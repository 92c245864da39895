"""How a cluster fails."""

from pima_core.errors import PimaError
from pima_services.outages import UnavailableError


class ClusterError(PimaError):
    """Ray could not be started or reached, or could not keep a worker alive."""


class ClusterUnavailableError(ClusterError, UnavailableError):
    """The cluster that was to be joined does not answer, or was lost."""

    server = "the Ray cluster"
