import pytest
from prometheus_client.parser import text_string_to_metric_families

from pima_core import Engine, read_hour
from pima_services import open_run
from pima_services.jobs.pipelines import perform
from pima_services.jobs.worker import Worker
from tests.support.runs import matrix, write_triangle
from tests.support.waiting import eventually

CLEAR = {"kind": "clear", "source": "triangle.m", "sample": 20, "use_model": False}


def submit(api, key=None, **changes):
    return api.post("/v1/jobs", json=CLEAR | changes, headers={"Idempotency-Key": key} if key else {})


def ended(api, job_id):
    return eventually(lambda: (job := api.get(f"/v1/jobs/{job_id}").json())["finished_at"] and job)


def test_an_idempotency_key_makes_one_job(api, root):
    first, again, other = submit(api, "k"), submit(api, "k"), submit(api, "k", sample=21)
    assert [first.status_code, again.status_code, other.status_code] == [202, 200, 409]
    assert first.json() == again.json() == api.get(first.headers["Location"]).json()
    assert first.json()["request"]["out"] == str(root / "runs" / "k")
    assert submit(api).json()["id"] != submit(api).json()["id"]


def test_cancel_retry_and_list(api):
    submit(api, "a")
    api.post("/v1/jobs", json={"kind": "train", "source": "study.toml"}, headers={"Idempotency-Key": "b"})
    assert api.post("/v1/jobs/a/retry").status_code == 409
    assert api.post("/v1/jobs/a/cancel").json()["status"] == "cancelled"
    assert [job["id"] for job in api.get("/v1/jobs?status=queued").json()] == ["b"]
    assert api.post("/v1/jobs/a/retry").json()["status"] == "queued"
    assert [job["id"] for job in api.get("/v1/jobs?kind=clear").json()] == ["a"]
    assert api.get("/v1/jobs/c").status_code == api.get("/v1/jobs/%00").status_code == 404


def test_a_full_queue_answers_429(api):
    responses = [submit(api) for _ in range(4)]
    assert [response.status_code for response in responses] == [202, 202, 202, 429]
    assert responses[-1].headers["Retry-After"]


@pytest.mark.parametrize(
    "changes",
    [{"kind": "dance"}, {"sample": 0}, {"scenarios": "a.csv"}, {"ray_address": "a:1"}, {"source": "ftp://a/b.m"}],
)
def test_a_malformed_job_is_refused(api, changes):
    assert submit(api, **changes).status_code == 422
    assert api.get("/v1/jobs").json() == []


def test_a_number_that_json_cannot_echo_is_refused(api):
    body = '{"kind": "train", "source": "triangle.m", "sampling": {"noise": NaN}}'
    assert api.post("/v1/jobs", content=body, headers={"Content-Type": "application/json"}).status_code == 422


def test_every_location_in_a_request_is_confined(api, root, tmp_path):
    (root / "link").symlink_to(tmp_path)
    (root / "planted").mkdir()
    (root / "planted" / "scenarios").symlink_to(tmp_path)
    for outside in ["../x", str(tmp_path / "x"), f"{root}-sibling/x", "link/x", "s3://bucket/x"]:
        for changes in (
            {"source": outside},
            {"out": outside},
            {"scenarios": outside, "sample": None},
            {"sampling": {"correlation": outside}},
            {"like": outside, "sample": None},
            *({"options": {key: outside}} for key in ("market", "costs", "batteries", "state")),
        ):
            assert submit(api, **changes).status_code == 403, changes
    assert submit(api, out="planted").status_code == 403
    assert api.get("/v1/jobs").json() == []


def test_a_worker_runs_jobs_and_keeps_them_within_the_roots(api, queue, settings, root, tmp_path):
    outside = write_triangle(tmp_path)
    study = (root / "study.toml").read_text()
    (root / "climbing.toml").write_text(study.replace("triangle.m", "../triangle.m"))
    (root / "linked.toml").write_text(study.replace("triangle.m", "link.m"))
    (root / "link.m").symlink_to(outside)
    submit(api, "climbing", source="climbing.toml")
    api.post("/v1/jobs", json={"kind": "train", "source": "linked.toml"}, headers={"Idempotency-Key": "linked"})
    submit(api, "moved", source="later.m")
    (root / "later.m").symlink_to(outside)
    with Worker(queue, settings, perform):
        for name in ("climbing", "linked", "moved"):
            job = ended(api, name)
            assert (job["status"], job["attempt"]) == ("failed", 1)
            assert "outside the storage roots" in job["error"]

        submit(api, "good", source="study.toml", options={"hours": [7, 8]})
        assert ended(api, "good")["result"]["scenarios"] == 40
        (root / "market.toml").write_text("[security]\noutages = [1]\n[overload]\nsteps = [[1000, 8]]\n")
        submit(api, "secure", options={"market": "market.toml"})
        secure = open_run(ended(api, "secure")["result"]["run"])
        engine = Engine(read_hour(root / "triangle.m", market=root / "market.toml"))
        expected = engine.clear(matrix(secure.table("inputs")))
        assert secure.table()["cost"].to_pylist() == pytest.approx(expected.cost)
        assert secure.table()["overload_mw"].to_pylist() == pytest.approx(expected.overload_mw)

        submit(api, "intruder", out="runs/good")
        assert "the run here was begun with" in ended(api, "intruder")["error"]


def test_metrics_count_jobs_and_requests_by_route(api):
    submit(api, "a")
    api.get("/v1/jobs/a"), api.get("/v1/jobs/b"), api.get("/v1/jobs/c")
    families = text_string_to_metric_families(api.get("/metrics").text)
    values = {(s.name, *map(s.labels.get, sorted(s.labels))): s.value for family in families for s in family.samples}
    assert values["pima_jobs", "clear", "queued"] == 1
    assert values["pima_http_request_seconds_count", "GET", "/v1/jobs/{id}", "404"] == 2
    assert (values["pima_workers",], values["pima_queue_up",]) == (0, 1)
