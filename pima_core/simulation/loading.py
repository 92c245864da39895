"""From a case or a study, and the options beside it, to a span whose units are committed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from io import BytesIO
from pathlib import PurePath

import numpy as np

from pima_core.errors import InfeasibleError, InputError
from pima_core.formats.batteries import read_batteries
from pima_core.formats.cases import parse_case
from pima_core.formats.market_file import parse_market
from pima_core.formats.present_state import Present, read_present
from pima_core.formats.ramp_check import ramp_warnings
from pima_core.formats.study.files import StudyFiles, named_for
from pima_core.formats.study.inputs import read_grid, read_inputs
from pima_core.formats.study.reader import parse_study
from pima_core.formats.study.schema import StudyFile
from pima_core.grid.case import Case
from pima_core.grid.fleet import Startable
from pima_core.intervals import CASE, ONE_DAY, Interval, chosen_intervals, intervals_of, paired
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.rules import Market
from pima_core.optimization.markets import apply_market
from pima_core.progress import Progress, silent
from pima_core.remembered import OnDemand, Remembered
from pima_core.results.answers import Answers
from pima_core.scenarios.options import SamplingOptions
from pima_core.simulation.cautions import against_the_schedule, ignored, unsecured
from pima_core.simulation.choosing import Window, among, chosen_days, chosen_hours, partners_of
from pima_core.simulation.committed import Committed
from pima_core.simulation.day_ahead import DayAheadMarket
from pima_core.simulation.kept import kept_schedule
from pima_core.simulation.markets import Markets
from pima_core.simulation.options import SpanOptions
from pima_core.simulation.rolling import Commit, Schedule, commit_days, solve_day
from pima_core.simulation.span import Hours, Span
from pima_core.simulation.storage import Storage
from pima_core.simulation.timetable import Timetable


def is_study(source: str) -> bool:
    return source.lower().endswith(".toml")


def load_span(
    source: str,
    options: SpanOptions,
    storage: Storage,
    progress: Progress = silent,
    commit: Commit = solve_day,
    like: Answers | None = None,
    actuals: bool = False,
) -> Span:
    """Read a case or a study, and commit the study's units.

    With an earlier run as `like`, the span has its intervals and their commitment. With `actuals`, the units
    are committed on the forecast, and the hours are those that came.
    """
    source = storage.resolve(source)
    if not is_study(source):
        if actuals:
            raise InputError(source, "a case has no actuals; a study names them with the key actual")
        return _case_span(source, options, storage)
    progress("Reading the study", 0, None)
    read = ReadStudy.of(parse_study(*storage.fetch(source)), source, options, storage, like)
    return read.span(options, progress, commit, like, actuals)


@dataclass(frozen=True, eq=False)
class ReadStudy:
    """A study whose files have been read and checked, for some of its days."""

    files: StudyFiles
    storage: Storage
    days: tuple[date, ...]  # those that were chosen. The day after each is read too, if a commitment looks at it
    markets: Markets  # by the hour, on the forecast

    @staticmethod
    def of(
        study: StudyFile, source: str, options: SpanOptions, storage: Storage, like: Answers | None = None
    ) -> "ReadStudy":
        if options.snapshot is not None:
            raise InputError(source, "a study has hours; only a PyPSA case has a snapshot to choose")
        study = _overridden(study, options, storage)
        days, settings = chosen_days(study, source, options, like.days if like else ()), study.commitment
        looks_ahead = settings.look_ahead and settings.method == "optimal" and not (settings.schedule or like)
        to_read = sorted({*days, *(day + ONE_DAY for day in days if looks_ahead)} & set(study.days))
        files = StudyFiles(study, source, lambda name: storage.fetch(storage.resolve(name, source)), to_read)
        return ReadStudy._read(files, storage, days)

    @staticmethod
    def _read(files: StudyFiles, storage: Storage, days: tuple[date, ...]) -> "ReadStudy":
        study, grid = files.study, read_grid(files)

        def beside(name: str) -> str:
            return storage.resolve(named_for(name, study.day), files.source)

        market = _market(beside(study.market), grid.case, storage) if study.market else None
        stores = _batteries(beside(study.batteries), grid.case, storage, files.notices) if study.batteries else None
        markets = Markets(read_inputs(files, grid, market, stores))
        schedule = markets.inputs.schedule
        hour = markets.paper_hour(0, markets.in_service if schedule is None else np.asarray(schedule.any(axis=0)))
        (hour.under(rules) if (rules := markets.rules(0)) else hour).validated()
        return ReadStudy(files, storage, days, markets)

    def real_time(self, actuals: bool) -> Markets:
        """The markets at the step of real time: on the forecast, or with what came in place of each forecast."""
        study = self.files.study
        sections = [study.load, study.wind, study.solar, study.fuel, study.outages, *study.availability, *study.inflow]
        if actuals and not any(
            each and each.actual for each in (*sections, *study.fixed, *study.limits, *study.offers)
        ):
            advice = 'name what came beside a forecast, as in [load] actual = "load.csv"'
            raise InputError(self.files.source, f"no section has the key actual: {advice}")
        if not actuals and study.real_time.step == 60:
            return self.markets
        files = replace(self.files, chosen_days=self.days, actuals=actuals, minutes=study.real_time.step)
        return self._real_time.get(actuals, lambda: ReadStudy._read(files, self.storage, self.days).markets)

    @cached_property
    def _real_time(self) -> Remembered[bool, Markets]:
        return Remembered(2)

    def schedule(self, days: Sequence[date], progress: Progress, commit: Commit, like: Hours | None = None) -> Schedule:
        markets, inputs = self.markets, self.markets.inputs
        if markets.merit_order:
            return Schedule.given(np.tile(markets.in_service, (len(inputs.intervals), 1)))
        if like:
            return kept_schedule(markets, like)
        return (
            commit_days(markets, days, commit, progress) if inputs.schedule is None else Schedule.given(inputs.schedule)
        )

    def span(
        self,
        options: SpanOptions,
        progress: Progress = silent,
        commit: Commit = solve_day,
        like: Answers | None = None,
        actuals: bool = False,
    ) -> Span:
        """Of the options, only those count here that choose days and intervals, and the present state."""
        study, source, inputs = self.files.study, self.files.source, self.markets.inputs
        if options.ramp_penalty and not study.ramps:
            raise InputError("", "it has no effect without --ramps", "ramp penalty")
        days = self.days if options.day or not options.days else options.days
        window = Window.of(study, options, days[0])
        days = among(window.days(days, study, source), self.days, source)
        markets = self.markets if options.step == 60 and not actuals else self.real_time(actuals)
        hours = chosen_hours(source, chosen_intervals(inputs.intervals, days, None), options.hours)
        chosen = window.within(chosen_intervals(markets.inputs.intervals, days, options.hours), source)
        notices, kept = list[str](), None
        present = self._present(options.state, notices) if options.state else None
        if present and options.start and chosen[0].begins != window.start:
            raise InputError(source, f"--state is for {options.start}, but the chosen hours begin at {chosen[0]}")
        if like:
            chosen = list(partners_of(source, chosen, like.intervals, every=options.hours is not None))
            same_hours = like.intervals == like.day_ahead.intervals and like.about.digest != "actuals"
            earlier = like.markets if same_hours else like.day_ahead.markets
            partners = paired(hours, list(earlier))
            hours, kept = list(partners), OnDemand(partners, lambda hour: earlier[partners[hour]])
        schedule = self.schedule(days, progress, commit, kept)
        timetable = Timetable(self.markets, schedule)
        if not (chosen := list(filter(timetable.knows, chosen))):
            raise InfeasibleError(schedule.warnings[0])
        real_time = Committed(markets, timetable, chosen, real_time=True, present=present)

        notices = [*self.files.notices, *notices, *schedule.notices, *ignored(real_time.hours[chosen[0]])]
        if study.ramps and not real_time.ramps:
            advice = "give RAMP_30 in the case, or ramp in commitment.units"
            no_limit = f"no unit has a ramp limit that can bind: {advice}"
            notices.append("in merit order there are no ramps" if markets.merit_order else no_limit)
        warnings = [*self.files.warnings, *schedule.warnings, *unsecured(markets, chosen)]
        warnings += against_the_schedule(present, real_time) if present else []
        sampling, step = study.sampling.over(SamplingOptions(coordinates=study.coordinates)), chosen[0].minutes
        every = [each for day in study.days for each in intervals_of(day, study.timezone, step)]
        return Span(
            source=source,
            name=study.name or PurePath(study.case).stem,
            hours=real_time.hours,
            sampling=sampling.with_files(lambda name: self.storage.resolve(named_for(name, study.day), source)),
            training=study.training,
            peak=study.peak,
            date_order=study.date_order,
            first_day=study.day,
            fixed_rows=tuple(markets.inputs.fixed.rows.tolist()),
            out=real_time.out,
            every_interval=every,
            coordinates=markets.inputs.coordinates,
            commitment=schedule.figures,
            notices=tuple(dict.fromkeys(notices)),
            warnings=tuple(dict.fromkeys(warnings)),
            origin=chosen[0] if options.start or present else every[0] if step < 60 else None,
            ramps=real_time.ramps,
            batteries=lambda interval: markets.batteries(real_time.number[interval]),
            first_charge=present.charge if present else None,
            quick_rows=tuple(real_time.quick_rows.tolist()),
            with_quick_starts=real_time.with_quick_starts,
            day_ahead=self._day_ahead(real_time, list(filter(timetable.knows, hours))),
            units=Startable(inputs.fleet, self.markets.in_service),
        )

    def _day_ahead(self, real_time: Committed, hours: list[Interval]) -> DayAheadMarket | None:
        """None where it is no more than each hour of real time at its forecast."""
        markets, inputs = self.markets, self.markets.inputs
        is_tied = real_time.ramps or len(real_time.quick_rows) or inputs.batteries
        same_hours = real_time.markets is markets and real_time.chosen == hours
        same_hours &= all(each.real_time for each in (inputs.market.reserves if inputs.market else ()))
        if same_hours and not is_tied:
            return None
        own = Committed(markets, real_time.timetable, hours, real_time=False)
        look_ahead, step = inputs.study.commitment.look_ahead, real_time.chosen[0].minutes
        committed = real_time.hours if same_hours else own.hours  # so that each is made only once
        return DayAheadMarket(committed, lambda hour: markets.batteries(own.number[hour]), own.ramps, look_ahead, step)

    def _present(self, name: str, notices: list[str]) -> Present:
        inputs = self.markets.inputs
        return read_present(
            *self.storage.fetch(self.storage.resolve(name)), inputs.base.case, inputs.batteries, notices
        )


def _case_span(source: str, options: SpanOptions, storage: Storage) -> Span:
    if options.hours is not None or options.day is not None or options.days is not None:
        raise InputError(source, "a case is a single hour; only a study has hours and days to choose from")
    if options.step or options.start or options.until or options.state:
        raise InputError(source, "a case is a single hour; only a study has a step, a start, an end and a state")
    if options.ramps or options.ramp_penalty:
        raise InputError(source, "a case is a single hour; ramps need the hours of a study")
    options = options.with_files(storage.resolve)
    data, name = storage.fetch(source)
    case = parse_case(
        data, name, costs=storage.fetch(options.costs) if options.costs else None, snapshot=options.snapshot
    )
    terms = options.model_dump(include={"farms", "shed_penalty", "curtail_penalty", "dc_lines"}, exclude_none=True)
    hour = apply_market(Hour.of(case, **terms), _market(options.market, case, storage) if options.market else None)
    notices = [*case.notices, *ignored(hour)]
    batteries = _batteries(options.batteries, case, storage, notices) if options.batteries else None
    span = Span(source, PurePath(source).stem, {CASE: hour}, notices=tuple(notices), batteries=lambda _: batteries)
    span = replace(span, warnings=tuple(ramp_warnings(case))) if hour.rules.reserves else span
    return replace(span, day_ahead=DayAheadMarket(span.hours, span.batteries)) if batteries else span


def _market(address: str, case: Case, storage: Storage) -> Market:
    """The names in a market file start at its own folder."""
    return parse_market(*storage.fetch(address), case, lambda name: storage.fetch(storage.resolve(name, address)))


def _batteries(address: str, case: Case, storage: Storage, notices: list[str]) -> Batteries:
    data, source = storage.fetch(address)
    return read_batteries(BytesIO(data), source, case, notices)


def _overridden(study: StudyFile, options: SpanOptions, storage: Storage) -> StudyFile:
    given = {"shed": options.shed_penalty, "curtail": options.curtail_penalty, "ramp": options.ramp_penalty}
    penalties = study.penalties.model_copy(update={key: price for key, price in given.items() if price is not None})
    anchored = options.with_files(storage.resolve)  # an option's file does not lie beside the study
    others = anchored.model_dump(
        include={"farms", "dc_lines", "ramps", "market", "costs", "batteries"}, exclude_none=True
    )
    if options.step:
        others["real_time"] = study.real_time.model_copy(update={"step": options.step})
    if options.day is not None and options.day not in study.days:
        others |= {"day": options.day, "last_day": None}
    return study.model_copy(update=others | {"penalties": penalties})
