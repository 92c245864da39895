"""Closing a run: its receipts are added up, its statistics stored, and its manifest published last."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pima_core.market.hour import Hour
from pima_core.risk import Statistics
from pima_core.risk.tables import tabulate
from pima_services.day_ahead.champions import Champions
from pima_services.progress import Progress
from pima_services.realtime.clearing import Clearing
from pima_services.realtime.receipt import Tally, read_receipts
from pima_services.realtime.worker import Workers, stored_hours
from pima_services.realtime.workload import Workload
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.codec import parquet_bytes
from pima_services.runs.manifest import Manifest, PartRecord
from pima_services.runs.summary import ClearSummary
from pima_services.storage import Location


def close_run(
    claim: Claim,
    workload: Workload,
    models: Champions,
    clearing: Clearing,
    pool: Workers,
    progress: Progress,
    started: float,
) -> None:
    """`started` is when the attempt began, by `time.monotonic`."""
    plan, totals = claim.plan, _add_up(claim.location, len(workload.shards), progress)
    tables, tally = _store_statistics(claim, totals, pool, progress), totals.tally
    summary = ClearSummary(
        run=str(claim.location),
        scenarios=sum(part.scenarios for part in totals.parts),
        hours=tuple(hour.hour for hour in plan.hours if hour.hour is not None),
        methods=tally.methods,
        cost=tally.cost.range(),
        energy_price=tally.energy_price.range(),
        shedding=tally.shedding,
        **tally.violations,
        congested=tally.congested(workload.any_hour),
        models=tuple(hour.model for hour in plan.hours if hour.model),
        resumed=clearing.resumed,
        workers=clearing.workers,
        clearing_seconds=clearing.seconds,
        training_seconds=models.training_seconds,
        seconds_saved_by_training=models.seconds_saved(workload.counts, max(clearing.workers, 1)),
        seconds=time.monotonic() - started,
        notices=(*plan.notices, *tally.notices()),
    )
    manifest = Manifest(**dict(plan), parts=totals.parts, statistics_tables=tables, summary=summary)
    claim.publish(layout.MANIFEST, manifest.to_bytes())


@dataclass(frozen=True)
class Totals:
    """All shards together."""

    parts: tuple[PartRecord, ...]
    tally: Tally
    statistics: Mapping[int | None, Statistics]


@dataclass(frozen=True)
class Tabulate:
    """A task: the statistics of one hour as tables."""

    key: int | None
    hour: bytes = field(repr=False)
    statistics: bytes = field(repr=False)

    def __call__(self) -> dict[str, pa.Table]:
        tables = tabulate(Statistics.from_bytes(self.statistics), Hour.from_bytes(self.hour))
        if self.key is None:
            return tables
        return {
            name: table.add_column(0, "hour", pa.array(np.full(len(table), self.key, np.int32)))
            for name, table in tables.items()
        }


def _add_up(run: Location, shards: int, progress: Progress) -> Totals:
    """One receipt at a time, in the order of the shards, and so to the same bits however the work was shared."""
    parts: list[PartRecord] = []
    tally = Tally()
    statistics: dict[int | None, Statistics] = {}
    for number, receipt in enumerate(read_receipts(run, range(shards))):
        parts += receipt.parts
        tally = tally.merge(receipt.tally)
        for key, data in receipt.statistics:
            state = Statistics.from_bytes(data)
            statistics[key] = statistics[key].merge(state) if key in statistics else state
        progress("Adding up shards", number + 1, shards)
    return Totals(tuple(sorted(parts, key=lambda part: part.file)), tally, statistics)


def _store_statistics(claim: Claim, totals: Totals, pool: Workers, progress: Progress) -> tuple[str, ...]:
    """Returns the names of the tables."""
    hours = stored_hours(claim)
    tasks = [Tabulate(key, hours[key].hour, state.to_bytes()) for key, state in totals.statistics.items()]
    by_hour: dict[int | None, dict[str, pa.Table]] = {}
    for task, tables in pool.map(tasks, lambda: progress("Computing statistics", len(by_hour), len(tasks))):
        assert isinstance(task, Tabulate)
        by_hour[task.key] = tables
    in_order = [by_hour[key] for key in hours if key in by_hour]
    names = tuple(dict.fromkeys(name for tables in in_order for name in tables))
    for name in names:
        table = pa.concat_tables([tables[name] for tables in in_order if name in tables], promote_options="default")
        claim.publish(layout.statistics_file(name), parquet_bytes(table))
    return names
