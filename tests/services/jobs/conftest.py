import pytest

from pima_services.settings import Settings


@pytest.fixture
def settings(tmp_path):
    return Settings.load(home=tmp_path / "home", max_queued_jobs=3, job_attempts=2, worker_timeout_seconds=2)
