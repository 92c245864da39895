"""A Ray node of our own, which cannot outlive this process."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pima_core.errors import PimaError
from pima_services.isolation import private_ray_home

THREAD_LIMITS = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
"""A worker has one CPU. PyTorch and Arrow follow OMP_NUM_THREADS."""

_LONGEST_TEMPORARY_FOLDER = 70  # bytes; Ray's sockets go below it, and the path of a socket may have 103


class ClusterError(PimaError):
    """Ray could not be started or reached, or could not keep a worker alive."""


class Node:
    """Starts a head node, or with `join` a node of that cluster, by way of a keeper process (see `keeper`).

    Ray's processes would otherwise die with the thread that started them, and need this process's HOME changed.
    """

    def __init__(self, join: str | None = None, cpus: int | None = None) -> None:
        self.folder = _short_folder()
        environment = os.environ | THREAD_LIMITS | private_ray_home(self.folder)
        environment.pop("RAY_ADDRESS", None)
        order = json.dumps({"folder": str(self.folder), "join": join, "cpus": cpus})
        self.keeper = subprocess.Popen(
            [sys.executable, "-P", "-m", "pima_services.cluster.keeper", order],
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
        self.keeper.wait()


def _short_folder() -> Path:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    usable = Path(parent).is_dir() and len(os.fsencode(Path(parent).absolute())) <= _LONGEST_TEMPORARY_FOLDER
    return Path(tempfile.mkdtemp(prefix="pima-ray-", dir=parent if usable else "/tmp")).absolute()
