"""The intervals to train or clear, each with its market: a study's committed days, or the one hour of a case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from pima_core.arrays import Bools
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.study.schedule import schedule_table
from pima_core.formats.study.schema import PeakSection, TrainingSection
from pima_core.formats.timeseries.stamps import DateOrder
from pima_core.intervals import Interval, by_day
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.progress import Progress, silent
from pima_core.remembered import OnDemand
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import OpenFile, SamplingOptions
from pima_core.simulation.kept import with_kept_bids
from pima_core.simulation.sequence import batteries_by_interval, in_sequence

Hours = Mapping[Interval, Hour]  # in order. Those of a study are made as they are asked for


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
    ramps: Mapping[Interval, Ramps] = field(default_factory=dict)  # for `linked`, as are the batteries
    batteries: Batteries | None = None  # as stated, so perhaps without bids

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
        return bool(self.ramps or self.batteries)

    def schedule_table(self, by_time: bool = False) -> pa.Table:
        """Which units are on in each interval. One day goes by hour, unless `by_time`."""
        first = self.first_hour
        on = np.array([hour.committed & ~self.out(interval) for interval, hour in self.hours.items()])
        rows = np.setdiff1d(np.arange(on.shape[1]), first.farm_rows)
        return schedule_table(list(self.hours), on, rows, by_time or len(self.days) > 1)

    def only(self, intervals: list[Interval]) -> "Span":
        return replace(self, hours=OnDemand(intervals, self.hours.__getitem__))

    def uncertain(self, options: SamplingOptions, open_file: OpenFile) -> tuple["Span", Sampling]:
        """With all that `options` make uncertain among the hours' inputs; and the sampler of those."""
        hours, sampling = options.for_hours(self.hours, open_file, self.fixed_rows)
        if list(self.days) != [self.first_day]:
            sampling = replace(sampling, first_day=self.first_day)
        return replace(self, hours=hours, sampling=options), sampling

    def linked(self, progress: Progress = silent, like: Hours | None = None) -> "Span":
        """With the ramps and batteries in the hours. `like` are the hours of an earlier run, whose bids are kept."""
        if not self.is_sequence:
            return self
        report = partial(progress, "Clearing the forecast", 0, None)
        bidding = batteries_by_interval(self.batteries, self.hours, report) if self.batteries else {}
        if like and self.batteries:
            bidding = {key: with_kept_bids(each, self.batteries, like[key].batteries) for key, each in bidding.items()}
        hours, after_gaps = in_sequence(self.hours, self.ramps, bidding, report), {}
        for interval in (each for each in list(hours)[1:] if each.shifted(-1) not in hours):
            after_gaps[interval.hour] = (
                f"hour {interval.hour} does not follow the hour cleared before it: "
                "no ramp binds across the gap, and batteries rest"
            )
        return replace(self, hours=hours, notices=(*self.notices, *after_gaps.values()))
