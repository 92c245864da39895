"""The whole stack at work: undisturbed, and then with one fault after another in mid-run."""

import json
import math

import numpy as np
import psutil
from mlflow import MlflowClient

from pima_core.market.hour import Hour
from pima_core.optimization.optimum import solve_scenarios
from pima_services import cluster
from pima_services.jobs.queue import JobQueue
from pima_services.settings import Settings
from pima_services.storage import locate
from tests.support.grids import random_grid, windy_triangle
from tests.support.processes import is_alive
from tests.support.service import Service
from tests.support.waiting import eventually


def test_jobs_over_http_train_register_and_leave_parquet_in_s3(training, undisturbed, mlflow_server, read_scenarios):
    [trained] = training["hours"]
    champion = MlflowClient(mlflow_server.url, mlflow_server.url).get_model_version_by_alias(
        trained["model"], "champion"
    )
    assert undisturbed["models"] == [f"{champion.name}/{champion.version}"]
    assert undisturbed["run"].startswith("s3://")
    assert undisturbed["workers"] >= 1

    rows = read_scenarios(undisturbed["run"])
    assert len(rows) == undisturbed["scenarios"] == 6000
    some = rows.take(np.arange(0, len(rows), 500))
    truth = solve_scenarios(Hour.of(windy_triangle().case()), np.column_stack([some["gen_3"], some["gen_4"]]), "ecos")
    np.testing.assert_allclose(some["cost"], truth.cost, rtol=1e-7)


def test_the_synchronous_route_takes_up_the_new_champion(stack, undisturbed, read_scenarios):
    rows = read_scenarios(undisturbed["run"]).slice(0, 100)
    wind = rows.select(["gen_3", "gen_4"]).to_pydict()

    def answer_of_the_champion():
        response = stack.client.post("/v1/clear?source=triangle.m", json=wind)
        return [response.headers["Pima-Model"]] == undisturbed["models"] and response.json()

    np.testing.assert_allclose(eventually(answer_of_the_champion)["cost"], rows["cost"], rtol=1e-9)


def test_the_log_is_json_and_holds_no_secret(stack, undisturbed):
    text = stack.api.log.read_text()
    records = [json.loads(line) for line in text.splitlines()]
    assert any(record.get("job") == "undisturbed" and record["message"] == "Job succeeded" for record in records)
    for name in ("PIMA_API_TOKEN", "AWS_SECRET_ACCESS_KEY", "RAY_AUTH_TOKEN"):
        assert stack.environment[name] not in text


def test_an_actor_is_killed(stack, ray_cluster, assert_undisturbed):
    stack.submit("actor")
    with stack.mid_run(stack.run("actor"), ray_cluster.workers) as actors:
        for actor in actors:
            actor.kill()
    assert_undisturbed("actor")


def test_a_ray_node_is_killed(stack, ray_cluster, assert_undisturbed):
    stack.submit("node", workers=3)  # more than the head has room for
    try:
        with stack.mid_run(stack.run("node"), ray_cluster.workers):
            eventually(lambda: ray_cluster.workers(ray_cluster.second), every=0.02)
            ray_cluster.stop()
        assert_undisturbed("node")
    finally:
        ray_cluster.start()


def test_the_head_is_replaced_under_a_running_job_and_under_an_idle_process(stack, ray_cluster, assert_undisturbed):
    idle = cluster.connect(ray_cluster.address)
    idle.wait_until_ready()
    stack.submit("head")
    try:
        with stack.mid_run(stack.run("head"), ray_cluster.workers):
            ray_cluster.stop(head=True)
        stack.waits_for("head", "the Ray cluster")
        eventually(lambda: idle.ended)
    finally:
        ray_cluster.start()
    assert assert_undisturbed("head")["resumed"] > 0
    assert cluster.connect(ray_cluster.address) is not idle


def test_the_api_is_killed_with_its_worker_and_another_takes_over(stack, ray_cluster, assert_undisturbed):
    stack.submit("api")
    try:
        with stack.mid_run(stack.run("api"), ray_cluster.workers):
            lost = stack.client.job("api")["worker"]
            stack.api.process.kill()
        with (
            Service(["worker"], stack.environment, stack.folder),
            JobQueue(Settings.load(database_url=stack.environment["PIMA_DATABASE_URL"])) as queue,
        ):
            eventually(lambda: queue.job("api").status.is_final, seconds=600, every=0.2)
    finally:
        stack.api.restart()
    assert stack.client.post("/v1/jobs", json=stack.job, headers={"Idempotency-Key": "api"}).status_code == 200
    assert assert_undisturbed("api")["resumed"] > 0
    assert stack.client.job("api")["worker"] != lost


