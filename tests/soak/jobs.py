"""The soak's mix of jobs, and the check of what each has stored."""

from contextlib import suppress
from functools import partial

import httpx2
import pyarrow.csv
import pyarrow.parquet

from pima_services import open_run
from pima_services.storage import locate
from tests.support.grids import random_grid
from tests.support.runs import result_files, wind_table, write_triangle_study
from tests.support.waiting import eventually

PATIENCE_SECONDS = 900  # for what must happen, however slow the machine
_DRAWN = {"source": "triangle.m", "sample": 8000, "shard_size": 250, "workers": 1}
CLEAR_JOBS = {  # each with the scenarios that it must store
    "drawn": (_DRAWN | {"workers": 2}, 8000),
    "market": (_DRAWN | {"options": {"market": "market.toml"}, "use_model": False}, 8000),
    "in-process": (_DRAWN | {"workers": 0}, 8000),
    "on-disk": (_DRAWN | {"sample": 20_000}, 20_000),
    "parquet": ({"source": "triangle.m", "scenarios": "wind.parquet", "shard_size": 250, "workers": 1}, 8000),
    "csv": ({"source": "triangle.m", "scenarios": "wind.csv", "shard_size": 250, "workers": 3}, 8000),
    "day": (
        _DRAWN | {"source": "study.toml", "sample": 2000, "options": {"hours": [6, 12, 18]}, "use_model": False},
        6000,
    ),
}
KINDS = (*CLEAR_JOBS, *CLEAR_JOBS, "train")  # in proportion
_TRAINING = {"kind": "train", "samples": 100, "max_epochs": 20}


class Jobs:
    """A job's key is its kind and a number. Number 0 ran undisturbed."""

    def __init__(self, stack):
        self._client, self._root, self._disk = stack.client, locate(stack.prefix), stack.folder / "disk"
        self.submitted, self._ended = [], set()
        self._disk.mkdir()
        write_triangle_study(self._disk)
        (self._disk / "market.toml").write_text("[security]\noutages = [1]\n[overload]\nsteps = [[1000, 8]]\n")
        pyarrow.csv.write_csv(wind_table(8000), self._disk / "wind.csv")
        pyarrow.parquet.write_table(wind_table(8000, seed=1), self._disk / "wind.parquet", row_group_size=250)
        for file in self._disk.iterdir():
            (self._root / file.name).write(file.read_bytes())

    def run_undisturbed(self):
        self._client.submit("model", source="triangle.m", **_TRAINING)
        self._client.result("model")
        self._expected = {}
        for kind in CLEAR_JOBS:
            self._client.submit(f"{kind}.0", **self._request(kind, 0))
        for kind in CLEAR_JOBS:
            self._expected[kind] = result_files(self._client.result(f"{kind}.0")["run"])
            assert not list(self.faults_of(f"{kind}.0"))

    def submit(self, kind):
        """As a careful client does: again under the same key, until the API accepts it."""
        number = len(self.submitted) + 1
        key, request = f"{kind}.{number}", self._request(kind, number)

        def accepted():
            with suppress(httpx2.TransportError):
                answer = self._client.post("/v1/jobs", json=request, headers={"Idempotency-Key": key})
                return answer.status_code != 503 and answer.raise_for_status()

        eventually(accepted, PATIENCE_SECONDS, every=0.5)
        self.submitted.append(key)

    def unfinished(self):
        """How far each job that has not ended has come, by key."""

        def look_up(key):
            with suppress(httpx2.TransportError):
                answer = self._client.get(f"/v1/jobs/{key}")
                return answer.status_code != 503 and answer.raise_for_status().json()

        keys = [key for key in self.submitted if key not in self._ended]
        jobs = [eventually(partial(look_up, key), PATIENCE_SECONDS, every=0.5) for key in keys]
        self._ended |= {job["id"] for job in jobs if job["finished_at"]}
        return {job["id"]: (job["progress"] or {}).get("done", 0) for job in jobs if not job["finished_at"]}

    def faults_of(self, key):
        """What is wrong with a job that has ended."""
        job, kind = self._client.job(key), key.partition(".")[0]
        if job["status"] != "succeeded":
            yield f"it {job['status']}: {job['error']}"
            return
        if job["attempt"] != 1:
            yield f"it took {job['attempt']} attempts"
        if kind == "train":
            if not all(hour["champion"] for hour in job["result"]["hours"]):
                yield "it left an hour without a champion"
            return
        rows = open_run(job["result"]["run"]).table()
        names = rows.select([name for name in ("hour", "scenario") if name in rows.column_names])
        distinct = len(names.group_by(names.column_names).aggregate([]))
        if not len(rows) == distinct == CLEAR_JOBS[kind][1]:
            yield f"it stored {len(rows):,} rows for {distinct:,} scenarios"
        expected, found = self._expected[kind], result_files(job["result"]["run"])
        if different := [name for name in expected | found if found.get(name) != expected.get(name)]:
            yield f"{len(different)} files differ from the undisturbed run's, such as {different[0]}"

    def _request(self, kind, number):
        if kind == "train":  # on a grid of its own, so that the others' model stays
            (self._root / f"grid-{number}.m").write(random_grid(number).text().encode())
            return _TRAINING | {"source": f"grid-{number}.m"}
        out = {"out": str(self._disk / f"run-{number}")} if kind == "on-disk" else {}
        return {"kind": "clear"} | CLEAR_JOBS[kind][0] | out
