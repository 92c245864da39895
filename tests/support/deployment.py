"""Runs the manifests' own commands, with their environment and the image's, as processes on loopback.

Only addresses and folders are changed: hosts become 127.0.0.1, ports become free ones, and each gets its own disk.
"""

import re
import secrets
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pyarrow.parquet as pq

from pima_services.storage import locate
from tests.support import manifests
from tests.support.grids import windy_triangle
from tests.support.processes import Server, answers, free_ports
from tests.support.service import Client
from tests.support.waiting import eventually

PORTS = (5000, 6379, 6380, 8000, 8001)
TOKEN = secrets.token_hex(16)
LOOPBACK_RAY = Path(__file__).with_name("loopback_ray.py").read_text()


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
        disk.mkdir()
        environment = {variable: self.here(value) for variable, value in container.environment.items()}
        environment |= {"PIMA_HOME": disk / "pima", "TMPDIR": disk, "MPLCONFIGDIR": disk / "matplotlib"}
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
        command = list(map(self.here, container.command))
        if name.startswith("ray"):
            command += ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
        if name == "ray-worker":
            command = ["python", "-c", LOOPBACK_RAY, *command[1:], "--num-cpus=1"]
        command, environment = self.contain(command, environment, disk)
        return Server(command, disk / "log", lambda: all(map(self.passes, container.probes)), env=environment, cwd=disk)

    def contain(self, command, environment, disk):
        """The command and environment to start, with what the image would provide."""
        (disk / "home").mkdir()
        (disk / "home/ray_bootstrap_config.yaml").write_text("{}")
        here = {"HOME": disk / "home", "PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin"}
        here["XDG_CACHE_HOME"] = Path.home() / ".cache"  # which saves compiling again
        return command, manifests.image_environment() | environment | here

    def passes(self, probe):
        port, path = self.ports[probe[0]], probe[1]
        if path:
            return answers(f"http://127.0.0.1:{port}{path}")
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False


@contextmanager
def running(machine, containers):
    with ExitStack() as stack:
        servers = {name: machine.process(name, container) for name, container in containers.items()}
        for step in [servers.pop(name) for name in ("bucket", "migrate") if name in servers]:
            subprocess.run(step.command, check=True, **step.options)
        for server in servers.values():
            stack.callback(server.stop)
        with ThreadPoolExecutor() as threads:
            others = [threads.submit(server.start) for name, server in servers.items() if not name.startswith("ray")]
            servers["ray-head"].start()
            # Its port opens before it has joined itself. A platform would restart a worker that gave up meanwhile.
            eventually(lambda: "Ray runtime started" in servers["ray-head"].log.read_text(), seconds=180, every=0.2)
            servers["ray-worker"].start()
        for started in others:
            started.result()
        try:
            yield
        finally:  # pytest shows this if the test fails
            for name, server in servers.items():
                print(f"--- {name}, exit status {server.process.poll()}", server.log.read_text()[-3000:], sep="\n")


def run_a_job(machine, containers, folder):
    """Through the API, train and clear in a folder of the storage root, and check what was stored."""
    root = locate(containers["api"].environment["PIMA_STORAGE_ROOTS"]) / folder
    (root / "case.m").write(windy_triangle().text().encode())

    with running(machine, containers), Client(machine.here("http://0.0.0.0:8000"), TOKEN) as client:
        client.submit("train", kind="train", source=f"{folder}/case.m", samples=40, max_epochs=3, workers=1)
        client.result("train")
        client.submit("clear", kind="clear", source=f"{folder}/case.m", sample=50, out=f"{folder}/run")
        summary = client.result("clear")
        registry = machine.here("http://mlflow:5000/api/2.0/mlflow/registered-models/search")
        [model] = client.get(registry).json()["registered_models"]

    assert summary["models"] == [f"{model['name']}/1"]
    assert summary["workers"] == 1
    assert sum(pq.read_table(part.location.open()).num_rows for part in (root / "run/scenarios").files()) == 50
    assert not locate("s3://pima/mlflow").is_empty()
