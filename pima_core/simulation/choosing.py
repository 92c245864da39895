"""Which of a study's days and intervals the options choose."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pima_core.errors import InputError
from pima_core.formats.study.schema import StudyFile
from pima_core.intervals import ONE_DAY, Interval, chosen_intervals, days_from, days_in_words, midnight, paired
from pima_core.simulation.options import SpanOptions, parse_moment


class Window(NamedTuple):
    """The part of the chosen days that real time covers, in seconds since 1970. None stands for no bound."""

    start: int | None
    until: int | None

    @staticmethod
    def of(study: StudyFile, options: SpanOptions, first_day: date) -> "Window":
        """A time without a date is on the first day; `until` is the first such time after the start."""
        zone, step = ZoneInfo(study.timezone), 60 * study.real_time.step

        def seconds(flag: str, text: str, day: date) -> int:
            given = parse_moment(text)
            moment = datetime.combine(day, given) if isinstance(given, time) else given
            found = int((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp())
            if not moment.tzinfo and datetime.fromtimestamp(found, zone).replace(tzinfo=None) != moment:
                raise InputError("", f"the clocks skip {moment:%H:%M} on {moment:%Y-%m-%d}", flag)
            if (found - midnight(datetime.fromtimestamp(found, zone).date(), study.timezone)) % step:
                raise InputError("", f"no interval begins at {text}: their step is {step // 60} minutes", flag)
            return found

        start = seconds("start", options.start, first_day) if options.start else None
        if not options.until:
            return Window(start, None)
        begins = midnight(first_day, study.timezone) if start is None else start
        day = datetime.fromtimestamp(begins, zone).date()
        until = seconds("until", options.until, day)
        if (until := until if until > begins else seconds("until", options.until, day + ONE_DAY)) <= begins:
            raise InputError("", f"{options.until} is not after the start", "until")
        return Window(start, until)

    def days(self, chosen: Sequence[date], study: StudyFile, source: str) -> tuple[date, ...]:
        """Those of the `chosen` that it touches. Without an end, it ends with the day on which it starts."""
        if self.start is None and self.until is None:
            return tuple(chosen)
        zone = ZoneInfo(study.timezone)
        first = chosen[0] if self.start is None else datetime.fromtimestamp(self.start, zone).date()
        last = datetime.fromtimestamp(self.until - 1, zone).date() if self.until else first
        return among(sorted({first, last} | (set(days_from(first, last)) & set(chosen))), chosen, source)

    def within(self, intervals: Sequence[Interval], source: str) -> list[Interval]:
        start, until = self.start or intervals[0].begins, self.until or intervals[-1].begins + 1
        if not (kept := [each for each in intervals if start <= each.begins < until]):
            raise InputError(source, "none of the chosen intervals lies between --start and --until")
        return kept


def chosen_days(study: StudyFile, source: str, options: SpanOptions, earlier: Sequence[date]) -> tuple[date, ...]:
    """`earlier` are the days of the run that --like reads."""
    if options.day is not None:
        return (options.day,)
    if options.days is None and earlier and (len(earlier) > 1 or len(study.days) > 1):
        if shared := set(earlier) & set(study.days):
            return tuple(sorted(shared))
        return among(earlier, study.days, source)
    days = tuple(study.days) if options.days is None else among(options.days, study.days, source)
    return Window.of(study, options, days[0]).days(days, study, source)


def among(chosen: Sequence[date], days: Sequence[date], source: str) -> tuple[date, ...]:
    if not chosen or not set(chosen) <= set(days):
        wrong = f"there is no day {min(set(chosen) - set(days))}" if chosen else "no day is chosen"
        raise InputError(source, f"{wrong}: the study has {days_in_words(days)}")
    return tuple(chosen)


def chosen_hours(source: str, intervals: list[Interval], hours: Sequence[int] | None) -> list[Interval]:
    known = {interval.hour or 0 for interval in intervals}
    if hours is not None and (not hours or not set(hours) <= known):
        wrong = f"there is no hour {min(set(hours) - known)}" if hours else "no hour is chosen"
        subject = f"{intervals[0].day} has" if intervals[0].day == intervals[-1].day else "these days have"
        raise InputError(source, f"{wrong}: {subject} the hours 0 to {max(known)}")
    return chosen_intervals(intervals, None, hours)


def partners_of(source: str, chosen: list[Interval], earlier: list[Interval], every: bool) -> dict[Interval, Interval]:
    """The earlier run's interval for each of the chosen that it has. With `every`, it must have them all."""
    partners = paired(chosen, earlier)
    if not partners or (every and len(partners) < len(chosen)):
        lacking = next(interval for interval in chosen if interval not in partners)
        raise InputError(source, f"the run that --like reads has no scenarios for {lacking}")
    return partners
