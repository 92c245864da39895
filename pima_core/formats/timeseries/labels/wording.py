"""What the words of a heading say about its column, however they are joined: `HourEnding`, `OPR_HR`, `PERIODID`."""

import re
import unicodedata

from pima_core.formats.timeseries.layout import Edge

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_EDGES: dict[Edge, re.Pattern[str]] = {
    "beginning": re.compile(r"start|begin|\b(hb|from|von|anfang|debut|inicio)\b"),
    "ending": re.compile(
        r"(\b|hour|hr|interval|period|time|date)end(s|e|ed|ing|time|date|hour)?(utc|gmt)?\b"
        r"|\b(he|to|until|till|stop|bis|fin)\b"
    ),
}
# The spans of time that a heading can name, the finest first.
_SPANS = {
    "minute": "minute|minutes|min|minuto",
    "period": "period|interval|periode|periodo|mtu|isp|ptu|sp|halfhour",
    "hour": "hour|hours|hr|he|hb|hh|stunde|heure|heures|hora|ora|uur",
    "time": "time|stamp|snapshot|ts|epoch|unix|zeit|uhrzeit",
    "date": "date|dt|serial|datum|fecha|data",
    "week": "week|weekday|dow",
    "day": "day|dd|doy|julian|tag|jour|dia",
    "month": "month|mo|mon|mm|monat|mois|mes",
    "year": "year|yr|yyyy|jahr|annee|ano",
}
_QUALIFIERS = (
    "delivery|oper|opr|operating|operation|trading|trade|market|mkt|settlement|dispatch|forecast|local|excel"
    "|number|num|nbr|no|id|index|of|the|at|in|beginning|begin|start|starting|ending|end|from|to"
    "|utc|gmt|[ecmp][sdp]?t|ces?t|aest|lst|prevailing|standard|eastern|central|mountain|pacific"
)
_TIME_WORDS = sorted("|".join([*_SPANS.values(), _QUALIFIERS]).split("|"), key=len, reverse=True)
_TIME_WORD = re.compile("|".join(_TIME_WORDS))
_CODES = {
    "id",
    "ptid",
    "code",
    "pos",
    "group",
    "type",
    "version",
    "versionno",
    "runno",
    "flag",
    "index",
    "intervention",
}
_RECORD_KEEPING = re.compile(
    r"publi|issue|evaluat|creat|updat|(\b|last)chang|modif|post(ed|ing)|retriev|download|export|revis|vintage|generated"
    r"|\b(run|as ?of|init|reference|origin|version)"
)


def words(heading: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    return [word.lower() for word in _WORD.findall(plain)]


def edge_in(heading: str) -> Edge | None:
    """The end of an interval that a heading names, if it names just one."""
    text = " ".join(words(heading))
    named = [edge for edge, pattern in _EDGES.items() if pattern.search(text)]
    return named[0] if len(named) == 1 else None


def span_named(heading: str) -> str | None:
    """The finest span of time in a heading that speaks of time alone: "hour" for `Delivery Hour`, not `Hourly MW`."""
    parts = words(_BRACKETS.sub(" ", heading))
    pieces = [_TIME_WORD.findall(part) for part in parts]
    if any("".join(its_pieces) != part for part, its_pieces in zip(parts, pieces, strict=True)):
        return None
    if any(len(part) == 4 and its[-1] in ("at", "in", "of", "to") for part, its in zip(parts, pieces, strict=True)):
        return None  # such as Spin or Heat
    return _finest([piece for its_pieces in pieces for piece in its_pieces])


def span_mentioned(heading: str) -> str | None:
    """The finest span of time among any words: also "hour" for `Peak Hour Load`."""
    return span_named(heading) or _finest(words(heading))


def is_record_keeping(heading: str) -> bool:
    """Whether a time column says when its row was published or changed, not when it applies."""
    return bool(_RECORD_KEEPING.search(" ".join(words(heading))))


def is_code(heading: str) -> bool:
    """Whether a column's whole numbers are likely to be labels: `PTID`, `Zone Code`."""
    return bool(_CODES.intersection(words(heading)[-1:]))


def _finest(parts: list[str]) -> str | None:
    return next((span for span, names in _SPANS.items() if set(names.split("|")) & set(parts)), None)
