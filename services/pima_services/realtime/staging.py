"""Sharing out, on a cluster, a scenario file that can only be read from its start."""

from dataclasses import dataclass, field

import pyarrow as pa

from pima_core.formats.scenario_file import Scenarios
from pima_core.market.hour import Hour
from pima_core.results.codec import by_column, parquet_bytes
from pima_services.realtime.shards import Stored, attach
from pima_services.runs import layout
from pima_services.runs.claim import Claim


@dataclass(frozen=True)
class Stage:
    """A task: one worker reads the file once, and leaves a Parquet file for each shard among the run's work files."""

    shards: tuple[Stored, ...]
    hour: bytes = field(repr=False)
    claim: Claim

    def __call__(self) -> list[Stored]:
        hour, staged = Hour.from_bytes(self.hour), []
        for number, (shard, attached) in enumerate(zip(self.shards, attach(self.shards, hour), strict=True)):
            name = layout.staged_file(number)
            self.claim.publish(name, parquet_bytes(pa.concat_tables(_table(part, hour) for part in attached.parts)))
            file = self.claim.location / name
            staged.append(Stored(file, file.stat().version, range(len(shard.rows)), shard.rows.start, shard.clock))
        return staged


def _table(batch: Scenarios, hour: Hour) -> pa.Table:
    labels = {"scenario": batch.ids} if batch.hours is None else {"scenario": batch.ids, "hour": batch.hours}
    if batch.times is not None:
        labels["time"] = pa.array(batch.times, pa.timestamp("s", "UTC"))
    return pa.table(labels | dict(zip(hour.inputs, by_column(batch.inputs), strict=True)))
