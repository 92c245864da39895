"""The intervals to train or clear, each with its market: a study's committed days, or the one hour of a case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from pima_core.arrays import Bools, Floats
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.study.schedule import schedule_table
from pima_core.formats.study.schema import PeakSection, TrainingSection
from pima_core.formats.timeseries.stamps import DateOrder
from pima_core.grid.fleet import Startable
from pima_core.intervals import Interval, by_day, go_by_time
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.progress import Progress, silent
from pima_core.remembered import OnDemand
from pima_core.results.day_ahead import DayAhead
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import OpenFile, SamplingOptions
from pima_core.simulation.day_ahead import DayAheadMarket
from pima_core.simulation.sequence import in_sequence

Hours = Mapping[Interval, Hour]  # in order. Those of a study are made as they are asked for


SHORT_TERM = SamplingOptions(hour_correlation=0.8, growth_hours=4.0)  # the defaults of a span that has an origin


@dataclass(frozen=True, eq=False)
class Span:
    source: str  # the location of the case or study
    name: str  # the study's name, or else the stem of the case's file
    hours: Hours
    sampling: SamplingOptions = field(default_factory=SamplingOptions)
    training: TrainingSection = field(default_factory=TrainingSection)
    peak: PeakSection = field(default_factory=PeakSection)
    first_day: date | None = None  # of the study, whether or not it is among these
    date_order: DateOrder | None = None  # for a file of scenarios
    fixed_rows: tuple[int, ...] = ()  # the generators whose output the study fixes
    out: Callable[[Interval], Bools] = lambda _: np.zeros(1, dtype=bool)  # the units that have nothing available
    every_interval: Sequence[Interval] = ()  # of the study, chosen or not
    coordinates: Coordinates | None = None
    commitment: Mapping[str, float] = field(default_factory=dict)  # as `Schedule.figures`; empty unless solved
    notices: tuple[str, ...] = ()  # how files were read, and what was ignored or assumed
    warnings: tuple[str, ...] = ()  # what may make the results mislead
    units: Startable | None = None
    origin: Interval | None = None  # from which forecast errors grow, if they do
    # For `linked`:
    ramps: Mapping[Interval, Ramps] = field(default_factory=dict)
    batteries: Callable[[Interval], Batteries | None] = lambda _: None  # as stated, so perhaps without bids
    first_charge: Floats | None = None  # (batteries,) MWh in the present state; NaN where it is not given
    quick_rows: tuple[int, ...] = ()
    with_quick_starts: Callable[[Interval, Hour], Hour] = lambda _, hour: hour
    day_ahead: DayAheadMarket | None = None  # None if that is simply each of `hours` at its forecast
    ahead: DayAhead | None = None  # its answers, once the span is linked

    @cached_property
    def days(self) -> dict[date | None, list[Interval]]:
        return by_day(self.hours)

    @property
    def first_hour(self) -> Hour:
        """All hours have the same buses, generators, branches and inputs."""
        return next(iter(self.hours.values()))

    @property
    def is_sequence(self) -> bool:
        """Whether each interval depends on the one before."""
        return bool(self.ramps or self.quick_rows or self.batteries(next(iter(self.hours))))

    @property
    def by_time(self) -> bool:
        return go_by_time(list(self.hours))

    def schedule_table(self, by_time: bool = False) -> pa.Table:
        """Which units are on in each interval. One day goes by hour, unless `by_time`."""
        first = self.first_hour
        on = np.array([hour.committed & ~self.out(interval) for interval, hour in self.hours.items()])
        rows = np.setdiff1d(np.arange(on.shape[1]), first.farm_rows)
        return schedule_table(list(self.hours), on, rows, by_time or self.by_time)

    def only(self, intervals: list[Interval]) -> "Span":
        return replace(self, hours=OnDemand(intervals, self.hours.__getitem__))

    def uncertain(self, options: SamplingOptions, open_file: OpenFile) -> tuple["Span", Sampling]:
        """With all that `options` make uncertain among the hours' inputs; and the sampler of those."""
        options = options.over(SHORT_TERM) if self.origin else options
        hours, sampling = options.for_hours(self.hours, open_file, self.fixed_rows, self.quick_rows)
        if self.origin:
            sampling = replace(sampling, origin=self.origin.begins)
        if list(self.days) != [self.first_day] or self.origin:
            sampling = replace(sampling, first_day=self.first_day)
        return replace(self, hours=hours, sampling=options), sampling

    def linked(self, progress: Progress = silent) -> "Span":
        """With the day-ahead market cleared, and with the ramps, batteries and quick starts in the hours."""
        if self.day_ahead is None:
            return self
        ahead = self.day_ahead.clear(self.source, progress)
        span = replace(self, ahead=ahead.answers, warnings=(*self.warnings, *ahead.warnings))
        if not self.is_sequence:
            return span
        report, first = partial(progress, "Clearing the forecast", 0, None), next(iter(self.hours))

        def batteries(interval: Interval) -> Batteries:
            own, planned = self.batteries(interval), ahead.batteries[interval]
            assert own is not None
            given = planned.charge if interval != first or self.first_charge is None else self.first_charge
            return replace(planned, inflow=own.inflow, charge=np.where(np.isnan(given), planned.charge, given))

        hours: Hours = OnDemand(self.hours, lambda key: self.with_quick_starts(key, self.hours[key]), 2)
        hours = in_sequence(
            hours, self.ramps, OnDemand(self.hours, batteries) if ahead.batteries else {}, ahead.answers, report
        )
        after_gaps = {
            each.hour: f"hour {each.hour} does not follow the hour cleared before it: "
            "no ramp binds across the gap, and batteries rest"
            for each in list(hours)[1:]
            if each.shifted(-1) not in hours
        }
        return replace(span, hours=hours, notices=(*self.notices, *after_gaps.values()))
