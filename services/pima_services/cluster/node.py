"""A Ray node of our own, which cannot outlive this process."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path

from pima_services.cluster.errors import ClusterError
from pima_services.isolation import private_ray_home

THREAD_LIMITS = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
"""A worker has one CPU. PyTorch and Arrow follow OMP_NUM_THREADS."""

_EVERY_NODE = (
    "--block",
    "--num-gpus=0",
    f"--object-store-memory={512 << 20}",  # only the tasks in flight: results go through storage
    "--include-log-monitor=false",
    *(f"--{port}-port=0" for port in ("min-worker", "max-worker", "dashboard-agent-listen")),
)
_SETTINGS = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_worker_niceness": "0",  # not 15: clearing is what the user waits for
}
_LONGEST_TEMPORARY_FOLDER = 25  # bytes; Ray's sockets go below it, and the path of a socket may have 103


class Node:
    """Runs `ray start` for a head on `port`, or with `join` for a node of that cluster, by way of a `keeper`."""

    ray_command: tuple[str, ...] = ("-m", "ray.scripts.scripts")  # `ray` itself may not be on the PATH

    def __init__(self, join: str | None = None, cpus: int | None = None, port: int = 0) -> None:
        self.folder = _short_folder()
        environment = _SETTINGS | os.environ | THREAD_LIMITS | private_ray_home(self.folder)
        environment.pop("RAY_ADDRESS", None)
        role = [f"--address={join}"] if join else _head_flags(port)
        role += [f"--num-cpus={_allowed_cpus() if cpus is None else cpus}", f"--temp-dir={self.folder}"]
        python = [sys.executable, "-P"]
        start = [*python, *self.ray_command, "start", *role, *_EVERY_NODE]
        self.keeper = subprocess.Popen(
            [*python, Path(__file__).with_name("keeper.py"), self.folder, *start],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for us to handle
        )

    def wait_until_ready(self) -> str:
        """The address of the cluster's head, once this node is part of it."""
        assert self.keeper.stdout is not None
        with self.keeper.stdout as pipe:
            answer = json.loads(pipe.readline() or '{"error": "it was stopped"}')
        if "error" in answer:
            raise ClusterError(f"Ray did not start: {answer['error']}")
        return str(answer["address"])

    def stop(self) -> None:
        """Kill every process of the node, and remove its files."""
        assert self.keeper.stdin is not None
        self.keeper.stdin.close()
        if self.keeper.returncode is None and self.keeper.wait() != 0:  # the keeper itself was killed
            with suppress(ProcessLookupError):
                os.killpg(self.keeper.pid, signal.SIGKILL)
            shutil.rmtree(self.folder, ignore_errors=True)


def check_reachable(address: str) -> None:
    """Raise OSError unless something listens there. Ray itself would try for minutes, in silence."""
    socket.create_connection(_host_and_port(address), timeout=10).close()


def is_loopback(address: str) -> bool:
    try:
        host, _ = _host_and_port(address)
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host.strip("[]"), int(port)


def _head_flags(port: int) -> list[str]:
    flags = ["--head", f"--port={port}", "--include-dashboard=false", "--no-monitor"]
    if find_spec("grpc"):  # then a head always has a client server, by default on a port that another head may hold
        with socket.create_server(("127.0.0.1", 0)) as free:
            flags.append(f"--ray-client-server-port={free.getsockname()[1]}")
    return flags


def _allowed_cpus() -> int:
    """Within the limits of `taskset`, which Ray overlooks, and of a container, which Ray may round down to none."""
    import joblib

    return int(joblib.cpu_count())


def _short_folder() -> Path:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    usable = Path(parent).is_dir() and len(os.fsencode(Path(parent).absolute())) <= _LONGEST_TEMPORARY_FOLDER
    return Path(tempfile.mkdtemp(prefix="pima-", dir=parent if usable else "/tmp")).absolute()
