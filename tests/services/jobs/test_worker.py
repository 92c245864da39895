import signal
import subprocess
import sys

import pytest
import sqlalchemy as sa

from pima_services.jobs.job import JobConflictError, Kind, Status
from pima_services.jobs.queue import JobQueue
from pima_services.jobs.schedules import add_schedule, remove_schedule
from pima_services.jobs.worker import Worker
from pima_services.settings import Settings
from tests.services.jobs import scripted
from tests.services.jobs.scripted import events, order
from tests.support.waiting import eventually


def ended(queue, job_id):
    return eventually(lambda: (job := queue.job(job_id)).status.is_final and job)


class TestOneWorker:
    @pytest.fixture(scope="class")
    @classmethod
    def queue(cls, tmp_path_factory):
        settings = Settings.load(home=tmp_path_factory.mktemp("home"), job_attempts=2)
        with JobQueue(settings) as queue, Worker(queue, settings, scripted.perform):
            yield queue

    def test_a_job_reports_progress_and_runs_once(self, queue, tmp_path):
        queue.submit("once", order(tmp_path, hold=True))
        running = eventually(lambda: (job := queue.job("once")).progress and job.progress.done and job)
        assert (running.status, running.progress.stage, running.progress.total) == (Status.RUNNING, "holding", 10)
        (tmp_path / "go").touch()
        done = ended(queue, "once")
        assert (done.status, done.attempt, done.progress, done.error) == (Status.SUCCEEDED, 1, None, None)
        assert done.submitted_at <= done.started_at <= done.finished_at
        assert queue.submit("once", order(tmp_path, hold=True)) == (done, False)
        with pytest.raises(JobConflictError, match="already succeeded"):
            queue.cancel("once")
        assert events(tmp_path) == ["start", "end"]

    def test_bad_input_is_not_retried(self, queue, tmp_path):
        queue.submit("bad", order(tmp_path, bad=True))
        job = ended(queue, "bad")
        assert (job.status, job.error) == (Status.FAILED, 'wind.csv, line 14: "n/a" is not a number of MW')
        assert events(tmp_path) == ["start", "end"]

    def test_other_failures_are_retried_a_bounded_number_of_times(self, queue, tmp_path):
        queue.submit("passing", order(tmp_path / "passing", failures=1))
        queue.submit("lasting", order(tmp_path / "lasting", failures=2, cause="no answer at https://me:hunter2@db/"))
        passing, lasting = ended(queue, "passing"), ended(queue, "lasting")
        assert (passing.status, passing.attempt) == (Status.SUCCEEDED, 2)
        assert (lasting.status, lasting.attempt) == (Status.FAILED, 2)
        assert "no answer" in lasting.error
        assert "hunter2" not in lasting.error
        assert queue.retry("lasting").error is None
        assert ended(queue, "lasting").status == Status.SUCCEEDED

    def test_an_outage_is_waited_for_and_named_and_spends_no_attempt(self, queue, tmp_path):
        for name in ("patient", "unwanted"):
            queue.submit(name, order(tmp_path / name, outage=True))
        eventually(lambda: events(tmp_path / "patient").count("end") >= 2)  # as many as it has attempts
        job = queue.job("patient")
        assert (job.status, job.progress.stage) == (
            Status.RUNNING,
            "waiting for S3: no answer at https://me:***@store/",
        )
        assert queue.cancel("unwanted").status == Status.CANCELLED
        assert queue.waiting() == {"S3": 1}
        (tmp_path / "patient" / "go").touch()
        job = ended(queue, "patient")
        assert (job.status, job.attempt) == (Status.SUCCEEDED, 1)

    def test_cancelling_unwinds_the_work_and_it_can_be_retried(self, queue, tmp_path):
        queue.submit("long", order(tmp_path, hold=True))
        eventually(lambda: events(tmp_path))
        queue.cancel("long")
        eventually(lambda: "end" in events(tmp_path))
        assert queue.job("long").status == Status.CANCELLED
        (tmp_path / "go").touch()
        queue.retry("long")
        assert ended(queue, "long").status == Status.SUCCEEDED

    def test_clearing_does_not_wait_behind_training(self, queue, tmp_path):
        for name in ("first", "second"):
            queue.submit(name, order(tmp_path / "training", Kind.TRAIN, hold=True))
        eventually(lambda: events(tmp_path / "training"))
        queue.submit("urgent", order(tmp_path / "clearing"))
        assert ended(queue, "urgent").status == Status.SUCCEEDED
        assert [queue.job(name).status for name in ("first", "second")] == [Status.RUNNING, Status.QUEUED]
        (tmp_path / "training" / "go").touch()
        assert ended(queue, "second").status == Status.SUCCEEDED

    def test_nothing_is_stored_as_pickle(self, queue, tmp_path):
        queue.submit("good", order(tmp_path))
        queue.submit("wrong", order(tmp_path, bad=True))
        ended(queue, "good"), ended(queue, "wrong")
        with queue.database.engine.connect() as connection:
            for table in ("workflow_status", "operation_outputs", "workflow_events"):
                formats = connection.scalars(sa.text(f"SELECT DISTINCT serialization FROM {table}")).all()
                assert formats == ["portable_json"]


