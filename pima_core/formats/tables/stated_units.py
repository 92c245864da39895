"""The units that a table states for its columns, and whether they are those in which pima takes them."""

import re

MONEY = r"(?:[$€£]|usd|eur|gbp)"
_HOURS, _MINUTES = r"h|hrs?|hours?", r"min(?:s|utes)?"
_AGREEING = {  # each of pima's units, and what a table may say for it
    unit: re.compile(spellings)
    for unit, spellings in {
        "MW": r"mwh?|mwh/h|mva",
        "MWh": r"mwh",
        "MW/h": rf"mw(?:/(?:{_HOURS}))?",
        "MW/min": rf"mw(?:/{_MINUTES})?",
        "hours": _HOURS,
        "minutes": _MINUTES,
        "$": rf"{MONEY}(?:/(?:start|stop))?",
        "$/MWh": rf"{MONEY}(?:/mwh?)?",
        "MMBtu/MWh": r"mmbtu/mwh",
        "Btu/kWh": r"btu/kwh",
        "MMBtu/h": rf"mmbtu(?:/(?:{_HOURS}))?",
        "t/MMBtu": r"(?:t|tonnes?)/mmbtu",
        "per unit": r"p\.?u\.?",
    }.items()
}
_AMOUNT = rf"[kmg]wh?|mva|kv|{_HOURS}|{_MINUTES}|days|%|°|deg(?:rees)?|k?{MONEY}|ct?|¢|(?:mm)?btu|gj|t|tonnes?|kg|lbs?"
_UNIT = re.compile(rf"(?!(?:ct?|t)$)(?:{_AMOUNT})(?:/(?:{_AMOUNT}|start|stop))?|p\.?u\.?|ohms?")
# No column takes these, unless its heading says so, as `start_minutes` does.
FOREIGN = re.compile(rf"[kg]wh?|[kmg]w/min|{_MINUTES}|days|k{MONEY}|(?:{MONEY}|ct?|¢)/kwh?")
_CLOSING = re.compile(r"(?<=\S)\s*(?:[(\[]([^()\[\]]*)[)\]]|(%))$")
_IN_A_TITLE = re.compile(r"\b(?:values|figures|data|prices|units?)(?: are)?(?: in |: ?)([^\s,;.)]+)", re.IGNORECASE)


def plain(unit: str) -> str:
    return unit.strip("()[] ").lower().replace(" ", "")


def is_unit(text: str) -> bool:
    return text != "H" and bool(_UNIT.fullmatch(plain(text)))  # that one is a zone or a part of a name


def split_heading(heading: str) -> tuple[str, str]:
    """`ramp` and `MW/h` for `ramp (MW/h)`. The second is "" if the heading ends in neither brackets nor %."""
    found = _CLOSING.search(heading)
    return (heading[: found.start()], found[1] or found[2] or "") if found else (heading, "")


def contradicts(stated: str, unit: str) -> bool:
    """Whether a text is a unit, and another one than pima's `unit`."""
    return unit in _AGREEING and is_unit(stated) and not _AGREEING[unit].fullmatch(plain(stated))


def unit_of_title(title: str, unit: str) -> str:
    """What a remark such as `Values in kW` says of power, energy or prices, whichever `unit` is; or ""."""
    kind = {"MW": r"[kg]w", "MWh": r"[kg]wh", "$/MWh": r".*/kwh"}.get(unit)
    return next((each for each in _IN_A_TITLE.findall(title) if re.fullmatch(kind, plain(each))), "") if kind else ""
