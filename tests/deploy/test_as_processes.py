"""The manifests' commands work, as processes on loopback. `make image` runs them in the image itself."""

import tempfile
from pathlib import Path

import pytest

from tests.support import deployment


@pytest.mark.parametrize("platform", [deployment.kubernetes, deployment.compose])
@pytest.mark.usefixtures("s3_prefix")
def test_a_job_trains_registers_and_clears(platform, s3_server, postgres_server):
    with tempfile.TemporaryDirectory(prefix="pima-", dir="/tmp") as folder:
        deployment.run_a_job(deployment.Machine(Path(folder)), platform(s3_server, postgres_server), platform.__name__)
