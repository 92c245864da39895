"""Real servers for tests, on loopback. Each starts when a test first asks for it, and ends with the session.

Every server has `.environment`, the variables that point pima at it. A test that stops one starts it again.
"""

import os
import re
import secrets
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from pima_services import cluster
from pima_services.cluster.node import Node
from pima_services.isolation import BOTO3, MLFLOW, isolate_ray
from pima_services.storage import locate
from tests.support.processes import Server, answers, free_ports, is_alive, program
from tests.support.programs import installed, postgresql


class S3Server(Server):
    """SeaweedFS, with one bucket. It checks signatures."""

    bucket = "pima"

    def __init__(self, folder):
        weed = installed("weed")
        usage = subprocess.run([weed, "server", "-h"], capture_output=True, text=True).stderr
        catalogues = re.findall(r"-s3\.port\.(?:iceberg|lance)\b", usage)  # each on a fixed port, where it exists
        services = [f"{name}.port{kind}" for name in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
        ports = dict(zip(services, free_ports(len(services)), strict=True))
        self._ports = ports.values()
        self.url = f"http://127.0.0.1:{ports['s3.port']}"
        self.environment = BOTO3 | {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "pima",
            "AWS_SECRET_ACCESS_KEY": secrets.token_hex(16),
        }
        command = [
            *(weed, "server", f"-dir={folder}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"),
            *("-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-master.electionTimeout=1s"),
            *("-volume.max=100", "-s3", *(f"{flag}=0" for flag in catalogues)),
            *(f"-{service}={port}" for service, port in ports.items()),
        ]
        super().__init__(command, folder / "log", self._stores_objects, env=os.environ | self.environment, cwd=folder)

    def stop(self):
        super().stop()
        for port in self._ports:
            for socket in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                socket.unlink()

    def client(self):
        import boto3
        from botocore.config import Config

        keys = self.environment["AWS_ACCESS_KEY_ID"], self.environment["AWS_SECRET_ACCESS_KEY"]
        config = Config(retries={"total_max_attempts": 1}, defaults_mode="legacy")
        return boto3.Session(*keys, region_name="us-east-1").client("s3", endpoint_url=self.url, config=config)

    def new_prefix(self):
        return f"s3://{self.bucket}/{secrets.token_hex(6)}"

    def _stores_objects(self):
        from botocore.exceptions import BotoCoreError, ClientError

        if not answers(f"{self.url}/healthz"):
            return False
        client = self.client()
        with suppress(BotoCoreError, ClientError):
            client.create_bucket(Bucket=self.bucket)
        with suppress(BotoCoreError, ClientError):
            for _ in range(2):  # SeaweedFS 4.18 takes one write at once, and the next when it has been up for 15 s
                client.put_object(Bucket=self.bucket, Key="ready", Body=b"yes")
            return True
        return False


class PostgresServer(Server):
    """PostgreSQL refuses to run as root, so root runs it as nobody."""

    def __init__(self, folder):
        user, data = "nobody" if os.geteuid() == 0 else None, folder / "data"
        if user:
            shutil.chown(folder, user)
        initialise = [postgresql("initdb"), "--auth=trust", "--encoding=utf8", "--no-sync", "-U", "postgres", data]
        subprocess.run(initialise, check=True, capture_output=True, user=user, cwd=folder)
        (self.port,) = free_ports(1)
        self.url = self._url("postgres")
        self.environment = {"PIMA_DATABASE_URL": self.url}
        command = [postgresql("postgres"), "-D", data, "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        command += ["-N", "300", "-F"]  # no fsync: tests kill the process, not the machine
        super().__init__(command, folder / "log", lambda: self._runs("SELECT 1"), user=user, cwd=folder)

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(6)}"
        assert self._runs(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def _runs(self, statement):
        import psycopg

        with suppress(psycopg.OperationalError), psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(statement)
            return True
        return False


class MlflowServer(Server):
    """On SQLite, serving its own artifacts."""

    def __init__(self, folder):
        (port,) = free_ports(1)
        self.url = f"http://127.0.0.1:{port}"
        self.environment = {"MLFLOW_TRACKING_URI": self.url}
        command = [
            *(program("mlflow"), "server", "--host=127.0.0.1", f"--port={port}", "--workers=1"),
            *(f"--backend-store-uri=sqlite:///{folder}/mlflow.db", f"--artifacts-destination={folder}/artifacts"),
        ]
        environment = os.environ | MLFLOW | BOTO3
        super().__init__(command, folder / "log", lambda: answers(f"{self.url}/health"), env=environment, cwd=folder)


class LoopbackNode(Node):
    """A node that can join a cluster on loopback."""

    ray_command = (str(Path(__file__).with_name("loopback_ray.py")),)


class RayCluster:
    """A head and a second node, with one CPU each. `stop` kills the second, or both; `start` replaces what is gone."""

    def __init__(self):
        isolate_ray()
        (self._port,) = free_ports(1)
        self.address = f"127.0.0.1:{self._port}"
        self.head = self.second = None
        self.environment = {"RAY_ADDRESS": self.address} | {
            name: os.environ[name] for name in ("RAY_AUTH_MODE", "RAY_AUTH_TOKEN")
        }

    def start(self):
        if self.head is None:
            self.head = Node(cpus=1, port=self._port)
            self.head.wait_until_ready()
        if self.second is None:
            self.second = LoopbackNode(join=self.address, cpus=1)
            self.second.wait_until_ready()

    def stop(self, *, head=False):
        if head and self.head is not None:
            self.head.stop()
            self.head = None
        if self.second is not None:
            self.second.stop()
            self.second = None

    def workers(self, node=None):
        """The processes of pima's actors, on one node or both."""
        nodes = [node] if node else filter(None, [self.head, self.second])
        return [worker for each in nodes for worker in ray_workers(each.keeper.pid)]


def ray_workers(pid):
    """The processes of pima's actors that descend from a process."""
    workers = []
    for process in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error):
            if is_alive(process) and "".join(process.cmdline()).startswith("ray::PimaWorker"):
                workers.append(process)
    return workers


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture(scope="session")
def postgres_server():
    with tempfile.TemporaryDirectory(prefix="pima-postgres-", dir="/tmp") as folder, PostgresServer(Path(folder)) as it:
        yield it


@pytest.fixture(scope="session")
def mlflow_server(tmp_path_factory):
    with MlflowServer(tmp_path_factory.mktemp("mlflow")) as server:
        yield server


@pytest.fixture(scope="session")
def ray_cluster():
    nodes = RayCluster()
    try:
        nodes.start()
        yield nodes
    finally:
        cluster.disconnect()
        nodes.stop(head=True)


@pytest.fixture
def local_ray(monkeypatch):
    """This process's own Ray, which stays up for the tests that follow."""
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    connection = cluster.connect(None)
    connection.wait_until_ready()
    return connection


@pytest.fixture
def s3_prefix(s3_server, monkeypatch):
    """An empty s3:// prefix, as text, with the AWS variables set."""
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    return s3_server.new_prefix()


@pytest.fixture(params=["folder", "s3"])
def any_storage(request, tmp_path):
    """An empty Location: the test runs once on a folder and once on S3."""
    return locate(tmp_path / "storage" if request.param == "folder" else request.getfixturevalue("s3_prefix"))
