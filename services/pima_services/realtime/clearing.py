"""Clearing the shards that a run lacks, on a pool of workers."""

import time
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from pima_services.progress import Progress
from pima_services.realtime.receipt import finished_shards, read_receipts
from pima_services.realtime.reuse import Reused
from pima_services.realtime.shards import Attached, Shard, Stored, attach
from pima_services.realtime.staging import Stage
from pima_services.realtime.worker import ClearShard, StoredMarkets, Workers
from pima_services.realtime.workload import Workload
from pima_services.runs.claim import Claim
from pima_services.runs.manifest import Plan
from pima_services.storage import LocalPath, Location


class Place(Enum):
    """Where the workers run."""

    THIS_PROCESS = auto()
    OWN_RAY = auto()  # started on this machine
    CLUSTER = auto()

    def reaches(self, location: Location) -> bool:
        """A joined cluster is not assumed to see this machine's disk."""
        return not (self is Place.CLUSTER and isinstance(location, LocalPath))


class Clearing(NamedTuple):
    """What one attempt at a run did."""

    resumed: int  # scenarios that earlier attempts had cleared
    workers: int  # Ray workers that cleared a shard
    seconds: float


def clear_shards(
    claim: Claim, plan: Plan, workload: Workload, pool: Workers, place: Place, progress: Progress
) -> Clearing:
    """Each shard leaves its parts and then a receipt. One that follows another waits for the state that it leaves."""
    began, done, span, follows = time.monotonic(), finished_shards(claim.location), workload.span, workload.follows
    cleared, workers, shards = sum(done.values()), set(), len(workload.shards)
    read = lru_cache(maxsize=64)(lambda name: (claim.location / name).read())

    def report() -> None:
        if plan.by_time:
            progress("Clearing days", cleared * len(span.days) // plan.scenarios, len(span.days))
        else:
            progress("Clearing scenarios", cleared, plan.scenarios)

    def task(number: int, shard: Shard, state: bytes | None = None) -> ClearShard:
        return ClearShard(
            number,
            shard,
            StoredMarkets.of(plan, shard.keys or plan.records, read),
            in_sequence=span.is_sequence or plan.by_time,
            state=state,
            statistics=plan.statistics,
            peak=plan.peak if plan.by_time else None,
            version=plan.version,
            claim=claim if place.reaches(claim.location) else None,
        )

    def ready() -> Iterator[ClearShard]:
        for number, shard in enumerate(_readable_shards(claim, workload, pool, place, progress)):
            if number in done:
                continue
            if not follows or number < follows:
                yield task(number, shard)
            elif number - follows in done:
                yield task(number, shard, next(read_receipts(claim.location, [number - follows])).state)

    for finished, outcome in pool.map(ready(), report):
        assert isinstance(finished, ClearShard)
        claim.publish_all(outcome.files.items())
        cleared += outcome.scenarios
        workers.add(outcome.worker)
        if follows and (number := finished.number + follows) < shards and number not in done:
            pool.submit(task(number, workload.shards[number], outcome.state))
        report()
    return Clearing(sum(done.values()), 0 if place is Place.THIS_PROCESS else len(workers), time.monotonic() - began)


def _readable_shards(
    claim: Claim, workload: Workload, pool: Workers, place: Place, progress: Progress
) -> Iterable[Shard]:
    """Where the workers cannot read a shard for themselves, its scenarios are sent along, or staged on S3."""
    first = workload.shards[0]
    if isinstance(first, Reused) and not place.reaches(first.parts[0].file):
        return (Attached(tuple(shard.batches(workload.span.hours)), shard.keys) for shard in workload.shards)
    if not isinstance(first, Stored) or (place.reaches(first.file) and not workload.from_start_only):
        return workload.shards
    stored = tuple(shard for shard in workload.shards if isinstance(shard, Stored))
    if not (place is Place.CLUSTER and place.reaches(first.file) and place.reaches(claim.location)):
        return attach(stored, workload.span.first_hour)
    stage = Stage(stored, workload.span.first_hour.to_bytes(), claim)
    [(_, staged)] = pool.map([stage], lambda: progress("Splitting the scenario file", 0, None))
    return list[Shard](staged)
