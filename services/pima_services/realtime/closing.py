"""Closing a run: its receipts are added up, its statistics stored, and its manifest published last."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

import pyarrow as pa
import pyarrow.parquet as pq

from pima_core.intervals import Interval
from pima_core.results.codec import parquet_bytes
from pima_core.results.period_sums import DaySums
from pima_core.results.period_tables import period_tables
from pima_core.results.statistics import interval_tables
from pima_core.risk import Statistics
from pima_services.day_ahead.champions import Champions
from pima_services.progress import Progress
from pima_services.realtime.clearing import Clearing
from pima_services.realtime.receipt import Tally, read_receipts
from pima_services.realtime.worker import StoredMarkets, Workers
from pima_services.realtime.workload import Workload
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.manifest import Manifest, PartRecord, Plan
from pima_services.runs.summary import ClearSummary
from pima_services.storage import Location


def close_run(
    claim: Claim,
    plan: Plan,
    workload: Workload,
    models: Champions,
    clearing: Clearing,
    pool: Workers,
    progress: Progress,
    started: float,
) -> None:
    """`started` is when the attempt began, by `time.monotonic`."""
    totals, span = _add_up(claim.location, workload, progress), workload.span
    if not plan.statistics:
        tables = {}
    elif plan.by_time:
        tables = _by_period(claim.location, workload, progress)
    else:
        tables = _by_interval(claim, plan, totals, pool, progress)
    claim.publish_all((layout.statistics_file(name), data) for name, data in tables.items())
    if totals.names and plan.version >= 3:
        claim.publish(layout.NAMES, _names_file(totals.names))
    tally, warnings = totals.tally, tuple(totals.tally.warnings())
    intervals = list(span.hours)
    summary = ClearSummary(
        run=str(claim.location),
        scenarios=sum(part.scenarios for part in totals.parts),
        hours=tuple(sorted({hour.hour for hour in plan.hours if hour.hour is not None})),
        days=tuple(day for day in span.days if day),
        methods=tally.methods,
        cost=tally.cost.range(),
        energy_price=tally.energy_price.range(),
        shedding=tally.shedding,
        **tally.violations,
        congested=tally.congested(),
        models=tuple(hour.model for hour in plan.hours if hour.model),
        resumed=clearing.resumed,
        workers=clearing.workers,
        clearing_seconds=clearing.seconds,
        training_seconds=models.training_seconds,
        seconds_saved_by_training=models.seconds_saved(workload.counts, max(clearing.workers, 1)),
        seconds=time.monotonic() - started,
        notices=(*plan.notices, *warnings),
        warnings=(*plan.warnings, *warnings),
        emissions=tally.emissions.range(),
        intervals=len(intervals),
        minutes=intervals[0].minutes,
        start=intervals[0].start,
        until=intervals[-1].shifted(1).start,
    )
    manifest = Manifest(
        **{name: getattr(plan, name) for name in Plan.model_fields},
        parts=totals.parts,
        statistics_tables=tuple(tables),
        summary=summary,
    )
    claim.publish(layout.MANIFEST, manifest.to_bytes())


@dataclass(frozen=True)
class Totals:
    """All shards together."""

    parts: tuple[PartRecord, ...]
    tally: Tally
    statistics: Mapping[int | None, Statistics]  # by hour, in a run of one day
    names: list[pa.Table]


@dataclass(frozen=True)
class Tabulate:
    """A task: the statistics of one interval as tables."""

    interval: Interval
    markets: StoredMarkets
    statistics: bytes = field(repr=False)

    def __call__(self) -> dict[str, pa.Table]:
        return interval_tables(
            Statistics.from_bytes(self.statistics), self.interval, self.markets.hours()[self.interval]
        )


def _add_up(run: Location, workload: Workload, progress: Progress) -> Totals:
    """One receipt at a time, in the order of the shards, and so to the same bits however the work was shared."""
    parts, tally, names, shards = list[PartRecord](), Tally(), [], len(workload.shards)
    statistics: dict[int | None, Statistics] = {}
    for number, receipt in enumerate(read_receipts(run, range(shards))):
        parts += receipt.parts
        tally = tally.merge(receipt.tally.with_labels(workload.span.first_hour))
        names += [pq.ParquetFile(pa.BufferReader(receipt.names)).read(use_threads=False)] if receipt.names else []
        for key, data in receipt.statistics:
            state = Statistics.from_bytes(data)
            statistics[key] = statistics[key].merge(state) if key in statistics else state
        progress("Adding up shards", number + 1, shards)
    return Totals(tuple(sorted(parts, key=lambda part: part.file)), tally, statistics, names)


def _by_interval(claim: Claim, plan: Plan, totals: Totals, pool: Workers, progress: Progress) -> dict[str, memoryview]:
    """The files of a day's statistics, by the name of their table."""
    read, intervals = (
        cache(lambda name: (claim.location / name).read()),
        [each for each in plan.records if each.hour in totals.statistics],
    )
    tasks = (
        Tabulate(each, StoredMarkets.of(plan, [each], read), totals.statistics[each.hour].to_bytes())
        for each in intervals
    )
    found: dict[Interval, dict[str, pa.Table]] = {}
    for task, tables in pool.map(tasks, lambda: progress("Computing statistics", len(found), len(intervals))):
        assert isinstance(task, Tabulate)
        found[task.interval] = tables
    by_name: dict[str, list[pa.Table]] = {}
    for name, table in (item for interval in intervals for item in found[interval].items()):
        by_name.setdefault(name, []).append(table)
    return {
        name: parquet_bytes(pa.concat_tables(tables, promote_options="default")) for name, tables in by_name.items()
    }


def _by_period(run: Location, workload: Workload, progress: Progress) -> dict[str, memoryview]:
    """The files of several days' statistics. Only a month's sums, and the compressed files, are in memory at once."""
    span, shards = workload.span, len(workload.shards)

    def days() -> Iterator[DaySums]:
        """In order of time. Shards of several days each are held until those with their other scenarios have come."""
        held: list[DaySums] = []
        for number, receipt in enumerate(read_receipts(run, range(shards))):
            progress("Computing statistics", number, shards)
            sums = [DaySums.from_bytes(data) for data in receipt.days]
            if held and sums[0].begins[0] != held[0].begins[0]:
                yield from sorted(held, key=lambda each: int(each.begins[0]))
                held = []
            held += sums
        yield from sorted(held, key=lambda each: int(each.begins[0]))

    sinks, writers = dict[str, pa.BufferOutputStream](), dict[str, pq.ParquetWriter]()
    for name, table in period_tables(days(), next(iter(span.hours)), span.first_hour):
        if name not in writers:
            sinks[name] = pa.BufferOutputStream()
            writers[name] = pq.ParquetWriter(sinks[name], table.schema, compression="zstd", write_page_checksum=True)
        writers[name].write_table(table)
    for writer in writers.values():
        writer.close()
    return {name: memoryview(sink.getvalue()) for name, sink in sinks.items()}


def _names_file(tables: list[pa.Table]) -> memoryview:
    """Each row once, in order."""
    names = pa.concat_tables(tables)
    distinct = names.group_by(names.column_names, use_threads=False).aggregate([])
    return parquet_bytes(
        distinct.sort_by([(name, "ascending") for name in ("time", "column", "number") if name in names.column_names])
    )
