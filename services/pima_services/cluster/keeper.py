"""The process behind a `Node`: it starts Ray, answers on stdout, and kills all of it when stdin closes.

The system closes that pipe however the parent ends, so not even kill -9 leaves a process or a file behind.
"""

import json
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

OBJECT_STORE_BYTES = 512 << 20  # only the tasks in flight: results go through storage
SYSTEM_CONFIG = {
    "enable_metrics_collection": False,
    "task_events_report_interval_ms": 0,
    "worker_niceness": 0,  # Ray's 15 would leave little between real-time work and training, which adds 10
}


def main(folder: Path, join: str | None, cpus: int | None) -> NoReturn:
    answers = os.fdopen(os.dup(1), "w")
    with (folder / "keeper.log").open("w") as log:  # Ray's chatter is not for the user's terminal
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # when a supervisor signals all, the parent still needs Ray to unwind
    threading.Thread(target=_end_with_parent, args=(folder,)).start()
    try:
        node = _start(folder, join, cpus)
        answer = {"address": node.gcs_address}
    except Exception as error:
        answer = {"error": str(error) or type(error).__name__}
    with suppress(BrokenPipeError):
        print(json.dumps(answer), file=answers, flush=True)
    while True:
        signal.pause()  # Ray's processes share the fate of the thread that started them


def _start(folder: Path, join: str | None, cpus: int | None) -> Any:
    """What `ray start` does, less the dashboard, the autoscaler and the log monitor: each is a Python process."""
    from ray._private import node, parameter, services, utils

    if cpus is None:
        allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else sys.maxsize
        cpus = max(1, min(utils.get_num_cpus(), allowed))
    join = join and services.canonicalize_bootstrap_address(join)
    parameters = parameter.RayParams(
        gcs_address=join,
        node_ip_address=services.get_node_ip_address(join),
        num_cpus=cpus,
        num_gpus=0,
        object_store_memory=OBJECT_STORE_BYTES,
        temp_dir=str(folder),
        raylet_socket_name=str(folder / "raylet"),
        plasma_store_socket_name=str(folder / "plasma"),
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        webui="",
        _system_config=None if join else SYSTEM_CONFIG,
    )
    node.Node.start_api_server = lambda *_, **__: None  # without a dashboard, it only gathers usage statistics
    return node.Node(parameters, head=not join, shutdown_at_exit=False, ray_init_cluster=not join)


def _end_with_parent(folder: Path) -> NoReturn:
    sys.stdin.buffer.read()
    family: set[psutil.Process] = set()
    while newcomers := set(psutil.Process().children(recursive=True)) - family:
        family |= newcomers
        for process in newcomers:
            with suppress(psutil.Error):
                process.suspend()  # so that none starts another that we would miss
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    _wait_until_dead(family)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _wait_until_dead(processes: set[psutil.Process]) -> None:
    """Not until they are gone: in a container without an init, nobody collects orphans."""
    for process in processes:
        for _ in range(500):
            with suppress(psutil.TimeoutExpired):
                process.wait(timeout=0.01)
            try:
                if process.status() == psutil.STATUS_ZOMBIE:
                    break
            except psutil.Error:
                break


if __name__ == "__main__":
    order = json.loads(sys.argv[1])
    main(Path(order["folder"]), order["join"], order["cpus"])
