"""Where Ray enters. It is loaded only in child processes, because Ray ends a process that loses its cluster.

    this process            the driver, a child process       the cluster
    pool, connection   ─    driver, dispatcher, idle_workers  ─  actor

What dies, and where it is replaced:

    an actor, or its node    Ray restarts the actor, and `Dispatcher._replace_dead_worker` puts its tasks back.
    the cluster's head       The driver exits, and the pool raises ClusterUnavailableError. The job waits
                             (`jobs.attempts`), and its next `connect` starts a new driver.
    this process             The driver exits, and so Ray ends its actors; `keeper` ends a `node` of our own. Another
                             queue worker takes over the job (`jobs.heartbeat`).

Work that is done again does no harm, because each of a run's files is published once (`runs.claim`).
"""

from pima_services.cluster.connection import connect, disconnect, keep_warm
from pima_services.cluster.errors import ClusterError, ClusterUnavailableError
from pima_services.cluster.pool import Pool

__all__ = ["ClusterError", "ClusterUnavailableError", "Pool", "connect", "disconnect", "keep_warm"]
