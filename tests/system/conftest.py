"""One stack for all these tests: `pima serve` on real S3 (over HTTPS), PostgreSQL, MLflow and two Ray nodes."""

from contextlib import contextmanager, suppress

import psutil
import pyarrow.dataset
import pyarrow.fs
import pytest

from pima_services.storage import locate
from tests.support.grids import windy_triangle
from tests.support.runs import result_files
from tests.support.service import Service
from tests.support.tls_proxy import TlsProxy
from tests.support.waiting import eventually

TOKEN = "the-token-of-the-system-tests"
SHARDS, SHARD_SIZE = 24, 250


class Stack:
    """The API, with its own worker. Its roots are an S3 prefix and a folder."""

    def __init__(self, folder, prefix, environment):
        self.folder, self.root = folder, locate(prefix)
        size = {"sample": SHARDS * SHARD_SIZE, "shard_size": SHARD_SIZE}
        self.job = {"kind": "clear", "source": "triangle.m", "workers": 1, **size}
        self.train_job = {"kind": "train", "source": "triangle.m", "samples": 100, "max_epochs": 20}
        self.environment = environment | {
            "PIMA_HOME": str(folder / "home"),
            "PIMA_API_TOKEN": TOKEN,
            "PIMA_STORAGE_ROOTS": f"{prefix},{folder / 'disk'}",
            "PIMA_SAMPLES": f"{prefix}/samples",
            "PIMA_LOG_FORMAT": "json",
            "PIMA_JOB_ATTEMPTS": "2",
            "PIMA_S3_PATIENCE_SECONDS": "0.5",
            "PIMA_WORKER_TIMEOUT_SECONDS": "3",
            "PIMA_CHAMPION_REFRESH_SECONDS": "0.2",
        }
        self.api = Service(["serve"], self.environment, folder)
        self.client = self.api.client(TOKEN)
        (self.root / "triangle.m").write(windy_triangle().text().encode())

    def submit(self, key, **changes):
        self.client.submit(key, **self.job | changes)

    def waits_for(self, key, server):
        def stage():
            job = self.client.job(key)
            assert job["status"] in ("queued", "running"), job
            return job["progress"]["stage"] if job["progress"] else ""

        eventually(lambda: stage().startswith(f"waiting for {server}: "), every=0.2)

    def run(self, key):
        return self.root / "runs" / key

    @contextmanager
    def mid_run(self, run, writers):
        """Hold a run's writers still once it has some parts, so that a fault in the block cannot come too late."""
        eventually(lambda: len(list((run / "scenarios").files())) >= 3, seconds=600, every=0.04)
        held = writers()
        try:
            for process in held:
                process.suspend()
            assert held
            assert len(list((run / "scenarios").files())) < SHARDS
            yield held
        finally:
            for process in held:
                with suppress(psutil.NoSuchProcess):
                    process.resume()


@pytest.fixture(scope="module")
def s3_proxy(s3_server, tmp_path_factory):
    with TlsProxy(s3_server.url, tmp_path_factory.mktemp("tls")) as proxy:
        yield proxy


@pytest.fixture(scope="module")
def stack(tmp_path_factory, s3_server, s3_proxy, postgres_server, mlflow_server, ray_cluster):
    environment = s3_server.environment | s3_proxy.environment | mlflow_server.environment | ray_cluster.environment
    environment["PIMA_DATABASE_URL"] = postgres_server.new_database()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in s3_server.environment.items():
            patch.setenv(name, value)
        stack = Stack(tmp_path_factory.mktemp("stack"), s3_server.new_prefix(), environment)
        with stack.api, stack.client:
            yield stack


@pytest.fixture(scope="module")
def training(stack):
    """The summary of a train job. An hour is warm in the synchronous route before it, to see it change models."""
    calm = stack.client.post("/v1/clear?source=triangle.m", json={"gen_3": [0], "gen_4": [0]})
    assert calm.headers["Pima-Model"] == "none"
    stack.client.submit("training", **stack.train_job)
    return stack.client.result("training")


@pytest.fixture(scope="module")
def undisturbed(stack, training):
    stack.submit("undisturbed", workers=2)
    return stack.client.result("undisturbed")


@pytest.fixture(scope="module")
def read_scenarios(s3_server):
    """Reads a run's rows with pyarrow alone."""

    def read(run):
        path, filesystem = f"{run}/scenarios", None
        if path.startswith("s3://"):
            keys = {"access_key": "AWS_ACCESS_KEY_ID", "secret_key": "AWS_SECRET_ACCESS_KEY"}
            keys = {option: s3_server.environment[name] for option, name in keys.items()}
            filesystem = pyarrow.fs.S3FileSystem(endpoint_override=s3_server.url, region="us-east-1", **keys)
        return pyarrow.dataset.dataset(path.removeprefix("s3://"), filesystem=filesystem).to_table()

    return read


@pytest.fixture(scope="module")
def assert_undisturbed(stack, undisturbed, read_scenarios):
    """Waits for a job, and checks that it holds each scenario once and the undisturbed run's very bytes."""
    expected = result_files(undisturbed["run"])

    def check(key):
        summary = stack.client.result(key)
        # Another model would give other last bits. So would an edit to the kernel while these tests run.
        assert summary["models"] == undisturbed["models"]
        ids = read_scenarios(summary["run"])["scenario"].to_pylist()
        assert ids == [str(number) for number in range(SHARDS * SHARD_SIZE)]
        found = result_files(summary["run"])
        assert [name for name in expected | found if found.get(name) != expected.get(name)] == []
        assert stack.client.job(key)["attempt"] == 1
        return summary

    return check
