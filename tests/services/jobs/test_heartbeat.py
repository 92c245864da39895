import pytest

from pima_services.jobs.database import heartbeats
from pima_services.jobs.heartbeat import BEATS_PER_TIMEOUT, Heartbeat, live_workers
from pima_services.jobs.job import QueueUnavailableError


def known(queue):
    with queue.database.engine.connect() as connection:
        return sorted(connection.scalars(heartbeats.select()))


def test_only_a_silent_worker_is_given_up_and_only_after_the_timeout(queue):
    watcher, busy, silent = (Heartbeat(queue, name, 30) for name in ("watcher", "busy", "silent"))
    silent.beat()
    for _ in range(BEATS_PER_TIMEOUT):
        busy.beat()
        watcher.watch()
    assert known(queue) == ["busy", "silent", "watcher"]
    watcher.watch()
    assert known(queue) == ["busy", "watcher"]
    assert live_workers(queue, 3600) == 2


def test_an_outage_of_the_database_starts_the_count_again(queue):
    watcher = Heartbeat(queue, "watcher", 30)
    Heartbeat(queue, "other", 30).beat()
    for _ in range(BEATS_PER_TIMEOUT):
        watcher.watch()
    with queue.database.engine.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE pima_heartbeats RENAME TO away")
    with pytest.raises(QueueUnavailableError):
        watcher.watch()
    with queue.database.engine.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE away RENAME TO pima_heartbeats")
    for _ in range(BEATS_PER_TIMEOUT):
        watcher.watch()
    assert known(queue) == ["other", "watcher"]
