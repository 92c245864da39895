"""Runs the manifests' own commands, with their environment and the image's, as processes on loopback.

Only addresses and folders are changed: hosts become 127.0.0.1, ports become free ones, and each gets its own disk.
"""

import re
import secrets
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import httpx2
import pyarrow.parquet as pq
import pytest

from pima_services.storage import locate
from tests.support import manifests
from tests.support.grids import windy_triangle
from tests.support.processes import Server, answers, free_ports, program
from tests.support.servers import LoopbackNode
from tests.support.waiting import eventually

PORTS = (5000, 6379, 8000, 8001)
TOKEN = secrets.token_hex(16)

# `ray start --address` refuses to keep to loopback. So Ray only parses that command, and pima's own node joins instead.
RAY_WORKER = f"""
import signal, sys
from ray.scripts.scripts import start
from pima_services.cluster.node import Node
Node.ray_command = {LoopbackNode.ray_command!r}
node = Node(join=start.make_context("start", sys.argv[1:]).params["address"], cpus=1)
node.wait_until_ready()
signal.pause()
"""


@pytest.fixture
def kubernetes(s3_server, postgres_server):
    mlflow_database = postgres_server.new_database().replace("postgresql:", "postgresql+psycopg:")
    return manifests.kubernetes_containers(
        {
            "pima": {
                "api-token": TOKEN,
                "database-url": postgres_server.new_database(),
                "mlflow-database-url": mlflow_database,
            },
            "pima-ray": {"auth_token": secrets.token_hex(16)},
            "pima-s3": s3_server.environment,
        }
    )


@pytest.fixture
def compose(s3_server, postgres_server):
    containers = manifests.compose_containers(
        {
            "PIMA_API_TOKEN": TOKEN,
            "POSTGRES_PASSWORD": "password",
            "RAY_AUTH_TOKEN": "ray-" + secrets.token_hex(16),
            "S3_SECRET_KEY": s3_server.environment["AWS_SECRET_ACCESS_KEY"],
        }
    )
    servers = {
        f"//pima:password@postgres:5432/{name}": postgres_server.new_database().removeprefix("postgresql:")
        for name in ("pima", "mlflow")
    } | {"http://s3:8333": s3_server.url}
    for container in containers.values():
        for name in container.environment:
            for there, here in servers.items():
                container.environment[name] = container.environment[name].replace(there, here)
    return containers


class Machine:
    """Stands in for the containers' network and disks."""

    def __init__(self, folder):
        self.folder = folder
        self.ports = dict(zip(PORTS, free_ports(len(PORTS)), strict=True))

    def here(self, text):
        text = re.sub(r"0\.0\.0\.0|\b(mlflow|ray-head|ray-head-svc)(?=:\d)", "127.0.0.1", text)
        return re.sub(r"(?<=[:=])\d{4}\b", lambda port: str(self.ports.get(int(port[0]), port[0])), text)

    def process(self, name, container):
        disk = self.folder / name
        (disk / "home").mkdir(parents=True)
        (disk / "home/ray_bootstrap_config.yaml").write_text("{}")
        environment = {k: self.here(v) for k, v in (manifests.image_environment() | container.environment).items()}
        environment |= {"HOME": disk / "home", "PIMA_HOME": disk / "pima", "TMPDIR": disk, "MPLCONFIGDIR": disk / "mpl"}
        environment |= {
            "PATH": f"{Path(program('pima')).parent}:/usr/bin:/bin",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        environment["XDG_CACHE_HOME"] = Path.home() / ".cache"  # which saves compiling again
        command = [program(container.command[0]), *map(self.here, container.command[1:])]
        if name == "ray-head":
            command.append("--dashboard-agent-listen-port=0")
        if name == "ray-worker":
            command, container = [sys.executable, "-c", RAY_WORKER, *command[2:]], replace(container, probes=set())
        return Server(command, disk / "log", lambda: all(map(self.passes, container.probes)), env=environment, cwd=disk)

    def passes(self, probe):
        port, path = self.ports[probe[0]], probe[1]
        if path:
            return answers(f"http://127.0.0.1:{port}{path}")
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False


@contextmanager
def running(containers):
    with tempfile.TemporaryDirectory(prefix="pima-", dir="/tmp") as folder, ExitStack() as stack:
        machine = Machine(Path(folder))
        servers = {name: machine.process(name, container) for name, container in containers.items()}
        if job := servers.pop("bucket", None):
            subprocess.run(job.command, check=True, **job.options)
        for server in servers.values():
            stack.callback(server.stop)
        with ThreadPoolExecutor() as threads:
            others = [threads.submit(server.start) for name, server in servers.items() if not name.startswith("ray")]
            servers["ray-head"].start()
            servers["ray-worker"].start()
        for started in others:
            started.result()
        try:
            yield machine
        finally:  # pytest shows this if the test fails
            for name, server in servers.items():
                print(f"--- {name}, exit status {server.process.poll()}", server.log.read_text()[-3000:], sep="\n")


@pytest.mark.parametrize("platform", ["kubernetes", "compose"])
@pytest.mark.usefixtures("s3_prefix")
def test_a_job_trains_registers_and_clears(platform, request):
    containers = request.getfixturevalue(platform)
    root = locate(containers["api"].environment["PIMA_STORAGE_ROOTS"]) / platform
    (root / "case.m").write(windy_triangle().text().encode())
    order = {"kind": "clear", "source": f"{platform}/case.m", "sample": 50, "out": f"{platform}/run"}

    with running(containers) as machine, httpx2.Client(trust_env=False, timeout=60) as client:
        jobs, bearer = machine.here("http://0.0.0.0:8000/v1/jobs"), {"Authorization": f"Bearer {TOKEN}"}
        name = client.post(jobs, json=order, headers=bearer).raise_for_status().json()["id"]

        def ended():
            job = client.get(f"{jobs}/{name}", headers=bearer).json()
            return job if job["finished_at"] else None

        job = eventually(ended, seconds=600, every=0.5)
        assert (job["error"], job["status"]) == (None, "succeeded")
        registry = machine.here("http://mlflow:5000/api/2.0/mlflow/registered-models/search")
        [model] = client.get(registry).json()["registered_models"]

    assert job["result"]["models"] == [f"{model['name']}/1"]
    assert job["result"]["workers"] == 1
    assert sum(pq.read_table(part.location.open()).num_rows for part in (root / "run/scenarios").files()) == 50
    assert not locate("s3://pima/mlflow").is_empty()
