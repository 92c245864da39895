"""Adding up a run's receipts, in the order of its shards and so to the same bits however the work was shared."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pima_core.market.hour import Hour
from pima_core.risk import Statistics
from pima_services.progress import Progress
from pima_services.realtime.receipt import Receipt, Tally
from pima_services.runs import layout
from pima_services.runs.manifest import PartRecord
from pima_services.storage import Location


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
        tables = Statistics.from_bytes(self.statistics).tables(Hour.from_bytes(self.hour))
        if self.key is None:
            return tables
        return {
            name: table.add_column(0, "hour", pa.array(np.full(len(table), self.key, np.int32)))
            for name, table in tables.items()
        }


def read_receipts(run: Location, shards: Iterable[int]) -> Iterator[Receipt]:
    return (Receipt.model_validate_json((run / layout.receipt_file(number)).read()) for number in shards)


def finished_shards(run: Location) -> dict[int, int]:
    """The shards whose receipt and parts are all there, each with its number of scenarios."""
    numbers = [int(entry.location.name.partition(".")[0]) for entry in (run / layout.RECEIPTS).files()]
    present = {f"{layout.PARTS}/{entry.location.name}" for entry in (run / layout.PARTS).files()}
    return {
        number: sum(part.scenarios for part in receipt.parts)
        for number, receipt in zip(numbers, read_receipts(run, numbers), strict=True)
        if all(part.file in present for part in receipt.parts)
    }


def add_up(run: Location, shards: int, progress: Progress) -> Totals:
    """Holds one receipt at a time."""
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
    return Totals(tuple(parts), tally, statistics)