@pytest.mark.parametrize("fails_to_stop", [False, True])
def test_a_stopped_worker_hands_its_job_on_at_once(queue, settings, tmp_path, fails_to_stop):
    patient = settings.model_copy(update={"worker_timeout_seconds": 3600})
    queue.submit("long", order(tmp_path, hold=True, fails_to_stop=fails_to_stop))
    with Worker(queue, patient, scripted.perform):
        eventually(lambda: events(tmp_path))
    assert events(tmp_path) == ["start", "end"]
    (tmp_path / "go").touch()
    with Worker(queue, patient, scripted.perform) as successor:
        job = ended(queue, "long")
    assert (job.status, job.worker, job.attempt) == (Status.SUCCEEDED, successor.id, 1)


@pytest.fixture
def other_worker(queue, settings, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(settings.home))
    monkeypatch.setenv("PIMA_WORKER_TIMEOUT_SECONDS", str(settings.worker_timeout_seconds))
    with subprocess.Popen([sys.executable, scripted.__file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline() == b"ready\n"
        yield other
        other.kill()


def test_the_job_of_a_worker_that_never_returns_goes_to_another(queue, settings, other_worker, tmp_path):
    queue.submit("long", order(tmp_path, hold=True))
    eventually(lambda: events(tmp_path))
    other_worker.send_signal(signal.SIGKILL)
    other_worker.wait()
    (tmp_path / "go").touch()
    with Worker(queue, settings, scripted.perform) as survivor:
        job = ended(queue, "long")
    assert (job.status, job.worker) == (Status.SUCCEEDED, survivor.id)
    assert events(tmp_path) == ["start", "start", "end"]


def test_with_two_workers_each_tick_of_a_schedule_runs_once(queue, settings, other_worker, tmp_path):
    with Worker(queue, settings.model_copy(update={"worker_timeout_seconds": 3600}), scripted.perform):
        schedule = add_schedule(queue, "often", "* * * * * *", "Pacific/Auckland", {"folder": str(tmp_path)})
        eventually(lambda: len(queue.jobs(status=Status.SUCCEEDED)) >= 3)
        remove_schedule(queue, "often")
        finished = eventually(
            lambda: (
                (jobs := queue.jobs(status=Status.SUCCEEDED)) and len(jobs) == events(tmp_path).count("start") and jobs
            )
        )
    assert all(job.kind == Kind.TRAIN and job.id.startswith(f"{schedule.name}.") for job in finished)
    assert all(job.request["options"]["day"] > job.id.removeprefix("often.")[:10] for job in finished)
