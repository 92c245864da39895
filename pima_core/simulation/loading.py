"""From a case or a study, and the options beside it, to a span whose units are committed."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from io import BytesIO
from pathlib import PurePath

import numpy as np

from pima_core.errors import InfeasibleError, InputError
from pima_core.formats.batteries import read_batteries
from pima_core.formats.cases import parse_case
from pima_core.formats.market_file import parse_market
from pima_core.formats.study.files import StudyFiles, named_for
from pima_core.formats.study.inputs import read_grid, read_inputs
from pima_core.formats.study.reader import parse_study
from pima_core.formats.study.schema import StudyFile
from pima_core.grid.case import Case
from pima_core.intervals import CASE, ONE_DAY, Interval, by_day, chosen_intervals, days_in_words, intervals_of, paired
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.rules import Market
from pima_core.optimization.markets import apply_market, with_loss_flows
from pima_core.progress import Progress, silent
from pima_core.remembered import OnDemand
from pima_core.scenarios.options import SamplingOptions
from pima_core.simulation.kept import kept_schedule
from pima_core.simulation.markets import Markets
from pima_core.simulation.options import SpanOptions
from pima_core.simulation.rolling import Commit, Schedule, commit_days, solve_day
from pima_core.simulation.sequence import ramps_by_interval
from pima_core.simulation.span import Hours, Span
from pima_core.simulation.storage import Storage


def is_study(source: str) -> bool:
    return source.lower().endswith(".toml")


def load_span(
    source: str,
    options: SpanOptions,
    storage: Storage,
    progress: Progress = silent,
    commit: Commit = solve_day,
    like: Hours | None = None,
    actuals: bool = False,
) -> Span:
    """Read a case or a study, and commit the study's units.

    With the hours `like` of an earlier run, the span has those hours and their commitment. With `actuals`, the units
    are committed on the forecast, and the hours are those that came.
    """
    source = storage.resolve(source)
    if not is_study(source):
        if actuals:
            raise InputError(source, "a case has no actuals; a study names them with the key actual")
        return _case_span(source, options, storage)
    progress("Reading the study", 0, None)
    read = ReadStudy.of(parse_study(*storage.fetch(source)), source, options, storage, like)
    return read.span(options, progress, commit, like, read.of_actuals() if actuals else None)


@dataclass(frozen=True, eq=False)
class ReadStudy:
    """A study whose files have been read and checked, for some of its days."""

    files: StudyFiles
    storage: Storage
    days: tuple[date, ...]  # those that were chosen. The day after each is read too, if a commitment looks at it
    markets: Markets
    batteries: Batteries | None

    @staticmethod
    def of(
        study: StudyFile, source: str, options: SpanOptions, storage: Storage, like: Hours | None = None
    ) -> "ReadStudy":
        if options.snapshot is not None:
            raise InputError(source, "a study has hours; only a PyPSA case has a snapshot to choose")
        study = _overridden(study, options, storage)
        days, settings = _chosen_days(study, source, options, like), study.commitment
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
        markets = Markets(read_inputs(files, grid, market))
        schedule = markets.inputs.schedule
        hour = markets.paper_hour(0, markets.in_service if schedule is None else np.asarray(schedule.any(axis=0)))
        (hour.under(rules) if (rules := markets.rules(0)) else hour).validated()
        batteries = grid.batteries
        if study.batteries:
            batteries = _batteries(beside(study.batteries), grid.case, storage, files.notices)
        return ReadStudy(files, storage, days, markets, batteries)

    def of_actuals(self) -> "ReadStudy":
        """The same study, with what came in place of each forecast."""
        study = self.files.study
        sections = [study.load, study.wind, study.solar, study.fuel, study.outages, *study.availability]
        if not any(each and each.actual for each in (*sections, *study.fixed, *study.limits, *study.offers)):
            advice = 'name what came beside a forecast, as in [load] actual = "load.csv"'
            raise InputError(self.files.source, f"no section has the key actual: {advice}")
        return ReadStudy._read(replace(self.files, chosen_days=self.days, actuals=True), self.storage, self.days)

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
        like: Hours | None = None,
        came: "ReadStudy | None" = None,
    ) -> Span:
        """Of the options, only the days and hours count here. `came` is the result of `of_actuals`."""
        study, source, intervals = self.files.study, self.files.source, self.markets.inputs.intervals
        if options.ramp_penalty and not study.ramps:
            raise InputError("", "it has no effect without --ramps", "ramp penalty")
        days = _among(options.days, self.days, source) if options.days and not options.day else self.days
        chosen = _chosen_hours(source, chosen_intervals(intervals, days, None), options.hours)
        if like:
            partners = _partners(source, chosen, list(like), every=options.hours is not None)
            chosen, earlier = list(partners), like
            like = OnDemand(chosen, lambda interval: earlier[partners[interval]])
        schedule = self.schedule(days, progress, commit, like)
        position = {interval: number for number, interval in enumerate(intervals)}
        chosen, markets = [each for each in chosen if schedule.known[position[each]]], (came or self).markets
        numbers = [position[interval] for interval in markets.inputs.intervals]
        schedule = replace(schedule, on=schedule.on[numbers], known=schedule.known[numbers])

        hours, notices = _hours(markets, schedule, chosen), [*self.files.notices, *schedule.notices]
        ramps = ramps_by_interval(markets, schedule, chosen) if study.ramps and not markets.merit_order else {}
        if study.ramps and not ramps:
            advice = "give RAMP_30 in the case, or ramp in commitment.units"
            notices.append(
                "in merit order there are no ramps"
                if markets.merit_order
                else f"no unit has a ramp limit that can bind: {advice}"
            )
        sampling = study.sampling.over(SamplingOptions(coordinates=study.coordinates))
        return Span(
            source=source,
            name=study.name or PurePath(study.case).stem,
            hours=hours,
            sampling=sampling.with_files(lambda name: self.storage.resolve(named_for(name, study.day), source)),
            training=study.training,
            peak=study.peak,
            date_order=study.date_order,
            first_day=study.day,
            fixed_rows=tuple(markets.inputs.fixed.rows.tolist()),
            out=lambda interval: markets.out(bisect_left(markets.inputs.intervals, interval)),
            every_interval=[each for day in study.days for each in intervals_of(day, study.timezone)],
            coordinates=markets.inputs.coordinates,
            commitment=schedule.figures,
            notices=tuple(dict.fromkeys([*notices, *_ignored(hours[chosen[0]])])),
            warnings=tuple(dict.fromkeys([*self.files.warnings, *schedule.warnings, *_unsecured(markets, chosen)])),
            ramps=ramps,
            batteries=self.batteries,
        )


def _hours(markets: Markets, schedule: Schedule, chosen: list[Interval]) -> Hours:
    position = {interval: number for number, interval in enumerate(markets.inputs.intervals)}

    def market_of(interval: Interval) -> Hour:
        number = position[interval]
        hour, rules = markets.paper_hour(number, schedule.on[number]), markets.rules(number)
        if rules is None:
            return hour
        try:
            return with_loss_flows(hour.under(rules))
        except InfeasibleError:
            if chosen[0].day == chosen[-1].day:
                raise
            return hour.under(rules)  # without losses, so that one such interval does not cost the other days

    return OnDemand(chosen, market_of)


def _unsecured(markets: Markets, chosen: list[Interval]) -> list[str]:
    """A warning if, with branches out, some of the market's contingencies would split the grid."""
    inputs, is_chosen = markets.inputs, set(chosen)
    if not (inputs.outages and inputs.market and inputs.market.outages):
        return []
    usual, seen = len(inputs.base.under(inputs.market).rules.outages), set[int]()
    for number, interval in enumerate(inputs.intervals):
        if interval in is_chosen and (stretch := int(inputs.outages.stretch[number])) not in seen:
            seen.add(stretch)
            hour = markets.paper_hour(number, markets.in_service)
            is_out = ~hour.case.branches.in_service & inputs.base.case.branches.in_service
            moot = sum(is_out[list(outage)].all() for outage in inputs.market.outages)
            if (fewer := usual - moot - len(hour.under(inputs.market).rules.outages)) > 0:
                cause = f"{fewer} of the market's contingencies would split the grid, and are left out"
                return [f"while branches are out, first at {interval}, {cause}"]
    return []


