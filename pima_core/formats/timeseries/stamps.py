"""Dates and times as people write them. The order of day and month is proven, or given, and never guessed."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from pima_core.formats.timeseries.clock import DAY, HOUR
from pima_core.formats.timeseries.labels.zones import zone_in, zone_named

DateOrder = Literal["mdy", "dmy"]
DateFields = tuple[str, ...]  # the three fields of a date, as typed

YEARS = range(1900, 2200)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}"
_BETWEEN = r"(?:st|nd|rd|th)?[-/., 年月]+"
DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:((?:19|2[01])\d\d)([01]\d)([0-3]\d)|(\d{{1,2}})({_MONTH})(\d{{4}}|\d\d)"
    rf"|(\d{{1,4}}|{_MONTH}){_BETWEEN}(\d{{1,2}}|{_MONTH}){_BETWEEN}(\d{{4}}|\d{{1,2}})(?![\d:]))"
)
_CLOCK = re.compile(r"(\d{1,2})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))(?: ?([ap])\.?m\.?)?")
_CLOCK_AFTER_A_DATE = re.compile(
    r"(\d\d?(?!\d)|\d\d)(?:\.?([0-5]\d)(?:\.?([0-5]\d))?)?(?: ?([ap])m)?"
)  # T04, 0430 or 04.30
_REPEAT_MARK = re.compile(r"^ ?(?:\(?dst\)?|[x*])(?![a-z])|\*$")
_UNTIL = re.compile(r" (?:-|to|bis) | ?[–—] ?|/(?=\d{4}-)|(?<=:\d\d)-(?=\d+[./]\d)")
_TWO_DIGITS = re.compile(r"\d\D*\d|\d ?[apAP]")  # or an hour such as 5 PM
_WHOLE_HOURS = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)")
_OTHER_SPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in {
        r"^(?:1 days?,? 0?0|1900-01-01 00)(?=:00:00$)": "24",  # a spreadsheet's 24:00
        r"^(?:0 days|1899-12-3[01]|1900-01-01) ": "",  # and its other times without a date
        r"^(\d\d?:[\d:]+(?: [ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$": r"\2 \1",  # the time first
        r"^\w{3} (\w{3} \d\d?) (\d\d:[\d:]+(?: \w+)?) (\d{4})$": r"\1 \3 \2",  # Thu Jun 19 00:00:00 EDT 2025
        r"_(\d\d)-(\d\d)(?:-00)?$": r" \1:\2",
        r"(:\d\d ?[+-]\d\d:?\d\d)(?: [a-z]+|\[.*\])$": r"\1",  # an offset and its zone's name
        r" he ?(?=\d)": " ",
        r"(\.\d\d\.\d\d)\.\d{3,9}\b(?= [ap]m)": r"\1",  # Oracle's 04.30.00.000000 PM
        r" gmt([+-]\d{4}) \(.*\)$": r"\1",  # JavaScript's GMT-0500 (Central Daylight Time)
    }.items()
]


class Stamp(NamedTuple):
    """What one cell says."""

    date: DateFields = ()
    seconds: int | None = None  # since midnight
    zone: dt.tzinfo | None = None
    marked: bool = False  # as the hour that repeats when the clocks go back
    end: "Stamp | None" = None  # where the cell is an interval


class DateOrderError(ValueError):
    """A date that casts doubt on the order of day and month in its whole file."""


@lru_cache(maxsize=16_384)  # a year of hours, which a study's files have in common
def parse_stamp(cell: str, local: dt.tzinfo) -> Stamp | None:
    """A date, a time of day, both, or two such with a dash between them. None for anything else."""
    if not _TWO_DIGITS.search(cell):
        return None
    text = _usual_spelling(cell)
    if stamp := _instant(text, local):
        return stamp
    if (hours := _WHOLE_HOURS.fullmatch(text)) and (int(hours[2]) - int(hours[1])) % 24 == 1:
        text = f"{hours[1]}:00 - {hours[2]}:00"
    for dash in _UNTIL.finditer(text):
        start, end = _instant(text[: dash.start()], local), _instant(text[dash.end() :], local)
        if start and end and start.date and start.seconds is None:  # the dash was between a date and its time
            return None if end.date else end._replace(date=start.date)
        if start and end and end.seconds is not None:
            shared = zone_in(str(end.zone), local) if end.zone else None
            return start._replace(zone=start.zone or shared, end=end)
    return None


def leading_date(cell: str) -> DateFields:
    """The date that a cell begins with, whatever follows it."""
    date = DATE.match(_usual_spelling(cell))
    return tuple(filter(None, date.groups())) if date else ()


def proven_order(cells: Iterable[str]) -> DateOrder | None:
    """The order that some date proves, or that dots between the fields mean everywhere."""
    dotted = []
    for cell in cells:
        if cell[:4].isdigit():  # the year first
            continue
        date = leading_date(cell)
        if date and len(date[0]) <= 2 and "".join(date).isdigit():
            first, second = int(date[0]), int(date[1])
            if min(first, second) <= 12 < max(first, second) <= 31:
                return "dmy" if first > 12 else "mdy"
            dotted.append(bool(re.match(r"\D*\d+\.", cell)))
    return "dmy" if dotted and all(dotted) else None


def date_of(fields: DateFields, order: DateOrder | None) -> dt.date:
    """Raises a ValueError whose text goes on from the quoted cell."""
    first, second, third = fields
    if len(first) > 2 and first.isdigit():
        return _checked(first, second, third)
    if first.isalpha() or second.isalpha():
        return _checked(third, first, second) if first.isalpha() else _checked(third, second, first)
    month, day = (second, first) if order == "dmy" else (first, second)
    if order is None and int(month) != int(day) and max(int(month), int(day)) <= 12:
        advice = 'write dates as 2018-08-28, or set date_order to "mdy" or "dmy"'
        raise DateOrderError(f"may be month first or day first: {advice}")
    if int(day) <= 12 < int(month) <= 31:
        raise DateOrderError(f"is not a date, {'day' if order == 'dmy' else 'month'} first like the others")
    return _checked(third, month, day)


def _checked(year: str, month: str, day: str) -> dt.date:
    try:
        number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        date = dt.date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        raise ValueError("is not a date") from None
    if date.year not in YEARS:
        raise ValueError(f"is not a date between {YEARS[0]} and {YEARS[-1]}")
    return date


def _usual_spelling(cell: str) -> str:
    text = " ".join(cell[:200].lower().split()).removeprefix("'")
    for pattern, usual in _OTHER_SPELLINGS:
        text = pattern.sub(usual, text)
    return text


def _instant(text: str, local: dt.tzinfo) -> Stamp | None:
    date = DATE.match(text)
    rest = text[date.end() :].lstrip("t,:_ 日") if date else text
    clock = _CLOCK.match(rest) or (_CLOCK_AFTER_A_DATE.match(rest) if date else None)
    if not (date or clock):
        return None
    seconds = _seconds(clock) if clock else None
    rest, marks = _REPEAT_MARK.subn("", rest[clock.end() :] if clock else rest)
    zone = zone_named(rest, local) if rest else None
    if (rest and not zone) or (seconds or 0) > DAY:
        return None
    return Stamp(tuple(filter(None, date.groups())) if date else (), seconds, zone, bool(marks))


def _seconds(clock: re.Match[str]) -> int:
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p") if hour <= 12 else 99
    return hour * HOUR + int(clock[2] or 0) * 60 + round(float((clock[3] or "0").replace(",", ".")))
