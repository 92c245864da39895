"""The work on one shard: scenarios in, certified Parquet parts and a receipt out."""

import operator
import os
import socket
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from pima_core.arrays import Ints
from pima_core.formats.instants import seconds_of
from pima_core.formats.scenario_file import Scenarios
from pima_core.formats.study.schema import PeakSection
from pima_core.intervals import Interval
from pima_core.learning.classifier import Classifier
from pima_core.market.certified import CHOICES
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.results.codec import TILE_ROWS, Cleared, by_column, cleared_to_table, parquet_bytes
from pima_core.results.names import names_of
from pima_core.results.period_sums import DayTally
from pima_core.risk import Statistics
from pima_core.simulation.simulator import Simulator, State
from pima_core.simulation.span import Hours
from pima_services.cluster import Pool
from pima_services.realtime.receipt import Receipt, Tally
from pima_services.realtime.shards import Shard, part_rows
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.manifest import PartRecord, Plan
from pima_services.runs.markets import stored_markets
from pima_services.settings import Settings

SMALL_PART_ROWS = 4096
_OfInterval = tuple[Interval, Ints, Scenarios]
Outcome = TypeVar("Outcome")
Workers = Pool[Callable[[], Any], Any]  # each kind of task has an outcome of its own

_warm = threading.local()  # a service clears in several threads, and a shard's bits depend on its engine's history


@cache
def make_worker() -> Callable[[Callable[[], Any]], Any]:
    """A worker of the pool. Tasks bring what they need, so it can serve one run after another."""
    threadpool_limits(1)  # also in process: threads would spin, and their sums would differ in the last bit
    return operator.call


def run_on_worker(settings: Settings, heartbeat: Callable[[], None], task: Callable[[], Outcome]) -> Outcome:
    with Pool(make_worker, settings) as pool:
        outcomes: list[Outcome] = [outcome for _, outcome in pool.map([task], heartbeat)]
    return outcomes[0]


@dataclass(frozen=True)
class StoredMarkets:
    """The markets and models of some intervals, as the run has them: every attempt clears with the same bits."""

    file_of: Mapping[Interval, str]
    model_of: Mapping[Interval, str]  # for those that have one
    base_file: str | None
    files: Mapping[str, bytes] = field(repr=False)

    @staticmethod
    def of(plan: Plan, intervals: Iterable[Interval], read: Callable[[str], bytes]) -> "StoredMarkets":
        records = {interval: plan.records[interval] for interval in intervals}
        file_of = {interval: record.file for interval, record in records.items()}
        model_of = {interval: record.model_file for interval, record in records.items() if record.model_file}
        names = {*file_of.values(), *model_of.values(), *filter(None, [plan.base_file])}
        return StoredMarkets(file_of, model_of, plan.base_file, {name: read(name) for name in names})

    def hours(self) -> Hours:
        return stored_markets(self.file_of, self.base_file, lambda name: (self.files[name], name))

    def classifier(self, interval: Interval) -> Classifier | None:
        return Classifier.from_bytes(self.files[self.model_of[interval]]) if interval in self.model_of else None


@dataclass(frozen=True)
class ShardDone:
    """A worker's answer to the driver."""

    scenarios: int
    worker: str
    files: dict[str, bytes]  # in order, for the driver to publish; empty if the worker could reach the run
    state: bytes | None


@dataclass(frozen=True)
class ClearShard:
    """A task. Whoever runs it, and however often, its files are the same bit for bit."""

    number: int
    shard: Shard
    markets: StoredMarkets  # of every interval that the shard may hold
    in_sequence: bool  # each batch is the next interval of the same scenarios
    state: bytes | None  # that the days before left
    statistics: bool
    peak: PeakSection | None  # in a run of several days, whose statistics are by period
    version: int  # of the run's format
    claim: Claim | None  # None where the worker cannot reach the run

    def __call__(self) -> ShardDone:
        results = _ShardResults(self)
        files, attached = results.files(), {}
        if self.claim is None:
            attached = {name: bytes(data) for name, data in files}
        else:
            self.claim.publish_all(files)
        worker = f"{socket.gethostname()}:{os.getpid()}"
        return ShardDone(sum(results.tally.methods.values()), worker, attached, results.state)


class _Warm(NamedTuple):
    hour: Hour
    simulator: Simulator


def _warm_simulators(markets: StoredMarkets) -> dict[Interval, _Warm]:
    """One for each interval. Those of the last shard that are needed again are kept, less what they learned from it."""
    keys = {each: (each, markets.base_file, name, markets.model_of.get(each)) for each, name in markets.file_of.items()}
    kept: dict[Hashable, _Warm] = getattr(_warm, "simulators", {})
    _warm.simulators = kept = {key: kept[key] for key in keys.values() if key in kept}
    hours = markets.hours()
    for interval, key in keys.items():
        if key in kept:
            kept[key].simulator.forget()
        else:
            kept[key] = _Warm(hours[interval], Simulator())
    return {interval: kept[key] for interval, key in keys.items()}


def warm_up(hour: bytes, weights: bytes | None) -> None:
    """A task that loads the compiled code."""
    market = Hour.from_bytes(hour)
    Simulator().clear(market, market.expected[None], Classifier.from_bytes(weights) if weights else None)