def test_s3_is_away_for_longer_than_a_request_waits(stack, ray_cluster, s3_proxy, assert_undisturbed):
    stack.submit("s3")
    try:
        with stack.mid_run(stack.run("s3"), ray_cluster.workers):
            s3_proxy.handshakes_to_drop = math.inf
        stack.waits_for("s3", "S3")
        assert stack.client.get("/v1/runs").status_code == 503
        assert 'pima_jobs_waiting{server="S3"} 1' in stack.client.get("/metrics").text
    finally:
        s3_proxy.handshakes_to_drop = 0
    assert assert_undisturbed("s3")["resumed"] > 0


def test_postgresql_restarts(stack, ray_cluster, postgres_server, assert_undisturbed):
    stack.submit("postgres")
    try:
        with stack.mid_run(stack.run("postgres"), ray_cluster.workers):
            postgres_server.stop()
        statuses = [stack.client.get(path).status_code for path in ("/healthz", "/readyz", "/v1/runs", "/v1/jobs")]
        assert statuses == [200, 200, 200, 503]
        assert "pima_queue_up 0" in stack.client.get("/metrics").text
    finally:
        postgres_server.start()
    assert_undisturbed("postgres")


def test_a_full_disk_fails_clearly_and_the_run_resumes(stack, assert_undisturbed):
    """The kernel's limit on the size of a file stands in for the disk: mounting a small one takes privileges."""
    run, server = locate(stack.folder / "disk" / "run"), psutil.Process(stack.api.process.pid)
    usual = server.rlimit(psutil.RLIMIT_FSIZE)
    stack.submit("disk", out=str(run), workers=0)
    try:
        with stack.mid_run(run, lambda: [server]):
            server.rlimit(psutil.RLIMIT_FSIZE, (4096, usual[1]))
        job = stack.client.ended("disk")
    finally:
        server.rlimit(psutil.RLIMIT_FSIZE, usual)
    assert job["status"] == "failed"
    assert str(run) in job["error"]
    assert "too large" in job["error"]
    assert "unfinished" in stack.client.get("/v1/runs/manifest", params={"run": str(run)}).json()["detail"]
    stack.client.post("/v1/jobs/disk/retry").raise_for_status()
    assert assert_undisturbed("disk")["resumed"] > 0


def test_cancelling_ends_the_ray_work_and_a_retry_resumes(stack, ray_cluster, assert_undisturbed):
    stack.submit("cancelled")
    with stack.mid_run(stack.run("cancelled"), ray_cluster.workers) as actors:
        stack.client.post("/v1/jobs/cancelled/cancel").raise_for_status()
        eventually(lambda: not any(map(is_alive, actors)))
    assert not (stack.run("cancelled") / "manifest.json").exists()
    stack.client.post("/v1/jobs/cancelled/retry").raise_for_status()
    assert assert_undisturbed("cancelled")["resumed"] > 0


def test_with_mlflow_down_clearing_goes_on_and_training_waits(stack, mlflow_server, assert_undisturbed):
    (stack.root / "new.m").write(random_grid(1).text().encode())
    with mlflow_server.paused():
        stack.submit("known", workers=0)
        stack.client.submit("new", kind="clear", source="new.m", sample=10, workers=0)
        stack.client.submit("retraining", **stack.train_job)
        at_once = stack.client.post("/v1/clear?source=triangle.m&shed_penalty=900", json={"gen_3": [0], "gen_4": [0]})
        assert_undisturbed("known")
        new = stack.client.result("new")
        stack.waits_for("retraining", "MLflow")
    assert len(at_once.json()["cost"]) == 1
    assert (new["scenarios"], new["models"]) == (10, [])
    assert any("MLflow" in notice for notice in new["notices"])
    retraining = stack.client.ended("retraining")
    assert (retraining["status"], retraining["attempt"]) == ("succeeded", 1)
