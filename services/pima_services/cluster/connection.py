"""This process's one connection to Ray, shared by the jobs in all its threads."""

import atexit
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from ipaddress import ip_address

from pima_services.cluster.actor import Briefing, pima_version
from pima_services.cluster.node import ClusterError, Node
from pima_services.cluster.spares import Spares
from pima_services.isolation import isolate_ray
from pima_services.settings import Settings

log = logging.getLogger(__name__)
Heartbeat = Callable[[], object]
HEARTBEAT_SECONDS = 0.5

_lock = threading.RLock()
_current: "Connection | None" = None


class Connection:
    """To the cluster at `address`, or to a Ray of our own. It is made in the background."""

    def __init__(self, address: str | None) -> None:
        self.address = address
        self.spares = Spares()
        self._same_machine = address is None or _is_loopback(address)
        self._made: Future[None] = Future()
        self._initialising = threading.Lock()  # taken for good, by ray.init or by an early `close`
        isolate_ray(local=address is None, loopback=self._same_machine)
        os.environ["RAY_DISABLE_FAILURE_SIGNAL_HANDLER"] = "1"  # it answers SIGTERM with a stack dump
        os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"  # or a call that comes after `close` would start another Ray
        self._node = Node() if address is None else None
        # Off the main thread, ray.init also leaves our handler of SIGTERM alone.
        threading.Thread(target=self._make, name="ray-connect", daemon=True).start()

    @property
    def failed(self) -> bool:
        return self._made.done() and self._made.exception() is not None

    def wait_until_ready(self, heartbeat: Heartbeat = lambda: None) -> None:
        while not wait([self._made], timeout=HEARTBEAT_SECONDS).done:
            heartbeat()
        self._made.result()

    def cpus(self) -> int:
        """How many the cluster has now; one if it has yet to grow."""
        import ray

        return max(1, int(ray.cluster_resources().get("CPU", 0)))

    def briefing(self, *, background: bool) -> Briefing:
        """Workers on this machine use our AWS settings. Keys never cross a network: other machines have their own."""
        shared = ("AWS_", "PIMA_S3_") if self._same_machine else ("PIMA_S3_",)
        environment = {name: value for name, value in os.environ.items() if name.startswith(shared)}
        return Briefing(pima_version(), environment, background)

    def close(self) -> None:
        if self._node is not None and self._initialising.acquire(blocking=False):
            self._node.stop()  # no need to let it finish starting
        if wait([self._made], timeout=10).done and not self.failed:
            import ray

            ray.shutdown()
        if self._node is not None:
            self._node.stop()

    def _make(self) -> None:
        try:
            self._join()
        except ClusterError as error:
            self._made.set_exception(error)
        except Exception as error:
            self._made.set_exception(
                ClusterError(f"cannot connect to Ray at {self.address or 'this machine'}: {error}")
            )
        else:
            self._made.set_result(None)

    def _join(self) -> None:
        import ray

        atexit.register(disconnect)  # again, to run before Ray's own handler, which sleeps
        if self.address not in (None, "auto"):
            _check_reachable(str(self.address))
            if not (self._same_machine and ray._private.services.find_node_ids()):
                self._node = Node(join=self.address, cpus=0)  # a driver needs a node on its own machine
        address = self._node.wait_until_ready() if self._node else self.address
        if not self._initialising.acquire(blocking=False):
            raise ClusterError("Ray was stopped while it started")
        _route_to_our_logs()
        ray.init(
            address=address,
            _temp_dir=str(self._node.folder) if self._node else None,
            configure_logging=False,
            log_to_driver=False,
        )
        log.debug("connected to Ray at %s", self.address or "this machine")


def connect(address: str | None) -> Connection:
    """Begin to connect, unless that is done already. The connection lasts until the process ends."""
    global _current
    with _lock:
        if _current is not None and (_current.failed or _current.address != address):
            disconnect()
        if _current is None:
            _current = Connection(address)
        return _current


@atexit.register
def disconnect() -> None:
    """End this process's actors, and its own Ray if it has one."""
    global _current
    with _lock:
        connection, _current = _current, None
        if connection is not None:
            connection.close()


@contextmanager
def keep_warm(settings: Settings, warm_up: Callable[[], object], count: int | None = None) -> Iterator[None]:
    """Keep workers that have run `warm_up` ready for real-time pools: `count`, or as many as a pool may have."""
    connection = connect(settings.ray_address)
    connection.wait_until_ready()
    count = count or settings.workers or connection.cpus()
    connection.spares.keep(count, warm_up, connection.briefing(background=False))
    try:
        yield
    finally:
        connection.spares.dismiss()


def _route_to_our_logs() -> None:
    """Ray would write lines of its own format to stderr, and news of dead workers to stdout, which is for data."""
    import ray

    logger = logging.getLogger("ray")
    logger.setLevel(logging.ERROR)
    logger.propagate = True
    ray._private.worker.print_to_stdstream = lambda news, **_: log.info("Ray: %s", " ".join(news["lines"]))


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host.strip("[]"), int(port)


def _is_loopback(address: str) -> bool:
    try:
        host, _ = _host_and_port(address)
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _check_reachable(address: str) -> None:
    """Ray itself would try for minutes, in silence."""
    try:
        socket.create_connection(_host_and_port(address), timeout=10).close()
    except OSError as error:
        raise ClusterError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None
