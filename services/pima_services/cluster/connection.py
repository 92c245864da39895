"""This process's one connection to Ray, shared by the jobs in all its threads, and made anew when it is lost."""

import atexit
import logging
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection as Channel
from multiprocessing.reduction import send_handle

import cloudpickle

from pima_services.cluster.errors import ClusterError, ClusterUnavailableError
from pima_services.cluster.messages import HEARTBEAT_SECONDS, Opening, PickledTask, Report, Setup
from pima_services.cluster.node import Node, check_reachable, is_loopback
from pima_services.isolation import isolate_ray
from pima_services.settings import Settings

log = logging.getLogger(__name__)
Heartbeat = Callable[[], object]

_CLOSE_SECONDS = 2.0
_REFUSAL = re.compile(r"version mismatch|authenticat", re.IGNORECASE)  # waiting would not mend these

_lock = threading.RLock()
_current: "Connection | None" = None


class Connection:
    """To the cluster at `address`, or to a Ray of our own, through a `driver`. It is made in the background."""

    def __init__(self, address: str | None) -> None:
        self.address = address
        self.ended = False
        self._same_machine = address is None or is_loopback(address)
        self._ready: Future[None] = Future()
        self._lock = threading.Lock()
        self._processes = ExitStack()
        self._control, self._drivers_end = Pipe()
        self._last_words = ""
        isolate_ray(local=address is None, loopback=self._same_machine)
        threading.Thread(target=self._run, name="ray-connection", daemon=True).start()

    def wait_until_ready(self, heartbeat: Heartbeat = lambda: None) -> None:
        while not wait([self._ready], timeout=HEARTBEAT_SECONDS).done:
            heartbeat()
        self._ready.result()

    def setup(self, make_worker: Callable[[], object], *, background: bool) -> Setup:
        """Workers on this machine use our AWS settings. Keys never cross a network: other machines have their own."""
        shared = ("AWS_", "PIMA_S3_") if self._same_machine else ("PIMA_S3_",)
        environment = {name: value for name, value in os.environ.items() if name.startswith(shared)}
        return Setup(cloudpickle.dumps(make_worker), environment, background)

    @contextmanager
    def channel(self) -> Iterator[Channel]:
        """To a thread of the driver, which stops the channel's work when the block ends."""
        ours, theirs = Pipe()
        with ours:
            with theirs, self._noticing_loss(), self._lock:
                send_handle(self._control, theirs.fileno(), 0)
            try:
                yield ours
            finally:
                with suppress(EOFError, OSError):
                    ours.send(None)
                    while ours.poll(_CLOSE_SECONDS):  # until the driver has done so, and closes its end
                        ours.recv_bytes()

    def ask(self, channel: Channel, message: Opening | list[PickledTask], heartbeat: Heartbeat) -> Report:
        with self._noticing_loss():
            channel.send(message)
        heartbeat()
        while not channel.poll(HEARTBEAT_SECONDS):
            heartbeat()
        with self._noticing_loss():
            answer: Report | ClusterError = channel.recv()
        if isinstance(answer, ClusterError):
            raise answer
        return answer

    def close(self) -> None:
        """End the driver, and with it the actors, and any node of our own."""
        with self._lock:
            self.ended = True
            self._processes.close()

    def _run(self) -> None:
        try:
            listener = self._join()
        except Exception as error:
            self.close()
            self._ready.set_exception(self._failure(str(error) or "its driver ended"))
            return
        log.debug("connected to Ray at %s", self.address or "this machine")
        self._ready.set_result(None)
        listener.join()
        if not self.ended:
            log.warning("Lost Ray at %s: %s", self.address or "this machine", self._last_words)
            self.close()

    def _join(self) -> threading.Thread:
        """Returns a thread that lasts as long as the driver."""
        needs_node = self.address is None
        if self.address is not None and self.address != "auto":
            check_reachable(self.address)
            needs_node = not self._same_machine  # a driver needs a node on its own machine
        with self._lock:
            if self.ended:
                raise ClusterError("it was stopped while it started")
            node = Node(join=self.address, cpus=0 if self.address else None) if needs_node else None
            if node:
                self._processes.callback(node.stop)
            listener = self._start_driver()
        address, folder = (node.wait_until_ready(), str(node.folder)) if node else (self.address, None)
        self._control.send((address, folder, self.address is not None))
        if refusal := self._control.recv():
            raise ClusterError(refusal)
        return listener

    def _start_driver(self) -> threading.Thread:
        with self._drivers_end as control:
            driver = subprocess.Popen(
                [sys.executable, "-P", "-m", "pima_services.cluster.driver", str(control.fileno())],
                env=os.environ | {"RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1"},  # it answers SIGTERM with a stack dump
                pass_fds=[control.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C is for us to handle
            )
        self._processes.callback(driver.wait)
        self._processes.callback(driver.kill)
        listener = threading.Thread(target=self._log_output, args=(driver,), name="ray-output", daemon=True)
        listener.start()
        return listener

    def _log_output(self, driver: subprocess.Popen[bytes]) -> None:
        with driver:
            for line in driver.stdout or ():
                self._last_words = line.decode(errors="replace").strip() or self._last_words
                log.debug("Ray: %s", self._last_words)

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError):
            self.close()
            raise self._failure("the connection was lost") from None

    def _failure(self, cause: str) -> ClusterError:
        """A cluster comes back by other hands than ours, and is worth waiting for. A Ray of our own is not."""
        if self.address is None:
            return ClusterError(f"Ray failed on this machine: {cause}")
        if _REFUSAL.search(cause):
            return ClusterError(f"cannot join the Ray cluster at {self.address}: {cause}")
        return ClusterUnavailableError(f"no Ray cluster answers at {self.address}: {cause}")


def connect(address: str | None) -> Connection:
    """Begin to connect, unless there is a connection to this address that still stands."""
    global _current
    with _lock:
        if _current is not None and (_current.ended or _current.address != address):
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
    with connection.channel() as channel:
        setup = connection.setup(warm_up, background=False)
        connection.ask(channel, Opening(setup, count or settings.workers, only_warm=True), lambda: None)
        yield
