"""Units of power and energy, as headings and cells state them."""

import re
from typing import NamedTuple

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_SYMBOL = re.compile(
    r"(?:(?:in|avg\.?|average|mean|net) )?([kmgt]?)w(?:e|ac|el| ?avg)?(?:[ ·-]?(hr?s?))?(/h|/\d+ ?min)?"
)
_SPELLED = re.compile(r"(?:(k)ilo|(m)ega|(g)iga|(t)era|(?<![^\W_]))watts?(?:[ _-]?(h)ours?)?(?![a-z])", re.IGNORECASE)
_CYRILLIC = {"кВт": "kW", "МВт": "MW", "ГВт": "GW", "Wч": "Wh", "W·ч": "Wh"}
_CODES = {"WTT": "W", "KWT": "kW", "MAW": "MW", "A90": "GW"}  # of UN/CEFACT, as in ENTSO-E's documents
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SYMBOL_AS_A_WORD = re.compile(
    r"(?:(?<![^\W_])|(?<=[a-z])(?=[KMG][Ww]|kW)|(?<=[A-Z]{3})(?=[KM]WH$))"  # also in GenKw and TOTALMWH
    r"(?i:(?:[kmg]w(?:e|el|ac)?|[kmgt]?whr?s?)(?:/h)?)(?![^\W_A-Z]|[A-Z](?![a-z]))"
)
_WATTS = re.compile(r"(?i:(?<=power)|(?<=^p))(?: in|[ _])+[Ww]$")  # elsewhere a W is more likely the west
_INITIALS = re.compile(  # of a plant, as in `KW Nord` and `GW_1`
    r"(?:KW|GW|WH|Wh|(?i:[kg]w(?=[\W_]+\d)))[\W_]+(?!(?i:total|sum|avg|net|load|wind|gen|out|act|f(ore)?ca?st))\w"
)
SIZE = re.compile(r"(?<![\w.])\d[\d.,]* ?[kmg]w(?![a-z])", re.IGNORECASE)  # of a plant, as in `Ridge (500 kW)`
_MULTIPLE = re.compile(
    r"(thousands?|millions?|\b(10*,?|')?000s?)( of)? ?[kmg]wh|(thousands?|millions?)( of)? ?[kmg]w\b|[万亿][k千]"
    r"|[kmg]wh?,? ?([x×*] ?10|in thousands|in millions)|[x×] ?1,?000 ?[kmg]w",
    re.IGNORECASE,
)
_OTHER = re.compile(
    r"[$€£%°]|(\S|eur |usd )/ ?[kmg]w|\bm/s\b|\bw/m|percent|capacity[ _]?factor"
    r"|(?<![a-z])(p\.?u\.?|pct|price|lmp|rrp|usd|eur|[km]var|kvah?|hz|mmbtu|(?<=[(\[])[mgt]j)\W*$",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    name: str
    factor: float = 1.0  # to MW, or to MWh
    energy: bool = False  # whether a value is the energy of its interval


MW = Unit("MW")
NOT_POWER = Unit("an unknown unit")
NAMES = ("W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh")


def unit_named(text: str) -> Unit | None:
    """The unit that all of `text` names."""
    symbol = _SYMBOL.fullmatch(_abbreviated(_CODES.get(text.strip("()[] "), text)).lower().strip("()[] "))
    if not symbol:
        return None
    prefix, energy = symbol[1], bool(symbol[2]) and symbol[3] != "/h"
    return Unit((prefix if prefix == "k" else prefix.upper()) + "W" + "h" * energy, _PREFIXES[prefix], energy)


def unit_in(heading: str) -> Unit | None:
    """The unit that a heading states. `Ridge (80 MW)` states none."""
    return _split(heading)[1]


def without_unit(heading: str) -> str:
    """`Wind` for `Wind [kW]` or `wind_kw`."""
    return _split(heading)[0].strip(" _-,/") or heading


def _split(heading: str) -> tuple[str, Unit | None]:
    """The heading without its unit, and the unit."""
    text = _abbreviated(heading)
    if _MULTIPLE.search(text):
        return heading, NOT_POWER
    for found in _BRACKETED.finditer(text):
        stands_for_west = found[1].upper() == "W" and "west" in text.lower()
        unit = next(filter(None, map(unit_named, re.split("[,;]", found[1]))), None)
        if not (unit or _OTHER.search(found[1])) and (symbol := _last_symbol(SIZE.sub("", found[1]))):
            unit = unit_named(symbol[0])
        if unit and not stands_for_west:
            return text[: found.start()] + text[found.end() :], unit
    if _OTHER.search(text):
        return heading, NOT_POWER
    outside = _BRACKETED.sub(lambda found: " " * len(found[0]), text).rstrip()
    if symbol := _last_symbol(outside) or _WATTS.search(outside):
        rest = text[: symbol.start()].removesuffix(" in ") + text[symbol.end() :]
        return rest, unit_named(symbol[0].strip(" _"))
    return heading, None


def _last_symbol(text: str) -> re.Match[str] | None:
    symbols = [each for each in _SYMBOL_AS_A_WORD.finditer(text) if each.start() or not _INITIALS.match(text)]
    return symbols[-1] if symbols else None


def _abbreviated(text: str) -> str:
    def symbol(found: re.Match[str]) -> str:
        prefix = "".join(filter(None, found.groups()[:4])).upper().replace("K", "k")
        return f"{prefix}W{'h' if found[5] else ''}"

    for cyrillic, latin in _CYRILLIC.items():
        text = text.replace(cyrillic, latin)
    return _SPELLED.sub(symbol, text)
