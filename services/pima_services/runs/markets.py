"""A run's markets: writing them as files, and reading any interval's from there."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping

from pima_core.grid.fleet import Fleet, Startable
from pima_core.intervals import Interval, by_day, worth_keeping
from pima_core.market.hour import Hour
from pima_core.packing import Schema
from pima_core.remembered import OnDemand, Remembered
from pima_core.results.codec import parquet_bytes
from pima_core.results.day_ahead import DayAhead
from pima_core.results.markets import MarketWriter, StoredDay
from pima_services.progress import Progress, silent
from pima_services.runs import layout
from pima_services.runs.manifest import DayAheadRecord
from pima_services.storage.folder import write_failure

IN_MEMORY = 1 << 25  # bytes
WHOLE = "hour"  # the kind of file that holds one Hour
UNITS = Schema(
    "table of units",
    1,
    {
        Startable: "fleet in_service",
        Fleet: "min_up min_down ramp startup_cost shutdown_cost must_run initial_hours initial_mw start_minutes "
        "may_stop_drawing startup_mw shutdown_mw",
    },
)


class MarketFiles:
    """The files of a run's folder `market`. Beyond IN_MEMORY they wait in a temporary file."""

    def __init__(self, hours: Mapping[Interval, Hour], progress: Progress) -> None:
        self._spool, self._sizes = tempfile.SpooledTemporaryFile(IN_MEMORY), dict[str, int]()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        self.base_file, self.file_of, self.digest = self._keep_markets(hours, progress)

    def keep_day_ahead(self, ahead: DayAhead) -> tuple[DayAheadRecord, ...]:
        base_file, file_of, _ = self._keep_markets(ahead.markets, silent)
        return tuple(
            DayAheadRecord(
                begins=tuple(hour.begins for hour in hours),
                base_file=base_file,
                file=file_of[hours[0]],
                answers_file=self.keep(bytes(parquet_bytes(ahead.tables[day])), "parquet"),
            )
            for day, hours in by_day(ahead.markets).items()
        )

    def _keep_markets(self, hours: Mapping[Interval, Hour], progress: Progress) -> tuple[str, dict[Interval, str], str]:
        """Returns the file of the first hour, that of each, and their digest."""
        base, days = next(iter(hours.values())), by_day(hours)
        base_file, writer = self.keep(base.to_bytes(), WHOLE), MarketWriter(base)
        file_of = dict.fromkeys(hours, base_file)
        for done, intervals in enumerate(days.values() if len(hours) > 1 else ()):
            if len(days) > 1:
                progress("Preparing days", done, len(days))
            file_of |= dict.fromkeys(
                intervals, self.keep(writer.day({each: hours[each] for each in intervals}), "parquet")
            )
        return base_file, file_of, writer.digest

    def keep(self, content: bytes, kind: str) -> str:
        """Returns the file's name in the run."""
        name = layout.market_file(content, kind)
        if name not in self._sizes:
            try:
                self._sizes[name] = self._spool.write(content)
                self._spool.flush()
            except OSError as error:
                raise write_failure(tempfile.gettempdir(), error) from error
        return name

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        self._spool.seek(0)
        return ((name, self._spool.read(size)) for name, size in self._sizes.items())


def stored_markets(
    file_of: Mapping[Interval, str], base_file: str | None, read: Callable[[str], tuple[bytes, str]]
) -> Mapping[Interval, Hour]:
    """`read` gives a file's bytes and its address."""
    days, wholes = Remembered[str, StoredDay](2), Remembered[str, Hour](2)

    def whole(name: str) -> Hour:
        return wholes.get(name, lambda: Hour.from_bytes(*read(name)))

    def market_of(interval: Interval) -> Hour:
        name = file_of[interval]
        if name.endswith(WHOLE) or base_file is None:
            return whole(name)
        return days.get(name, lambda: StoredDay(whole(base_file), *read(name))).hour(interval)

    return OnDemand(file_of, market_of, worth_keeping(next(iter(file_of))))
