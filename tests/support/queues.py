"""An empty queue for each test, without running DBOS's migrations each time."""

import shutil

import pytest

from pima_services.jobs.queue import JobQueue
from pima_services.settings import Settings


@pytest.fixture(scope="session")
def empty_queue(tmp_path_factory):
    home = tmp_path_factory.mktemp("queue")
    with JobQueue(Settings.load(home=home)):
        pass
    return home


@pytest.fixture
def queue(settings, empty_queue):
    shutil.copytree(empty_queue, settings.home, dirs_exist_ok=True)
    with JobQueue(settings) as queue:
        yield queue
