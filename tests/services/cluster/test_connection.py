"""Whole processes that start Ray or join it."""

import ipaddress
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from pima_services.cluster import ClusterError, ClusterUnavailableError, Pool, connect
from pima_services.cluster.actor import give_way
from pima_services.settings import Settings
from tests.support.processes import free_ports, is_alive, kill_family
from tests.support.servers import ray_workers
from tests.support.waiting import eventually

DRIVER = """
import signal, sys, time
from pima_services.cluster import Pool

signal.signal(signal.SIGINT, lambda *_: sys.exit(130))
signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
with Pool(lambda: time.sleep) as pool:
    for _ in pool.map([0, 600]):
        print("working", flush=True)
"""


@contextmanager
def driver(temporary_folder):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    with subprocess.Popen(
        [sys.executable, "-c", DRIVER],
        env=environment | {"TMPDIR": str(temporary_folder), "PIMA_WORKERS": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_family(process.pid)


def family_of(process):
    return psutil.Process(process.pid).children(recursive=True)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=lambda ending: ending.name)
def test_no_process_or_file_outlives_the_driver(tmp_path, ending):
    """realtime's tests send SIGINT to `pima clear`."""
    too_long_for_a_socket = tmp_path / ("long" * 40)
    too_long_for_a_socket.mkdir()
    with driver(too_long_for_a_socket) as process:
        assert process.stdout.readline() == "working\n"
        family = family_of(process)
        [folder] = [Path(member.environ()["HOME"]) for member in family if member.name() == "raylet"]
        assert (folder / "ray_bootstrap_config.yaml").exists()
        assert len(ray_workers(process.pid)) == 1
        listeners = [c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"]
        assert listeners
        assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in listeners)
        os.killpg(process.pid, ending)
        process.wait()
        if ending == signal.SIGKILL:
            eventually(lambda: not any(map(is_alive, family)))
        assert not any(map(is_alive, family))
        assert not folder.exists()
        assert process.stderr.read() == ""


def test_ctrl_c_while_ray_is_starting_leaves_nothing(tmp_path):
    with driver(tmp_path) as process:
        eventually(lambda: len(family_of(process)) >= 3)
        family = family_of(process)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 130
        assert not any(map(is_alive, family))
        assert process.stderr.read() == ""


def test_small_work_and_no_work_do_not_load_ray():
    script = """
import sys
from pima_services.cluster import Pool
print(list(Pool(lambda: abs, in_process=True).map([-1])), list(Pool(lambda: abs).map([])), "ray" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[(-1, 1)] [] False\n"


def test_an_address_where_nothing_listens_is_reported():
    address = f"127.0.0.1:{free_ports(1)[0]}"
    with pytest.raises(ClusterUnavailableError, match=f"no Ray cluster answers at {address}"):
        list(Pool(lambda: abs, Settings.load(ray_address=address)).map([1]))


def test_ray_still_has_the_two_options_that_it_does_not_promise():
    """pyproject.toml pins Ray's minor version for them."""
    import ray
    from ray.scripts.scripts import start

    assert "_temp_dir" in ray.init.__doc__
    assert "no_monitor" in [option.name for option in start.params]


def test_a_wrong_token_is_not_an_outage(ray_cluster, monkeypatch):
    connect(f"127.0.0.1:{free_ports(1)[0]}")  # in place of any connection that has the right one
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
    with pytest.raises(ClusterError, match="cannot join") as caught:
        connect(ray_cluster.address).wait_until_ready()
    assert not isinstance(caught.value, ClusterUnavailableError)


@pytest.mark.skipif(not hasattr(os, "SCHED_IDLE"), reason="only Linux has the idle class")
def test_training_gives_way_under_rays_default_niceness_too():
    def scheduling():
        give_way(15)  # on Linux this holds for one thread
        return os.getpriority(os.PRIO_PROCESS, 0), os.sched_getscheduler(0)

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(scheduling).result() == (19, os.SCHED_IDLE)


def test_work_spreads_over_two_nodes_and_survives_losing_one(ray_cluster):
    def tasks():
        while not (lost and len(pids) > 2):
            drawn.append(len(drawn))
            yield drawn[-1]

    drawn, done, pids, lost = [], [], set(), False
    settings = Settings.load(ray_address=ray_cluster.address, workers=2)
    with Pool(lambda: lambda _: (time.sleep(0.05), os.getpid())[1], settings) as pool:
        for task, pid in pool.map(tasks()):
            done.append(task)
            pids.add(pid)
            if len(pids) == 2 and not lost:
                assert len(ray_cluster.workers(ray_cluster.second)) == 1
                ray_cluster.stop()
                ray_cluster.start()
                lost = True
    assert sorted(done) == drawn


def test_a_machine_without_a_node_of_the_cluster_joins_through_its_own(ray_cluster):
    script = """
import os, psutil
from pima_services.cluster import Pool, connection
from tests.support.servers import LoopbackNode
connection.is_loopback, connection.Node = lambda _: False, LoopbackNode  # as if the head were elsewhere
with Pool(lambda: lambda _: (os.getpid(), os.environ.get("AWS_SECRET_ACCESS_KEY"))) as pool:
    [(_, (pid, key))] = pool.map([0])
    family = psutil.Process().children(recursive=True)
    print("raylet" in [child.name() for child in family], pid in [child.pid for child in family], key == "ours")
"""
    environment = os.environ | ray_cluster.environment | {"AWS_SECRET_ACCESS_KEY": "ours"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) == "True False False\n"
