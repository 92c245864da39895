"""A study's cleared scenarios, held in memory."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

import pyarrow as pa

from pima_core.analysis.results import Results
from pima_core.arrays import Floats
from pima_core.formats.coordinates import Coordinates
from pima_core.grid.fleet import Startable
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.results.answers import About, DayInMemory
from pima_core.results.codec import Cleared, cleared_to_table
from pima_core.results.day_ahead import DayAhead
from pima_core.simulation.simulator import Simulator
from pima_core.simulation.span import Span

Source = Callable[[Interval, Hour], tuple[pa.Array, Floats]]  # the ids and inputs of an interval's scenarios


class Simulation(Results):
    """It has the tables of a stored run. Get one from `Study.clear`."""

    def __init__(self, span: Span, scenarios: Source, drawn_with: Mapping[str, object] | None, digest: str) -> None:
        """Clears the `scenarios` in one interval after another. `drawn_with` are their sampling options, if any."""
        self._span, self._drawn_with, self._digest = span, drawn_with, digest
        self._counts: dict[Interval, int] = {}
        simulator = Simulator()
        self._tables = {
            day: cleared_to_table(list(self._clear(simulator, own, scenarios))) for day, own in span.days.items()
        }

    def __repr__(self) -> str:
        return (
            f"Simulation({self._span.name!r}, {sum(self._counts.values())} scenarios in {len(self._counts)} intervals)"
        )

    @property
    def notices(self) -> tuple[str, ...]:
        """How files were read, what was ignored or assumed, and what may mislead."""
        return *self._span.notices, *self._span.warnings

    @property
    def name(self) -> str:
        return self._span.source

    @property
    def markets(self) -> Mapping[Interval, Hour]:
        return self._span.hours

    @property
    def about(self) -> About:
        span = self._span
        return About(span.name, self._counts, span.peak, span.warnings, self._drawn_with, self._digest)

    @cached_property
    def parts(self) -> list[DayInMemory]:
        return [DayInMemory(own, self._tables) for own in self._span.days.values()]

    @cached_property
    def day_ahead(self) -> DayAhead:
        return self._span.ahead or DayAhead.of_real_time(self.name, self.markets)

    @property
    def units(self) -> Startable | None:
        return self._span.units

    def coordinates(self) -> Coordinates | None:
        return self._span.coordinates

    def _clear(self, simulator: Simulator, intervals: list[Interval], scenarios: Source) -> Iterable[Cleared]:
        for interval in intervals:
            hour = self._span.hours[interval]
            ids, inputs = scenarios(interval, hour)
            self._counts[interval] = len(ids)
            yield Cleared(interval, ids, simulator.clear(hour, inputs))