class _ShardResults:
    """One pass over a shard, and what it has added up so far."""

    def __init__(self, task: ClearShard) -> None:
        self._task, self.tally = task, Tally()
        self.state: bytes | None = None
        self._statistics: dict[int | None, Statistics] = {}
        self._days, self._names = list[bytes](), list[pa.Table]()
        self._hours: Hours
        if task.in_sequence:
            self._hours, self._simulator = (
                task.markets.hours(),
                Simulator(State.from_bytes(task.state) if task.state else None),
            )
            self._simulators = dict.fromkeys(self._hours, self._simulator)
        else:
            warm = _warm_simulators(task.markets)
            self._hours = {interval: each.hour for interval, each in warm.items()}
            self._simulators = {interval: each.simulator for interval, each in warm.items()}

    def files(self) -> Iterator[tuple[str, bytes | memoryview]]:
        """Each part as soon as it is cleared, then the receipt."""
        task, parts = self._task, []
        batches = task.shard.batches(self._hours)
        for first, table in _joined(self._days_of(batches)) if task.peak else self._parts_of(batches):
            if task.version < 3:
                table = table.drop_columns([name for name in ("time", *CHOICES) if name in table.column_names])
            ends = seconds_of(table["time"].take([0, len(table) - 1])).tolist() if task.peak else (None, None)
            parts.append(PartRecord(file=layout.part_file(first), scenarios=len(table), first=ends[0], last=ends[1]))
            yield parts[-1].file, parquet_bytes(table)
        if task.peak and (state := self._simulator.state):
            self.state = state.to_bytes()
        receipt = Receipt(
            parts=tuple(parts),
            tally=self.tally,
            statistics=tuple((key, each.to_bytes()) for key, each in self._statistics.items()),
            days=tuple(self._days),
            state=self.state,
            names=bytes(parquet_bytes(pa.concat_tables(self._names))) if self._names else None,
        )
        yield layout.receipt_file(task.number), receipt.model_dump_json().encode()

    def _parts_of(self, batches: Iterable[Scenarios]) -> Iterator[tuple[int, pa.Table]]:
        """In a run of one day: each batch's answers in its own order, without the intervals that were not chosen."""
        for batch in batches:
            if not (found := batch.rows_by_interval(self._hours)):
                continue
            cleared = [self._clear(interval, batch, rows) for interval, rows in found]
            for each, (_, rows) in zip(cleared, found, strict=True) if self._task.statistics else ():
                more, earlier = (
                    Statistics.of(each.result, batch.first + int(rows[0])),
                    self._statistics.get(each.interval.hour),
                )
                self._statistics[each.interval.hour] = earlier.merge(more) if earlier else more
            part, places = self._table(cleared), np.concatenate([rows for _, rows in found])
            yield batch.first, part.take(np.argsort(places)) if np.any(places[1:] < places[:-1]) else part

    def _days_of(self, batches: Iterable[Scenarios]) -> Iterator[tuple[int, pa.Table]]:
        """In a run of several days: the answers of consecutive positions, up to a day's or a part's at a time."""
        assert self._task.peak is not None
        in_order = ((*batch.rows_by_interval(self._hours)[0], batch) for batch in batches)
        for _, same_day in groupby(in_order, lambda each: each[0].day):
            tally = None
            for some in _consecutive(same_day, self._hours):
                for interval, _, _ in some:  # one step for all of them, then the next: a third faster than in turn
                    self._hours[interval].validated()
                cleared = [self._clear(interval, batch, rows) for interval, rows, batch in some]
                yield some[0][2].first, self._table(cleared)
                for each in cleared if self._task.statistics else ():
                    tally = tally or DayTally(each.result, self._task.peak)
                    tally.add(each.interval, each.result)
            self._days += [tally.sums().to_bytes()] if tally else []

    def _clear(self, interval: Interval, batch: Scenarios, rows: Ints) -> Cleared:
        ids, inputs, hour = batch.ids, batch.inputs, self._hours[interval]
        if len(rows) < len(ids):
            ids, inputs = ids.take(rows), inputs[rows]
        result = self._simulators[interval].clear(hour, inputs, self._task.markets.classifier(interval))
        # Its inputs are laid out by column, once, for the statistics and the Parquet file. With ramps that would
        # lose the dispatch, which the next interval has asked for already.
        if len(result) > TILE_ROWS and not hour.ramps:
            answers = result.method_code, result.island_prices, result.binding, result.marginal, result.totals
            result = Result.of(hour, by_column(result.inputs).T, *answers, result.choice)
        return Cleared(interval, ids, result)

    def _table(self, cleared: list[Cleared]) -> pa.Table:
        table = cleared_to_table(cleared)
        self.tally = self.tally.merge(Tally.of(cleared, table, self._task.peak is not None))
        self._names.append(names_of(cleared))
        return table


def _consecutive(batches: Iterable[_OfInterval], hours: Hours) -> Iterator[list[_OfInterval]]:
    """In groups that follow one another in the run, and fit in a part."""
    held, rows, most = list[_OfInterval](), 0, part_rows(next(iter(hours.values())))
    for interval, places, batch in batches:
        if held and (batch.first != held[0][2].first + rows or rows + len(batch) > most):
            yield held
            held, rows = [], 0
        held, rows = [*held, (interval, places, batch)], rows + len(batch)
    yield held


def _joined(tables: Iterable[tuple[int, pa.Table]]) -> Iterator[tuple[int, pa.Table]]:
    """Tables with their first positions. Small ones of consecutive scenarios become one part."""
    first, held = 0, list[pa.Table]()
    for position, table in tables:
        rows = sum(map(len, held))
        if held and (position != first + rows or rows + len(table) > SMALL_PART_ROWS or table.schema != held[0].schema):
            yield first, pa.concat_tables(held)
            held = []
        first, held = first if held else position, [*held, table]
    yield first, pa.concat_tables(held)
