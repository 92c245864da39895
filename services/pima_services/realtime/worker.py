"""The work on one shard: scenarios in, certified Parquet parts and a receipt out."""

import operator
import os
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from pima_core.arrays import Floats, Ints
from pima_core.formats.scenario_file import Scenarios
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.risk import Statistics
from pima_services.cluster import Pool
from pima_services.day_ahead.sequence import has_state, with_state
from pima_services.realtime.receipt import Receipt, Tally
from pima_services.realtime.shards import Shard, rows_in_hour
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.codec import by_column, parquet_bytes, result_to_table
from pima_services.runs.manifest import PartRecord
from pima_services.settings import Settings

if TYPE_CHECKING:
    from pima_core.ese.engine import Engine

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
class StoredHour:
    """An hour and its classifier as stored in the run, from which a worker builds an Engine."""

    hour: bytes = field(repr=False)
    weights: bytes | None = field(repr=False)

    def engine(self) -> "Engine":
        from pima_core.ese.engine import Engine  # numba, which a command that hands its work to Ray does without

        return Engine(Hour.from_bytes(self.hour), None if self.weights is None else Classifier.from_bytes(self.weights))


def stored_hours(claim: Claim) -> dict[int | None, StoredHour]:
    """As the run has them, so that every attempt clears with the same bits."""
    run = claim.location
    return {
        hour.hour: StoredHour((run / hour.file).read(), (run / hour.model_file).read() if hour.model_file else None)
        for hour in claim.plan.hours
    }


@dataclass(frozen=True)
class Cleared:
    """A worker's answer to the driver."""

    scenarios: int
    worker: str
    files: dict[str, bytes]  # in order, for the driver to publish; empty if the worker could reach the run


@dataclass(frozen=True)
class ClearShard:
    """A task. Whoever runs it, and however often, its files are the same bit for bit."""

    number: int
    shard: Shard
    hours: Mapping[int | None, StoredHour]  # of every hour that the shard may hold
    statistics: bool
    claim: Claim | None  # None where the worker cannot reach the run

    def __call__(self) -> Cleared:
        results = _ShardResults(_warm_engines(self.hours), self.statistics)
        files, attached = results.files(self.shard, self.number), {}
        if self.claim is None:
            attached = {name: bytes(data) for name, data in files}
        else:
            self.claim.publish_all(files)
        return Cleared(sum(results.tally.methods.values()), f"{socket.gethostname()}:{os.getpid()}", attached)


def _warm_engines(hours: Mapping[int | None, StoredHour]) -> dict[int | None, "Engine"]:
    """Keeps those engines of the last shard that are needed again, less what they learned from its scenarios."""
    kept: dict[StoredHour, Engine] = getattr(_warm, "engines", {})
    _warm.engines = kept = {stored: kept[stored] for stored in hours.values() if stored in kept}
    for stored in hours.values():
        if stored in kept:
            kept[stored].forget()
        else:
            kept[stored] = stored.engine()
    return {key: kept[stored] for key, stored in hours.items()}


def _cleared(engine: "Engine", inputs: Floats) -> Result:
    """With its inputs laid out by column, once, for both the statistics and the Parquet file."""
    found = engine.clear(inputs)
    answers = found.method_code, found.island_prices, found.binding, found.marginal, found.totals
    return Result.of(engine.hour, by_column(inputs).T, *answers)


class _ShardResults:
    """One pass over a shard, and what it has added up so far."""

    def __init__(self, engines: dict[int | None, "Engine"], statistics: bool) -> None:
        self.engines = engines
        self.tally = Tally()
        self.before: Result | None = None  # in a shard of days, each batch is the next hour of the same scenarios
        self.statistics: dict[int | None, Statistics] | None = {} if statistics else None

    def files(self, shard: Shard, number: int) -> Iterator[tuple[str, bytes | memoryview]]:
        """Each part as soon as it is cleared, then the receipt."""
        parts = []
        for batch in shard.batches({key: engine.hour for key, engine in self.engines.items()}):
            if (part := self._part(batch)) is not None:
                parts.append(PartRecord(file=layout.part_file(batch.first), scenarios=len(part)))
                yield parts[-1].file, parquet_bytes(part)
        statistics = tuple((key, state.to_bytes()) for key, state in (self.statistics or {}).items())
        receipt = Receipt(parts=tuple(parts), tally=self.tally, statistics=statistics)
        yield layout.receipt_file(number), receipt.model_dump_json().encode()

    def _part(self, batch: Scenarios) -> pa.Table | None:
        """The batch's answers in its own order, leaving out the hours that were not chosen."""
        hours = {key: rows for key in self.engines if len(rows := rows_in_hour(batch, key))}
        if not hours:
            return None
        part = pa.concat_tables(self._clear(key, batch, rows) for key, rows in hours.items())
        places = np.concatenate(list(hours.values()))
        return part.take(np.argsort(places)) if np.any(places[1:] < places[:-1]) else part

    def _clear(self, key: int | None, batch: Scenarios, rows: Ints) -> pa.Table:
        ids, inputs = batch.ids, batch.inputs
        if len(rows) < len(ids):
            ids, inputs = ids.take(rows), inputs[rows]
        engine = self.engines[key]
        result = _cleared(engine, with_state(engine.hour, inputs, self.before))
        self.before = result if has_state(engine.hour) else None
        self.tally = self.tally.merge(Tally.of(result, key, ids))
        if self.statistics is not None:
            state = Statistics.of(result, batch.first + int(rows[0]))
            self.statistics[key] = self.statistics[key].merge(state) if key in self.statistics else state
        table = result_to_table(result).add_column(0, pa.field("scenario", pa.string(), nullable=False), ids)
        if key is None:
            return table
        return table.add_column(
            1, pa.field("hour", pa.int32(), nullable=False), pa.array(np.full(len(rows), key, np.int32))
        )
