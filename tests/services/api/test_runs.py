import io

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from tests.support.runs import cleared
from tests.support.studies import write_days


@pytest.fixture
def run(root, settings):
    return cleared(root / "triangle.m", root / "runs" / "a", sample=50, shard_size=20)


def test_a_run_is_listed_and_described(api, run, root):
    (root / "runs" / "other").mkdir()
    assert api.get("/v1/runs").json() == [{"run": str(root / "runs" / "a"), "finished": True}]
    assert api.get("/v1/runs/manifest?run=runs/a").json()["summary"]["scenarios"] == 50
    assert api.get("/v1/runs/manifest?run=runs/other").status_code == 404
    (root / "runs" / "a" / "manifest.json").unlink()
    assert api.get("/v1/runs").json()[0]["finished"] is False
    assert "unfinished" in api.get("/v1/runs/tables/lmp?run=runs/a").json()["detail"]


def test_tables_stream_whole(api, run):
    as_parquet = pq.read_table(io.BytesIO(api.get("/v1/runs/tables/lmp?run=runs/a").content))
    assert as_parquet.equals(run.table("lmp"))
    text = api.get("/v1/runs/tables/lmp?run=runs/a&format=csv&element=3").content
    as_csv = pa.csv.read_csv(io.BytesIO(text))
    assert as_csv.to_pydict() == {"scenario": list(range(50)), "bus_3": as_parquet["bus_3"].to_pylist()}
    assert api.get("/v1/runs/tables/nothing?run=runs/a").status_code == 422
    assert api.get("/v1/runs/tables/lmp?run=runs/a&element=99").status_code == 422


def test_a_run_of_several_days_has_a_report_of_each(api, root, settings):
    study = write_days(root / "days", days=2, extra="[commitment]\nmethod = 'merit order'\n")
    cleared(study, root / "runs" / "days", sample=2, options={"hours": (7,)})
    whole, one, none = (
        api.get(f"/v1/runs/report?run=runs/days{day}") for day in ("", "&day=2018-11-04", "&day=2018-11-09")
    )
    assert (one.status_code, none.status_code) == (200, 422)
    assert ["Market over 2 days" in each.text for each in (whole, one)] == [True, False]


def test_runs_outside_the_roots_are_out_of_reach(api, run, root, tmp_path):
    (root / "runs" / "a" / "scenarios").rename(tmp_path / "parts")
    (root / "runs" / "a" / "scenarios").symlink_to(tmp_path / "parts")
    assert api.get("/v1/runs/tables/lmp?run=runs/a").status_code == 403
    (root / "runs" / "a").rename(tmp_path / "a")
    (root / "runs" / "a").symlink_to(tmp_path / "a")
    assert api.get("/v1/runs").json() == []
    assert api.get("/v1/runs?under=..").status_code == 403
    for route in ("manifest", "report", "tables/lmp"):
        assert api.get(f"/v1/runs/{route}?run=runs/a").status_code == 403
