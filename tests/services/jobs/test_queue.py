from concurrent.futures import ThreadPoolExecutor

import pytest

from pima_core.errors import InputError
from pima_services.jobs.database import FORMAT_VERSION, queue_format
from pima_services.jobs.job import (
    JobConflictError,
    Kind,
    Order,
    QueueFullError,
    QueueUnavailableError,
    Status,
    UnknownJobError,
    job_id,
)
from pima_services.jobs.queue import JobQueue
from pima_services.settings import Settings

CLEAR = Order(kind=Kind.CLEAR, request={"source": "a.m"})
TRAIN = Order(kind=Kind.TRAIN, request={"source": "a.m"})


def test_a_job_waits_for_a_worker_and_outlives_the_connection(settings):
    with JobQueue(settings) as queue:
        queue.submit("a", CLEAR)
    with JobQueue(settings) as queue:
        job = queue.job("a")
    assert (job.status, job.kind, job.request, job.attempt) == (Status.QUEUED, Kind.CLEAR, CLEAR.request, 0)


def test_one_key_from_many_clients_makes_one_job(settings):
    def submit(_):
        with JobQueue(settings) as queue:  # they also race to create the database
            return queue.submit("a", CLEAR)[1]

    with ThreadPoolExecutor(4) as threads:
        assert sorted(threads.map(submit, range(4))) == [False, False, False, True]


@pytest.mark.parametrize("other", [TRAIN, Order(kind=Kind.CLEAR, request={"source": "b.m"})])
def test_a_key_reused_for_another_request_is_refused(queue, other):
    queue.submit("a", CLEAR)
    with pytest.raises(JobConflictError, match="different request"):
        queue.submit("a", other)
    assert [(job.kind, job.request) for job in queue.jobs()] == [(Kind.CLEAR, CLEAR.request)]


@pytest.mark.parametrize("key", ["", "../a", "a/b", ".a", "a b", "a\n", "x" * 129])
def test_a_key_must_be_safe_as_a_folder_name(key):
    with pytest.raises(InputError, match="idempotency key"):
        job_id(key)


def test_a_full_queue_refuses_only_new_jobs_of_its_kind(queue):
    for name in "abc":
        queue.submit(name, CLEAR)
    with pytest.raises(QueueFullError):
        queue.submit("d", CLEAR)
    assert not queue.submit("a", CLEAR)[1]
    assert queue.submit("t", TRAIN)[1]
    queue.cancel("a")
    assert queue.submit("d", CLEAR)[1]
    with pytest.raises(QueueFullError):
        queue.retry("a")


def test_listing_and_counting(queue):
    for name, order in [("a", CLEAR), ("b", TRAIN), ("c", CLEAR)]:
        queue.submit(name, order)
    queue.cancel("c")
    assert [job.id for job in queue.jobs()] == ["c", "b", "a"]
    assert [job.id for job in queue.jobs(limit=1, offset=1)] == ["b"]
    assert [job.id for job in queue.jobs(kind=Kind.CLEAR, status=Status.QUEUED)] == ["a"]
    assert {key: count for key, count in queue.counts().items() if count} == {
        (Kind.CLEAR, Status.QUEUED): 1,
        (Kind.CLEAR, Status.CANCELLED): 1,
        (Kind.TRAIN, Status.QUEUED): 1,
    }


def test_only_a_failed_or_cancelled_job_is_retried(queue):
    queue.submit("a", CLEAR)
    with pytest.raises(JobConflictError):
        queue.retry("a")
    assert queue.cancel("a").status == queue.cancel("a").status == Status.CANCELLED
    assert queue.retry("a").status == Status.QUEUED
    with pytest.raises(UnknownJobError):
        queue.retry("b")


def test_a_newer_format_is_refused(queue, settings):
    with queue.database.engine.begin() as connection:
        connection.execute(queue_format.update().values(version=FORMAT_VERSION + 1))
    with pytest.raises(InputError, match="upgrade pima"):
        JobQueue(settings)


@pytest.mark.parametrize(
    ("url", "refusal"),
    [
        ("postgresql://pima:hunter2@/queue?host={folder}", QueueUnavailableError),  # no server has a socket there
        ("mysql://pima:hunter2@db/queue", InputError),
        ("hunter2", InputError),
    ],
)
def test_an_unusable_database_is_named_without_its_password(url, refusal, tmp_path):
    with pytest.raises(refusal) as caught:
        JobQueue(Settings.load(database_url=url.format(folder=tmp_path)))
    assert "hunter2" not in str(caught.value)
