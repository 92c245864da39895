import pytest

from pima_services.jobs.queue import JobQueue
from pima_services.settings import Settings


@pytest.fixture
def settings(tmp_path):
    return Settings.load(home=tmp_path / "home", max_queued_jobs=3, job_attempts=2, worker_timeout_seconds=2)


@pytest.fixture
def queue(settings):
    with JobQueue(settings) as queue:
        yield queue
