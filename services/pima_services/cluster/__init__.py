"""Where Ray enters. It is loaded only in child processes, because Ray ends a process that loses its cluster.

    this process            the driver, a child process       the cluster
    pool, connection   ─    driver, dispatcher, idle_workers  ─  actor

`dispatcher` shows how a dead worker is replaced, and `connection` how a lost cluster is. `node` and `keeper` start Ray.
"""

from pima_services.cluster.connection import connect, disconnect, keep_warm
from pima_services.cluster.errors import ClusterError, ClusterUnavailableError
from pima_services.cluster.pool import Pool

__all__ = ["ClusterError", "ClusterUnavailableError", "Pool", "connect", "disconnect", "keep_warm"]
