"""The child process that is Ray's driver. It serves each pool in a thread, and ends when the cluster is lost."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from multiprocessing.connection import Connection as Channel
from multiprocessing.reduction import recv_handle
from typing import NoReturn

import ray

from pima_services.cluster.dispatcher import Dispatcher
from pima_services.cluster.errors import ClusterError
from pima_services.cluster.idle_workers import IdleWorkers
from pima_services.cluster.messages import Opening, PickledTask
from pima_services.cluster.node import check_reachable

WATCH_SECONDS = 1.0
SILENCE_SECONDS = 60


class Driver:
    def __init__(self, address: str, node_folder: str | None, joined_cluster: bool) -> None:
        # The folder picks our own node, where a machine has several.
        ray.init(address=address, _temp_dir=node_folder, configure_logging=False, log_to_driver=False)
        context = ray.get_runtime_context()
        self._head, self._node_id = context.gcs_address, context.get_node_id()
        self._joined_cluster = joined_cluster
        self._idle = IdleWorkers()
        self._cpus = 1
        self._exit_if_cluster_is_lost()

    def watch(self) -> NoReturn:
        """Also while no job runs, so that the next one joins the head that has replaced a lost one."""
        while True:
            time.sleep(WATCH_SECONDS)
            self._exit_if_cluster_is_lost()
            self._idle.expire()

    def serve(self, channel: Channel) -> None:
        with channel, suppress(EOFError, OSError):
            try:
                opening: Opening = channel.recv()
                (self._keep_warm if opening.only_warm else self._run_pool)(opening, channel)
            except (EOFError, BrokenPipeError, ConnectionResetError):  # the pool has gone
                pass
            except Exception as error:
                self._exit_if_cluster_is_lost()  # then the error was only a sign of that
                channel.send(error if isinstance(error, ClusterError) else ClusterError(f"Ray failed: {error!r}"))

    def _run_pool(self, opening: Opening, channel: Channel) -> None:
        dispatcher = Dispatcher(opening.setup, self._idle, joined_cluster=self._joined_cluster)
        try:
            tasks: list[PickledTask] | None = []
            while tasks is not None:
                channel.send(dispatcher.step(tasks, opening.workers or self._cpus))
                tasks = channel.recv()
        finally:
            dispatcher.close()

    def _keep_warm(self, opening: Opening, channel: Channel) -> None:
        self._idle.keep_warm(opening.workers or self._cpus, opening.setup)
        try:
            channel.send(None)
            channel.recv()
        finally:
            self._idle.keep_warm(0, None)

    def _exit_if_cluster_is_lost(self) -> None:
        """Asks the head for its nodes, which also gives the number of CPUs."""
        asking = ThreadPoolExecutor(1)
        answer, give_up = asking.submit(ray.nodes), time.monotonic() + SILENCE_SECONDS
        asking.shutdown(wait=False)
        try:
            while not wait([answer], WATCH_SECONDS).done and time.monotonic() < give_up:
                check_reachable(self._head)
            nodes = {node["NodeID"]: node for node in answer.result(timeout=0) if node["Alive"]}
        except Exception:
            _exit("its head does not answer")
        if self._node_id not in nodes:
            _exit("the node on this machine is gone")
        self._cpus = max(1, int(sum(node["Resources"].get("CPU", 0) for node in nodes.values())))


def main(control: Channel) -> NoReturn:
    """The parent sends Driver's arguments and hears None or an error. Then it sends a channel for each pool."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # when a supervisor signals all, the parent ends this in its turn
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    arguments = control.recv()
    signal.alarm(3 * SILENCE_SECONDS)  # ends this process, should the head vanish while we join
    try:
        driver = Driver(*arguments)
    except Exception as error:
        control.send(f"{type(error).__name__}: {error}")
        _exit("it could not be joined")
    signal.alarm(0)
    control.send(None)
    threading.Thread(target=driver.watch, daemon=True).start()
    while True:
        threading.Thread(target=driver.serve, args=(Channel(recv_handle(control)),), daemon=True).start()


def _exit_with_parent() -> NoReturn:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _exit(cause: str) -> NoReturn:
    """At once: Ray's own shutdown would wait for the head. The cluster ends the actors of a driver that is gone."""
    print(cause, flush=True)
    os._exit(1)


if __name__ == "__main__":
    main(Channel(int(sys.argv[1])))
