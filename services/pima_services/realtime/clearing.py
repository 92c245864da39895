"""Clearing the shards that a run lacks, on a pool of workers."""

import time
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from pima_services.progress import Progress
from pima_services.realtime.receipt import finished_shards
from pima_services.realtime.reuse import Reused
from pima_services.realtime.shards import Attached, Shard, Stored, attach
from pima_services.realtime.staging import Stage
from pima_services.realtime.worker import ClearShard, Workers, stored_hours
from pima_services.realtime.workload import Workload
from pima_services.runs.claim import Claim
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


def clear_shards(claim: Claim, workload: Workload, pool: Workers, place: Place, progress: Progress) -> Clearing:
    """Each shard leaves its parts and then a receipt."""

    def report() -> None:
        progress("Clearing scenarios", cleared, workload.scenarios)

    began, done, hours = time.monotonic(), finished_shards(claim.location), stored_hours(claim)
    cleared, workers = sum(done.values()), set()
    statistics, writer = claim.plan.statistics, claim if place.reaches(claim.location) else None
    tasks = (
        ClearShard(number, shard, {key: hours[key] for key in shard.keys or hours}, statistics, writer)
        for number, shard in enumerate(_readable_shards(claim, workload, pool, place, progress))
        if number not in done
    )
    for _, outcome in pool.map(tasks, report):
        claim.publish_all(outcome.files.items())
        cleared += outcome.scenarios
        workers.add(outcome.worker)
        report()
    return Clearing(sum(done.values()), 0 if place is Place.THIS_PROCESS else len(workers), time.monotonic() - began)


def _readable_shards(
    claim: Claim, workload: Workload, pool: Workers, place: Place, progress: Progress
) -> Iterable[Shard]:
    """Where the workers cannot read a shard for themselves, its scenarios are sent along, or staged on S3."""
    first = workload.shards[0]
    if isinstance(first, Reused) and not place.reaches(first.parts[0].file):
        return (Attached(tuple(shard.batches(workload.day.hours)), shard.keys) for shard in workload.shards)
    if not isinstance(first, Stored) or (place.reaches(first.file) and not workload.from_start_only):
        return workload.shards
    stored = tuple(shard for shard in workload.shards if isinstance(shard, Stored))
    if not (place is Place.CLUSTER and place.reaches(first.file) and place.reaches(claim.location)):
        return attach(stored, workload.any_hour)
    stage = Stage(stored, workload.any_hour.to_bytes(), claim)
    [(_, staged)] = pool.map([stage], lambda: progress("Splitting the scenario file", 0, None))
    return list[Shard](staged)
