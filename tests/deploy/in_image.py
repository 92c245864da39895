"""Runs the Kubernetes base's commands in the built image. `make image` runs this file; `make test` does not."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support import deployment

USER = 10001
PACKAGES = "import importlib.metadata as m; print(*(each.name.lower() for each in m.distributions()))"


def buildah(*arguments):
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


class Pods(deployment.Machine):
    """Each process runs in the container, on an empty disk of its own, as in a new pod."""

    def __init__(self, folder, container):
        super().__init__(folder)
        self.container = container
        folder.chmod(0o755)

    def contain(self, command, environment, disk):
        disk.chmod(0o777)
        environment = environment | {"XDG_CACHE_HOME": disk / "cache", "NUMBA_DEBUG_CACHE": "1"}
        variables = [f"--env={name}={value}" for name, value in environment.items()]
        options = ["--network=host", f"--volume={self.folder}:{self.folder}", *variables]
        return ["buildah", "run", *options, self.container, "--", *command], os.environ


@pytest.fixture(scope="module")
def container():
    """Its user can write nowhere in it, as with the base's read-only root."""
    name = buildah("from", "--pull-never", os.environ["IMAGE"])
    try:
        buildah("run", "--user=0", name, "--", "chmod", "a-w", "/home/pima", "/var/lib/pima", "/var/tmp")
        yield name
    finally:
        buildah("rm", name)


def test_it_runs_as_its_own_user_without_cuda_or_pips_settings(container):
    assert buildah("run", container, "--", "id", "-u") == str(USER)
    packages = buildah("run", container, "--", "python", "-c", PACKAGES).split()
    assert "torch" in packages
    assert [name for name in packages if name.startswith(("nvidia", "cuda", "triton"))] == []
    assert re.findall(r"\bPIP_\w+", buildah("inspect", "--type=image", os.environ["IMAGE"])) == []


@pytest.mark.usefixtures("s3_prefix")
def test_a_queued_job_goes_through_ray_to_s3_and_compiles_nothing(container, s3_server, postgres_server):
    with tempfile.TemporaryDirectory(prefix="pima-", dir="/tmp") as name:
        folder = Path(name)
        deployment.run_a_job(Pods(folder, container), deployment.kubernetes(s3_server, postgres_server), "image")
        assert {path.stat().st_uid for path in folder.glob("*/cache")} == {USER}
        logs = [path for path in folder.rglob("*") if path.name == "log" or path.suffix in (".out", ".log")]
        said = "".join(path.read_text(errors="replace") for path in logs if path.is_file())
    assert "[cache] data loaded" in said
    assert "[cache] data saved" not in said
