"""Reading a stored run."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates
from pima_core.market.hour import Hour
from pima_core.market.labels import Labels
from pima_core.market.result import Result
from pima_services.runs import exports, layout
from pima_services.runs.codec import LABELS, coordinates_from_table, result_from_table, rows_by_hour
from pima_services.runs.days import days_of
from pima_services.runs.elements import ROWS_BY, Elements, chosen_rows, chosen_statistics, labels_of
from pima_services.runs.manifest import Manifest, Plan
from pima_services.storage import Location, locate

if TYPE_CHECKING:
    import pandas


def open_run(location: str | os.PathLike[str] | Location, *, unfinished: bool = False) -> "Run":
    """Open the run in a folder or under an s3:// prefix. One that has not finished opens only if `unfinished`."""
    place = location if isinstance(location, Location) else locate(os.fspath(location))
    if (manifest := place / layout.MANIFEST).exists():
        return Run(place, Manifest.from_bytes(manifest.read(), str(manifest)))
    if not (plan := place / layout.PLAN).exists():
        raise InputError(str(place), "there is no run here")
    run = Run(place, Plan.from_bytes(plan.read(), str(plan)))
    if not unfinished:
        advice = "finish it with `pima clear ... --resume`, or read what there is with --unfinished"
        raise InputError(str(place), f"this run is unfinished: {advice}")
    return run


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Cleared scenarios, and all that is needed to expand them. It reads only what it is asked for."""

    location: Location
    plan: Plan  # a Manifest once the run has finished

    def __repr__(self) -> str:
        return f"Run({str(self.location)!r}, {self.plan.scenarios} scenarios{'' if self.finished else ', unfinished'})"

    @property
    def finished(self) -> bool:
        return isinstance(self.plan, Manifest)

    @property
    def manifest(self) -> Manifest:
        if not isinstance(self.plan, Manifest):
            raise InputError(str(self.location), "this run is unfinished, so it has no summary or statistics yet")
        return self.plan

    @property
    def hours(self) -> list[int | None]:
        """The run's hours, in order; a case has the one hour None."""
        return [record.hour for record in self.plan.hours]

    @property
    def table_names(self) -> list[str]:
        """What `table` can give."""
        return [*exports.TABLES, "days", "binding", *(self.manifest.statistics_tables if self.finished else ())]

    def hour(self, key: int | None = None) -> Hour:
        """The market that was cleared. A run of one hour needs no key."""
        key = self._key(key)
        if key not in self._hours:
            file = self.location / self.plan.hours[self.hours.index(key)].file
            self._hours[key] = Hour.from_bytes(file.read(), str(file))
        return self._hours[key]

    def table(
        self,
        name: str = "scenarios",
        *,
        elements: Elements | None = None,
        scenarios: Iterable[str | int] | None = None,
        hours: Iterable[int] | None = None,
    ) -> pa.Table:
        """One of `table_names` in memory, for all or some elements (`bus_17`, or a name), scenario ids and hours."""
        return pa.concat_tables(self.stream(name, elements=elements, scenarios=scenarios, hours=hours))

    def stream(
        self,
        name: str = "scenarios",
        *,
        elements: Elements | None = None,
        scenarios: Iterable[str | int] | None = None,
        hours: Iterable[int] | None = None,
    ) -> Iterator[pa.Table]:
        """The rows of `table` in pieces of bounded size."""
        if name not in self.table_names:
            raise InputError(str(self.location), f'no table "{name}": choose from {", ".join(self.table_names)}')
        if elements is not None:
            elements = self._labelled(name, elements)
        if name in exports.EXPANSIONS:
            return exports.expand(name, self._parts(scenarios, hours), self.hour, self.hours[0], elements)
        if name == "binding":
            return exports.binding(self._parts(scenarios, hours), self.hour)
        if name in ("scenarios", "days"):
            parts = self._parts(scenarios, hours, exports.stored_columns(name, self.hour(self.hours[0])))
            rows = map(exports.with_market_totals, parts)
            return rows if name == "scenarios" else iter([days_of(rows)])
        if name == "inputs":
            labels = labels_of("input", self.hour(self.hours[0]))
            columns = labels.labels if elements is None else [labels.labels[i] for i in chosen_rows(labels, elements)]
            return self._parts(scenarios, hours, columns)
        if scenarios is not None:
            raise InputError("", f'scenarios cannot be chosen in "{name}", which sums up all of them')
        table = _in_hours(read_parquet(self.location / layout.statistics_file(name)), self._keys(hours))
        return iter([table if elements is None else chosen_statistics(table, name, self.hour(self.hours[0]), elements)])

    def frame(
        self,
        name: str = "scenarios",
        *,
        elements: Elements | None = None,
        scenarios: Iterable[str | int] | None = None,
        hours: Iterable[int] | None = None,
    ) -> "pandas.DataFrame":
        """`table` as a pandas data frame, indexed by what tells its rows apart, such as scenario and hour."""
        table = self.table(name, elements=elements, scenarios=scenarios, hours=hours)
        own = ["label"] if name in ("binding", "limits") else ROWS_BY[name][1:] if name in ROWS_BY else []
        index = [column for column in (*LABELS, *own) if column in table.column_names]
        frame: pandas.DataFrame = table.to_pandas()
        return frame.set_index(index) if index else frame

    def results(
        self, *, scenarios: Iterable[str | int] | None = None, hours: Iterable[int] | None = None
    ) -> Iterator[tuple[int | None, pa.Array, Result]]:
        """(hour, scenario ids, Result), a part at a time and within a part an hour at a time."""
        for part in self._parts(scenarios, hours):
            for key, _, rows in rows_by_hour(part):
                yield key, rows["scenario"].combine_chunks(), result_from_table(rows, self.hour(key))

    def parts_with(self, key: int | None) -> list[Location]:
        """The files that hold scenarios of this hour, in input order."""
        return [file for file, hours in self._hours_by_part if key in hours]

    def read_part(self, file: Location, key: int | None) -> pa.Table:
        """One hour's stored rows in one of those files."""
        return _in_hours(read_parquet(file), None if key is None else [key])

    def coordinates(self) -> Coordinates | None:
        """Where the buses are, if the study said."""
        file = self.plan.coordinates_file
        return None if file is None else coordinates_from_table(read_parquet(self.location / file))

    def bus_labels(self) -> Labels:
        """With the names that the report shows: the case's, or else those of the coordinates."""
        hour, places = self.hour(self.hours[0]), self.coordinates()
        labels, listed = (
            labels_of("bus", hour),
            dict(zip(places.bus.tolist(), places.name, strict=True)) if places else {},
        )
        numbers = hour.case.buses.number.tolist()
        return labels._replace(
            names=[name or listed.get(bus, "") for bus, name in zip(numbers, labels.names, strict=True)]
        )

    def _labelled(self, table: str, elements: Elements) -> Elements:
        kinds = {name: each.kind for name, each in exports.EXPANSIONS.items()} | {"inputs": "input"}
        kinds |= {name: kind for name, (kind, _) in ROWS_BY.items()}
        if table not in kinds:
            raise InputError("", f'"{table}" has no elements to choose from: it is of the whole market')
        if kinds[table] != "bus":
            return elements
        labels = self.bus_labels()
        return [labels.labels[row] for row in chosen_rows(labels, elements)]

    @cached_property
    def _hours_by_part(self) -> list[tuple[Location, list[int | None]]]:
        return [
            (file, self.hours if len(self.hours) == 1 else read_parquet(file, ["hour"])["hour"].unique().to_pylist())
            for file, _ in self._part_files()
        ]

    @cached_property
    def _hours(self) -> dict[int | None, Hour]:
        return {}

    def _key(self, key: int | None) -> int | None:
        if key in self.hours:
            return key
        if key is None and len(self.hours) == 1:
            return self.hours[0]
        if self.hours == [None]:
            raise InputError(str(self.location), "this is the run of a case, which has no hours to choose from")
        cause = "choose an hour" if key is None else f"there is no hour {key}"
        raise InputError(str(self.location), f"{cause}; this run has hours {', '.join(map(str, self.hours))}")

    def _keys(self, hours: Iterable[int] | None) -> list[int | None] | None:
        return None if hours is None else [self._key(key) for key in hours]

    def _parts(
        self, scenarios: Iterable[str | int] | None, hours: Iterable[int] | None, columns: list[str] | None = None
    ) -> Iterator[pa.Table]:
        """The stored rows that were asked for, in input order."""
        keys = self._keys(hours)
        scenarios = [scenarios] if isinstance(scenarios, str) else scenarios
        ids = None if scenarios is None else pa.array(list(map(str, scenarios)), pa.string())
        labels = ["scenario"] if self.hours == [None] else ["scenario", "hour"]
        unseen, found = set() if ids is None else set(ids.to_pylist()), False
        for file, count in self._part_files():
            if (ids, keys) != (None, None) and not len(_chosen(read_parquet(file, labels), ids, keys)):
                continue
            part = read_parquet(file, None if columns is None else labels + columns)
            if count not in (None, len(part)):
                raise InputError(str(file), f"has {len(part):,} scenarios where the manifest says {count:,}")
            part, found = _chosen(part, ids, keys), True
            if unseen:
                unseen -= set(part["scenario"].to_pylist())
            yield part
        if unseen or not found:
            cause = f'there is no scenario "{min(unseen)}"' if unseen else "there are no cleared scenarios to give"
            raise InputError(str(self.location), cause)

    def _part_files(self) -> list[tuple[Location, int | None]]:
        if isinstance(self.plan, Manifest):
            return [(self.location / part.file, part.scenarios) for part in self.plan.parts]
        files = (entry.location for entry in (self.location / layout.PARTS).files())
        return [(file, None) for file in files if file.name.endswith(".parquet")]


def _chosen(table: pa.Table, ids: pa.Array | None, keys: list[int | None] | None) -> pa.Table:
    table = _in_hours(table, keys)
    return table if ids is None else table.filter(pc.is_in(table["scenario"], ids))


def _in_hours(table: pa.Table, keys: list[int | None] | None) -> pa.Table:
    return table if keys is None else table.filter(pc.is_in(table["hour"], pa.array(keys, table["hour"].type)))


def read_parquet(file: Location, columns: list[str] | None = None) -> pa.Table:
    with file.open() as stream:
        try:
            return pq.ParquetFile(stream, pre_buffer=True).read(columns, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(str(file), f"this file of the run is damaged ({error})") from error
