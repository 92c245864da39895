"""Load the service with many small jobs, prove that none is lost or repeated, and time the synchronous route.

python benchmarks/service_load.py [--clients 50] [--jobs 1000] [--requests 2000] [--embedded]

It starts its own servers on loopback: `pima serve` and one more `pima worker` on PostgreSQL and S3, or with
--embedded on SQLite and a folder.
"""

import argparse
import http.client
import json
import os
import secrets
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from importlib.resources import files
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
import pyarrow as pa

sys.path.insert(0, str(Path(__file__).parents[1]))  # the servers are those of the tests

from pima_core import Engine, read_hour, train
from pima_core.arrays import Floats
from pima_core.scenarios import Sampling
from pima_services import open_run
from pima_services.api.bodies import ARROW, JSON, table_response
from pima_services.storage import Location, locate
from tests.support.grids import windy_triangle
from tests.support.servers import PostgresServer, S3Server
from tests.support.service import Service

TOKEN = secrets.token_hex(16)
SCENARIOS_PER_JOB = 100
NEW_YORK = Path(str(files("pima_services") / "examples" / "new_york" / "A17H.m"))


@dataclass(frozen=True)
class Deployment:
    api: Service
    worker: Service
    root: Location  # of the runs
    cases: Path  # a second root, for the synchronous route


class Client(http.client.HTTPConnection):
    """The standard library's client, whose own cost is the least."""

    def call(self, path: str, body: bytes | None = None, **headers: str) -> tuple[int, bytes]:
        headers = {name.replace("_", "-"): value for name, value in ({"Content_Type": JSON} | headers).items()}
        self.request("POST" if body else "GET", path, body, headers | {"Authorization": f"Bearer {TOKEN}"})
        response = self.getresponse()
        return response.status, response.read()

    def submit(self, key: str, job: dict[str, Any]) -> int:
        return self.call("/v1/jobs", json.dumps(job).encode(), Idempotency_Key=key)[0]

    def jobs(self, query: str) -> Any:
        return json.loads(self.call(f"/v1/jobs?{query}")[1])

    def wait_for_all_jobs(self) -> None:
        while self.jobs("status=queued&limit=1") or self.jobs("status=running&limit=1"):
            time.sleep(0.5)


@contextmanager
def deployed(embedded: bool) -> Iterator[Deployment]:
    with ExitStack() as stack:

        def new_folder() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pima-load-")))

        folder, cases, root = new_folder(), new_folder(), str(new_folder())
        environment = {"PIMA_HOME": str(folder), "PIMA_API_TOKEN": TOKEN, "PIMA_LOG_FORMAT": "json"}
        if not embedded:
            s3 = stack.enter_context(S3Server(new_folder()))
            os.environ.update(s3.environment)
            environment |= stack.enter_context(PostgresServer(new_folder())).environment
            root = s3.new_prefix()
        environment["PIMA_STORAGE_ROOTS"] = f"{root},{cases}"
        api, worker = (stack.enter_context(Service([name], environment, folder)) for name in ("serve", "worker"))
        yield Deployment(api, worker, locate(root), cases)


def from_clients(api: Service, clients: int, count: int, action: Callable[[Client, int], Any]) -> list[Any]:
    """`action` for each number below `count`, shared among clients that each keep one connection."""

    def share(first: int) -> list[Any]:
        with closing(Client("127.0.0.1", api.port)) as client:
            return [action(client, number) for number in range(first, count, clients)]

    with ThreadPoolExecutor(clients) as threads:
        return [outcome for outcomes in threads.map(share, range(clients)) for outcome in outcomes]


