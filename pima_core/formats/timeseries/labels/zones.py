"""Time zones as files name them: `UTC`, `-05:00`, `EST`, `EPT`, `CET/CEST`, `Pacific Time` or `Europe/Oslo`."""

import datetime as dt
import re
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from pima_core.formats.timeseries.labels.wording import words

# A zone whose clocks change: its standard time's hours from UTC, that time's name, summer time's, and its own names.
_CHANGING = {
    "America/Halifax": (-4, "ast", "adt", "atlantic"),
    "America/New_York": (-5, "est", "edt", "ept et eastern"),
    "America/Chicago": (-6, "cst", "cdt", "cpt ct central"),
    "America/Denver": (-7, "mst", "mdt", "mpt mt mountain"),
    "America/Los_Angeles": (-8, "pst", "pdt", "ppt pt pacific"),
    "America/Anchorage": (-9, "akst", "akdt", "alaska"),
    "Europe/London": (0, "gmt", "bst", "uk"),
    "Europe/Lisbon": (0, "wet", "west", ""),
    "Europe/Brussels": (1, "cet", "cest", ""),
    "Europe/Berlin": (1, "mez", "mesz", ""),
    "Europe/Athens": (2, "eet", "eest", ""),
    "Australia/Adelaide": (9.5, "acst", "acdt", ""),
    "Australia/Sydney": (10, "aest", "aedt", "aet"),
    "Pacific/Auckland": (12, "nzst", "nzdt", "nzt"),
}
_HOURS = {
    "z": 0.0,
    "utc": 0,
    "ut": 0,
    "tu": 0,
    "hst": -10,
    "brt": -3,
    "msk": 3,
    "sgt": 8,
    "awst": 8,
    "jst": 9,
    "kst": 9,
    "nem": 10,
}
_HOURS |= {standard: hours for hours, standard, _, _ in _CHANGING.values()}
_HOURS |= {summer: hours + 1 for hours, _, summer, _ in _CHANGING.values()}
_BY_OWN_NAME = {name: zone for zone, (*_, names) in _CHANGING.items() for name in names.split()}
_BY_STANDARD_NAME = {standard: zone for zone, (_, standard, *_) in _CHANGING.items()}
_ALSO_IN_SUMMER = ("wet", "cet", "mez", "eet")  # as a whole column's zone, these mean the clock on the wall
_OFFSET = r"(?:(?<=utc|gmt) )?([+-])(?:(?<=(?:utc|gmt) .) )?([01]?\d)(?::?([0-5]\d))?"
_IANA = re.compile(r"[a-z]+(?:/[a-z_-]+){1,2}")


@lru_cache(maxsize=1024)
def zone_named(text: str, local: dt.tzinfo) -> dt.tzinfo | None:
    """The zone that all of `text` names. An abbreviation means first what it means in the `local` zone."""
    name = text.lower().replace("−", "-").strip("()[] ")
    if offset := re.fullmatch(rf"(?:utc|gmt)?{_OFFSET}", name):
        shift = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return dt.timezone(shift if offset[1] == "+" else -shift)
    for month in (1, 7):
        time = dt.datetime(2024, month, 1, tzinfo=local)
        if name == (time.tzname() or "").lower():
            return dt.timezone(time.utcoffset() or dt.timedelta(), name.upper())
    if name in _HOURS:
        return dt.timezone(dt.timedelta(hours=_HOURS[name]), name.upper())
    if name in _BY_OWN_NAME:
        return ZoneInfo(_BY_OWN_NAME[name])
    if not _IANA.fullmatch(name):
        return None
    key = _both_seasons(name.split("/")) or _iana_names().get(name)
    return ZoneInfo(key) if key else None


def zone_in(heading: str, local: dt.tzinfo) -> dt.tzinfo | None:
    """The zone that the heading of a time column states."""
    text, parts = heading.lower().replace("−", "-"), words(heading)
    for pattern in (rf"(?:utc|gmt){_OFFSET}", r"[+-]\d\d:\d\d", _IANA):
        for found in re.finditer(pattern, text):
            if zone := zone_named(found[0], local):
                return zone
    if key := _both_seasons(parts):
        return ZoneInfo(key)
    if "lst" in parts or {"local", "standard"} <= set(parts):
        time = dt.datetime(2024, 1, 1, tzinfo=local)
        return dt.timezone((time.utcoffset() or dt.timedelta()) - (time.dst() or dt.timedelta()))
    if "european" in parts:
        parts = [f"{part[0]}et" for part in parts if part in ("western", "central", "eastern")]
    elif "australian" in parts:
        parts = [f"a{part[0]}st" for part in parts if part in ("western", "central", "eastern")]
    for part in parts:
        if part in _ALSO_IN_SUMMER:
            return ZoneInfo(_BY_STANDARD_NAME[part])
        if part in _BY_OWN_NAME and {"standard", "daylight"} & set(parts):
            _, standard, summer, _ = _CHANGING[_BY_OWN_NAME[part]]
            return zone_named(standard if "standard" in parts else summer, local)
        if zone := zone_named(part, local):
            return zone
    return dt.UTC if re.search("utc|gmt|zulu|universal|greenwich", text) else None


def leaves_summer_open(heading: str) -> bool:
    """Whether a heading names a zone such as CET, which most files mean as the clock on the wall, and some do not."""
    return bool(set(words(heading)) & set(_ALSO_IN_SUMMER)) and _both_seasons(words(heading)) is None


def with_summer_time(zone: dt.tzinfo) -> ZoneInfo | None:
    """The zone whose standard time this is: New York's for EST."""
    key = _BY_STANDARD_NAME.get(str(zone).lower())
    return ZoneInfo(key) if key else None


def _both_seasons(names: list[str]) -> str | None:
    return next((key for key, (_, winter, summer, _) in _CHANGING.items() if {winter, summer} <= set(names)), None)


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
