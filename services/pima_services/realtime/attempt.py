"""One attempt at a run: the shards that it lacks, then its statistics and its manifest."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa

from pima_services.cluster import Pool
from pima_services.progress import Progress
from pima_services.realtime.closing import Tabulate, Totals, add_up, finished_shards
from pima_services.realtime.shards import Shard, carry
from pima_services.realtime.staging import Stage
from pima_services.realtime.worker import ClearShard, Market, make_worker
from pima_services.realtime.workload import Workload
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.codec import parquet_bytes
from pima_services.runs.manifest import Manifest, Plan
from pima_services.runs.summary import ClearSummary
from pima_services.settings import Settings
from pima_services.storage import LocalPath, Location

Workers = Pool[Callable[[], Any], Any]


@dataclass(frozen=True, eq=False)
class Attempt:
    claim: Claim
    workload: Workload
    settings: Settings
    in_process: bool
    progress: Progress
    started: float  # by time.monotonic

    def run(self) -> Manifest:
        done = finished_shards(self.claim.location)
        began = time.monotonic()
        with Pool(make_worker, self.settings, in_process=self.in_process) as pool:
            workers = self._clear(pool, done)
            clearing_seconds = time.monotonic() - began
            totals = add_up(self.claim.location, len(self.workload.shards), self.progress)
            tables = self._store_statistics(pool, totals)
        summary = self._summary(totals, sum(done.values()), 0 if self.in_process else workers, clearing_seconds)
        return Manifest(**dict(self._plan), parts=totals.parts, statistics_tables=tables, summary=summary)

    @cached_property
    def _plan(self) -> Plan:
        return self.claim.plan

    @cached_property
    def _markets(self) -> dict[int | None, Market]:
        """As the run has them, so that every attempt clears with the same bits."""
        run = self.claim.location
        return {
            hour.hour: Market((run / hour.file).read(), (run / hour.model_file).read() if hour.model_file else None)
            for hour in self._plan.hours
        }

    @property
    def _joined_cluster(self) -> bool:
        return self.settings.ray_address is not None and not self.in_process

    def _reachable(self, location: Location) -> bool:
        """Whether the workers can open it. A cluster is not assumed to share this machine's disk."""
        return not (self._joined_cluster and isinstance(location, LocalPath))

    def _clear(self, pool: Workers, done: dict[int, int]) -> int:
        """Clear the shards that are not `done`, and return how many workers took part."""
        cleared, workers = sum(done.values()), set()

        def report() -> None:
            self.progress("Clearing scenarios", cleared, self._plan.scenarios)

        claim = self.claim if self._reachable(self.claim.location) else None
        tasks = (
            ClearShard(number, shard, self._markets_of(number), self._plan.statistics, claim)
            for number, shard in enumerate(self._shards(pool))
            if number not in done
        )
        for _, outcome in pool.map(tasks, report):
            self.claim.publish_all(outcome.files.items())
            cleared += outcome.scenarios
            workers.add(outcome.worker)
            report()
        return len(workers)

    def _markets_of(self, shard: int) -> dict[int | None, Market]:
        return {key: self._markets[key] for key in self.workload.hours_of(shard)}

    def _shards(self, pool: Workers) -> Iterator[Shard]:
        """Each shard in a form that the workers can read."""
        file = self.workload.file
        if file is None or (self._reachable(file) and not self.workload.sequential):
            return iter(self.workload.shards)
        if not (self._joined_cluster and self._reachable(file) and self._reachable(self.claim.location)):
            return carry(self.workload.stored_shards, self.workload.any_hour)
        stage = Stage(self.workload.stored_shards, self._markets[self._plan.hours[0].hour].hour, self.claim)
        [(_, staged)] = pool.map([stage], lambda: self.progress("Splitting the scenario file", 0, None))
        return iter(list[Shard](staged))

    def _store_statistics(self, pool: Workers, totals: Totals) -> tuple[str, ...]:
        tasks = [Tabulate(key, self._markets[key].hour, state.to_bytes()) for key, state in totals.statistics.items()]
        by_hour: dict[Any, dict[str, pa.Table]] = {}
        for task, tables in pool.map(tasks, lambda: self.progress("Computing statistics", len(by_hour), len(tasks))):
            assert isinstance(task, Tabulate)
            by_hour[task.key] = tables
        in_order = [by_hour[hour.hour] for hour in self._plan.hours if hour.hour in by_hour]
        names = tuple(dict.fromkeys(name for tables in in_order for name in tables))
        for name in names:
            table = pa.concat_tables([tables[name] for tables in in_order if name in tables], promote_options="default")
            self.claim.publish(layout.statistics_file(name), parquet_bytes(table))
        return names

    def _summary(self, totals: Totals, resumed: int, workers: int, clearing_seconds: float) -> ClearSummary:
        plan, tally = self._plan, totals.tally
        return ClearSummary(
            run=str(self.claim.location),
            scenarios=sum(part.scenarios for part in totals.parts),
            hours=tuple(hour.hour for hour in plan.hours if hour.hour is not None),
            methods=tally.methods,
            cost=tally.cost.range(),
            energy_price=tally.energy_price.range(),
            shedding=tally.shedding,
            congested=tally.congested(self.workload.any_hour.case),
            models=tuple(hour.model for hour in plan.hours if hour.model),
            resumed=resumed,
            workers=workers,
            clearing_seconds=clearing_seconds,
            seconds=time.monotonic() - self.started,
            notices=plan.notices,
        )
