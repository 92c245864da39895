"""The one door to Ray. Importing this package does not import Ray."""

from pima_services.cluster.connection import connect, disconnect, keep_warm
from pima_services.cluster.node import ClusterError
from pima_services.cluster.pool import Pool

__all__ = ["ClusterError", "Pool", "connect", "disconnect", "keep_warm"]
