"""A run's markets: writing them as files, and reading any interval's from there."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping

from pima_core.intervals import Interval, by_day
from pima_core.market.hour import Hour
from pima_core.remembered import OnDemand, Remembered
from pima_core.results.markets import MarketWriter, StoredDay
from pima_services.progress import Progress
from pima_services.runs import layout
from pima_services.storage.folder import write_failure

IN_MEMORY = 1 << 25  # bytes
WHOLE = "hour"  # the kind of file that holds one Hour


class MarketFiles:
    """The files of a run's folder `market`. Beyond IN_MEMORY they wait in a temporary file."""

    def __init__(self, hours: Mapping[Interval, Hour], progress: Progress) -> None:
        self._spool, self._sizes = tempfile.SpooledTemporaryFile(IN_MEMORY), dict[str, int]()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        base, days = next(iter(hours.values())), by_day(hours)
        self.base_file, writer = self.keep(base.to_bytes(), WHOLE), MarketWriter(base)
        self.file_of = dict.fromkeys(hours, self.base_file)
        for done, intervals in enumerate(days.values() if len(hours) > 1 else ()):
            if len(days) > 1:
                progress("Preparing days", done, len(days))
            self.file_of |= dict.fromkeys(
                intervals, self.keep(writer.day({each: hours[each] for each in intervals}), "parquet")
            )
        self.digest = writer.digest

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

    return OnDemand(file_of, market_of)