def load_the_queue(deployment: Deployment, clients: int, count: int) -> None:
    """Every job is submitted twice, by two clients at about the same time, as after a lost reply."""
    (deployment.root / "triangle.m").write(windy_triangle().text().encode())

    def submit(client: Client, number: int) -> int:
        job = {"kind": "clear", "source": "triangle.m", "sample": SCENARIOS_PER_JOB, "use_model": False}
        return client.submit(f"job-{number // 2}", job | {"sampling": {"seed": number // 2}})

    started = time.perf_counter()
    statuses = Counter(from_clients(deployment.api, clients, 2 * count, submit))
    submitting = time.perf_counter() - started
    require(statuses == {202: count, 200: count}, f"each key should make one job, but the statuses are {statuses}")
    with closing(Client("127.0.0.1", deployment.api.port)) as client:
        client.wait_for_all_jobs()
        jobs = [job for first in range(0, count + 1, 1000) for job in client.jobs(f"limit=1000&offset={first}")]
    check_jobs(deployment, jobs, count)
    times = [datetime.fromisoformat(job[event]) for job in jobs for event in ("submitted_at", "finished_at")]
    seconds = (max(times) - min(times)).total_seconds()
    print(f"{count:,} jobs of {SCENARIOS_PER_JOB} scenarios from {clients} clients: none lost, none repeated")
    print(f"{2 * count / submitting:.0f} submissions/s; {count / seconds:.1f} jobs/s from the first to the last")
    print(f"jobs per worker: {sorted(Counter(job['worker'] for job in jobs).values())}\n")


def check_jobs(deployment: Deployment, jobs: list[Any], count: int) -> None:
    once_each = Counter(f"job-{number}" for number in range(count))
    require(Counter(job["id"] for job in jobs) == once_each, "the queue does not hold each job once")
    require(not (failed := [job for job in jobs if job["status"] != "succeeded"]), f"jobs failed: {failed[:3]}")
    lines = (line for process in (deployment.api, deployment.worker) for line in process.log.read_text().splitlines())
    starts = Counter(json.loads(line)["job"] for line in lines if '"Job started"' in line)
    require(starts == once_each, f"the workers did not start each job once: {starts - once_each}")
    for job in jobs:
        run = open_run(job["result"]["run"])
        stored, hour = run.table("inputs"), run.hour()
        drawn = Sampling(seed=int(job["id"].removeprefix("job-"))).for_hour(None).draw(hour, 0, SCENARIOS_PER_JOB)
        found = np.column_stack([stored[farm] for farm in hour.farms])
        require(np.array_equal(found, drawn), f"{job['id']} does not hold its own scenarios, each once")


def time_the_synchronous_route(deployment: Deployment, clients: int, count: int) -> None:
    """On New York's A17H, with a trained champion and scenarios that the service has not seen."""
    case = deployment.cases / NEW_YORK.name
    case.write_bytes(NEW_YORK.read_bytes())
    with closing(Client("127.0.0.1", deployment.api.port)) as client:
        client.submit("training", {"kind": "train", "source": str(case), "workers": 0})
        client.wait_for_all_jobs()
        require(client.jobs("kind=train")[0]["status"] == "succeeded", "training failed")
    print("| scenarios a request | format | clients | requests/s | p50 (ms) | p99 (ms) | `Engine.clear` alone (ms) |")
    print("|---|---|---|---|---|---|---|")
    cases = [(1, JSON, 1), (100, JSON, 1), (100, ARROW, 1), (100, ARROW, clients)]
    hour = read_hour(case)
    engine = Engine(hour, train(hour))  # the same work without HTTP
    for seed, (size, media_type, at_once) in enumerate(cases):
        batches = np.split(Sampling(seed=seed).draw(hour, 0, size * (count + 1)), count + 1)
        bodies = [table_response(pa.table(list(wind.T), names=hour.farms), media_type).body for wind in batches]
        rate, p50, p99 = time_requests(deployment.api, f"/v1/clear?source={case}", bodies, media_type, at_once)
        name, alone = "JSON" if media_type == JSON else "Arrow", time_engine(engine, batches)
        print(f"| {size} | {name} | {at_once} | {rate:.0f} | {p50:.1f} | {p99:.1f} | {alone:.2f} |")


def time_requests(api: Service, path: str, bodies: list[Any], media_type: str, clients: int) -> tuple[float, ...]:
    """Requests a second, and p50 and p99 in ms. The last body is sent first, to warm the hour."""
    count = len(bodies) - 1

    def clear(client: Client, number: int) -> float:
        started = time.perf_counter()
        status, answer = client.call(path, bodies[number], Content_Type=media_type)
        require(status == 200, f"the route answered {status}: {answer[:200]!r}")
        return time.perf_counter() - started

    from_clients(api, 1, 1, lambda client, _: clear(client, count))
    started = time.perf_counter()
    seconds = from_clients(api, clients, count, clear)
    return count / (time.perf_counter() - started), *(1000 * np.percentile(seconds, [50, 99]))


def time_engine(engine: Engine, batches: list[Floats]) -> float:
    """The median, in ms."""
    return 1000 * float(np.median([timeit(partial(engine.clear, wind), number=1) for wind in batches]))


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise SystemExit(complaint)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--requests", type=int, default=2000, help="to the synchronous route, for each row")
    parser.add_argument("--embedded", action="store_true")
    arguments = parser.parse_args()
    with deployed(arguments.embedded) as deployment:
        if arguments.jobs:
            load_the_queue(deployment, arguments.clients, arguments.jobs)
        if arguments.requests:
            time_the_synchronous_route(deployment, arguments.clients, arguments.requests)


if __name__ == "__main__":
    main()