def _case_span(source: str, options: SpanOptions, storage: Storage) -> Span:
    if options.hours is not None or options.day is not None or options.days is not None:
        raise InputError(source, "a case is a single hour; only a study has hours and days to choose from")
    if options.ramps or options.ramp_penalty:
        raise InputError(source, "a case is a single hour; ramps need the hours of a study")
    options = options.with_files(storage.resolve)
    data, name = storage.fetch(source)
    case = parse_case(
        data, name, costs=storage.fetch(options.costs) if options.costs else None, snapshot=options.snapshot
    )
    terms = options.model_dump(include={"farms", "shed_penalty", "curtail_penalty", "dc_lines"}, exclude_none=True)
    hour = apply_market(Hour.of(case, **terms), _market(options.market, case, storage) if options.market else None)
    notices = [*case.notices, *_ignored(hour)]
    batteries = _batteries(options.batteries, case, storage, notices) if options.batteries else None
    return Span(source, PurePath(source).stem, {CASE: hour}, notices=tuple(notices), batteries=batteries)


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
    if options.day is not None and options.day not in study.days:
        others |= {"day": options.day, "last_day": None}
    return study.model_copy(update=others | {"penalties": penalties})


def _chosen_days(study: StudyFile, source: str, options: SpanOptions, like: Hours | None) -> tuple[date, ...]:
    if options.day is not None:
        return (options.day,)
    earlier = [day for day in by_day(like or ()) if day]
    if options.days is None and earlier and (len(earlier) > 1 or len(study.days) > 1):
        if shared := set(earlier) & set(study.days):
            return tuple(sorted(shared))
        return _among(earlier, study.days, source)
    return tuple(study.days) if options.days is None else _among(options.days, study.days, source)


