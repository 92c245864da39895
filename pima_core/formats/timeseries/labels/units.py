"""Units of power and energy, as headings and cells state them."""

import re
from typing import NamedTuple

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_SYMBOL = re.compile(
    r"(?:(?:in|avg\.?|average|mean|net) )?([kmgt]?)w(?:e|ac|el| ?avg)?(?:[ ·-]?(hr?s?))?(/h|/\d+ ?min)?"
)
_SPELLED = re.compile(r"(?:(k)ilo|(m)ega|(g)iga|(t)era|\b)watts?(?:[ _-]?(h)ours?)?", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Without brackets, a symbol must be the last word or have its proper case: `KW Nord` and `GW_1` are plants.
_UNBRACKETED = re.compile(
    r"(?:(?<![^\W_])|(?<=[a-z])(?=[MG]W|kW))((?i:[kmg]wh?(?:/h)?)$|(?:kWh?|[MG]Wh|MW)(?![^\W_]))|(?<=[A-Z]{3})([KM]WH)$"
)
_OTHER = re.compile(
    r"[$€£%°]|(\S|eur |usd )/ ?[kmg]w|\bm/s\b|\bw/m|percent|(?<![a-z])(p\.?u\.?|pct|price|lmp|rrp|usd|eur|mvar|hz)\W*$",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    name: str
    factor: float = 1.0  # to MW, or to MWh
    energy: bool = False  # whether a value is the energy of its interval


MW = Unit("MW")
NOT_POWER = Unit("another unit than power")
NAMES = ("W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh")


def unit_named(text: str) -> Unit | None:
    """The unit that all of `text` names."""
    symbol = _SYMBOL.fullmatch(_abbreviated(text).lower().strip("()[] "))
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
    text = _abbreviated(heading)
    for found in _BRACKETED.finditer(text):
        stands_for_west = found[1].upper() == "W" and "west" in text.lower()
        unit = next(filter(None, map(unit_named, re.split("[,;]", found[1]))), None)
        if unit and not stands_for_west:
            return text[: found.start()] + text[found.end() :], unit
    if _OTHER.search(text):
        return heading, NOT_POWER
    if bare := _UNBRACKETED.search(_BRACKETED.sub(lambda found: " " * len(found[0]), text).rstrip()):
        return text[: bare.start()].removesuffix(" in ") + text[bare.end() :], unit_named(bare[0])
    return heading, None


def _abbreviated(text: str) -> str:
    def symbol(found: re.Match[str]) -> str:
        prefix = "".join(filter(None, found.groups()[:4])).upper().replace("K", "k")
        return f"{prefix}W{'h' if found[5] else ''}"

    return _SPELLED.sub(symbol, text)
