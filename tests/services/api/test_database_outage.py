"""The API and a worker while PostgreSQL is away."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from fastapi import FastAPI
from fastapi.testclient import TestClient

from pima_services.api.app import create_app
from pima_services.api.probes import probe_routes
from pima_services.jobs.job import Status
from pima_services.jobs.queue import JobQueue
from pima_services.jobs.schedules import TICK_WORKFLOW, Schedule
from pima_services.jobs.worker import Worker
from pima_services.settings import Settings
from tests.services.jobs import scripted
from tests.support.waiting import eventually


def assert_serves_without_jobs(api):
    ready = api.get("/readyz")
    assert (ready.status_code, ready.json()["status"]) == (200, "degraded")
    assert api.get("/v1/runs").json() == []
    assert len(api.post("/v1/clear?source=triangle.m", json={"gen_3": [0], "gen_4": [0]}).json()["cost"]) == 1
    assert "pima_queue_up 0" in api.get("/metrics").text


def test_they_start_during_an_outage_and_catch_up_after_it(postgres_server, settings, tmp_path):
    url = postgres_server.new_database()
    settings = Settings.load(database_url=url, storage_roots=settings.storage_roots, worker_timeout_seconds=1)
    missed = datetime.now(UTC) - timedelta(minutes=2)
    cron = f"{missed.minute} {missed.hour} * * *"
    request = {"folder": str(tmp_path)}
    daily = Schedule(name="daily", cron=cron, time_zone="UTC", request=request, created_at=missed - timedelta(hours=1))
    with JobQueue(settings) as queue:
        context = daily.model_dump(mode="json")
        queue.client.create_schedule(schedule_name="daily", workflow_name=TICK_WORKFLOW, schedule=cron, context=context)
    postgres_server.stop()
    try:
        with (
            JobQueue(settings, required=False) as queue,
            Worker(queue, settings, scripted.perform),
            TestClient(create_app(queue, settings, "token"), headers={"Authorization": "Bearer token"}) as api,
            TestClient(FastAPI(routes=probe_routes(queue, needs_queue=True).routes)) as worker,
        ):
            assert_serves_without_jobs(api)
            assert [api.get("/v1/jobs").status_code, worker.get("/readyz").status_code] == [503, 503]
            postgres_server.start()
            [job] = eventually(lambda: queue.jobs(status=Status.SUCCEEDED))
            assert job.id == daily.job_at(missed.replace(second=0))[0]
            assert api.get("/readyz").json() == worker.get("/readyz").json() == {"status": "ok"}
    finally:
        postgres_server.start()


def test_a_database_that_hangs_holds_up_only_the_routes_of_jobs(api, queue, monkeypatch):
    waiting, released = [], threading.Event()
    monkeypatch.setattr(queue.client, "list_workflows", lambda **_: waiting.append(1) or (released.wait() and []))
    monkeypatch.setattr("pima_services.api.probes.BRIEF_SECONDS", 0.1)
    monkeypatch.setattr("pima_services.api.metrics.BRIEF_SECONDS", 0.1)
    with ThreadPoolExecutor(40) as clients:  # as many as FastAPI has threads
        try:
            answers = [clients.submit(api.get, "/v1/jobs") for _ in range(40)]
            eventually(lambda: len(waiting) == 40)
            assert_serves_without_jobs(api)
            monkeypatch.setattr("pima_services.api.queue_calls.DEADLINE_SECONDS", 0.1)
            assert api.get("/v1/jobs").status_code == 503
        finally:
            released.set()
    assert {answer.result().status_code for answer in answers} == {200}