def _among(chosen: Sequence[date], days: Sequence[date], source: str) -> tuple[date, ...]:
    if not chosen or not set(chosen) <= set(days):
        wrong = f"there is no day {min(set(chosen) - set(days))}" if chosen else "no day is chosen"
        raise InputError(source, f"{wrong}: the study has {days_in_words(days)}")
    return tuple(chosen)


def _chosen_hours(source: str, intervals: list[Interval], hours: Sequence[int] | None) -> list[Interval]:
    known = {interval.hour or 0 for interval in intervals}
    if hours is not None and (not hours or not set(hours) <= known):
        wrong = f"there is no hour {min(set(hours) - known)}" if hours else "no hour is chosen"
        subject = f"{intervals[0].day} has" if intervals[0].day == intervals[-1].day else "these days have"
        raise InputError(source, f"{wrong}: {subject} the hours 0 to {max(known)}")
    return chosen_intervals(intervals, None, hours)


def _partners(source: str, chosen: list[Interval], earlier: list[Interval], every: bool) -> dict[Interval, Interval]:
    """The earlier run's interval for each of the chosen that it has. With `every`, it must have them all."""
    partners = paired(chosen, earlier)
    if not partners or (every and len(partners) < len(chosen)):
        lacking = next(interval for interval in chosen if interval not in partners)
        raise InputError(source, f"the run that --like reads has no scenarios for {lacking}")
    return partners


def _ignored(hour: Hour) -> tuple[str, ...]:
    if hour.case.dc_lines.in_service.any() and not hour.dc_lines:
        return ("the case's DC lines are off, as in MATPOWER; --dc-lines dispatches them", *hour.rules.notices)
    return hour.rules.notices
