"""The .con, .mon and .sub files of a contingency analysis, as rules of a market on one case."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.psse.contingencies import ConFile, read_outages
from pima_core.formats.psse.elements import Elements, Statement
from pima_core.formats.psse.equipment import Model, convert
from pima_core.formats.psse.monitored import MonFile, read_interfaces, read_watched
from pima_core.formats.psse.subsystems import SubFile
from pima_core.formats.tables.headings import quoted
from pima_core.grid.case import Case
from pima_core.market.rules import Interface

Text = tuple[bytes, str]  # a file's bytes, and its name for messages

_MOST_NOTICES = 12  # of one file
# Other forms that PSS/E takes, and the one that powerio reads. Lines keep their numbers.
_SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE | re.MULTILINE), usual)
    for pattern, usual in {
        r"(?<=[\d'])[ \t]+(![^'\n]*$|\[[^]\n]*])": "",  # a comment, or a bus's name after its number
        r"\b(IN|FROM)[ \t]+SYSTEM\b": r"\1 SUBSYSTEM",
        r"\b(IN|FROM)[ \t]+(AREA|ZONE|OWNER|KV)[ \t]+([\d.]+)": r"\1 SUBSYSTEM '\2 \3'",
        r"^([ \t]*)KV[ \t]+([\d.]+)": r"\1KVRANGE \2 \2",
        r"^([ \t]*)(INTERFACE\b|(BRANCHES|LINES)[ \t]*$)": r"\1MONITOR \2",
        r"\b(RATING[ \t]+[\d.]+)([ \t]+[\d.]+)+": r"\1",  # an interface holds in the base case, at its first rating
        r"^([ \t]*)(REMOVE|OPEN|TRIP|DISCONNECT)[ \t]+(BRANCH|LINE|TRANSFORMER)\b": r"\1OPEN BRANCH",
    }.items()
]
_MODES = ("BUSNUMBERS", "BUSNAMES")  # both ways to name a bus are always understood


@dataclass(frozen=True, eq=False)
class Security:
    outages: Mapping[tuple[int, ...], str] = field(default_factory=dict)  # branch rows, and a name or ""
    watched: Ints | None = None  # branch rows; None unless a .mon file lists some
    interfaces: tuple[Interface, ...] = ()
    notices: tuple[str, ...] = ()  # each begins with its file's name


def read_security(case: Case, *, con: Text | None = None, mon: Text | None = None, sub: Text | None = None) -> Security:
    """Bind the files to a case of any format, by bus numbers and circuits."""
    elements, security, subsystems = Elements(case), Security(), SubFile()
    notices: list[str] = []
    if sub is not None:
        subsystems = _parse(SubFile, sub, "psse-sub", elements)
        notices += _notices(sub[1], list(subsystems.notices()), subsystems.not_understood())
    if con is not None:
        contingencies = _parse(ConFile, con, "psse-con", elements)
        outages, left_out = read_outages(contingencies, con[1], elements, subsystems)
        notices += _notices(con[1], left_out, contingencies.retained)
        if not outages:
            raise _nothing_usable(con[1], f"it has no outage of a branch of {case.source}", notices)
        security = replace(security, outages=outages)
    if mon is not None:
        monitored = _parse(MonFile, mon, "psse-mon", elements)
        watched, unwatched = read_watched(monitored, mon[1], elements, subsystems)
        interfaces, unrated = read_interfaces(monitored, mon[1], elements)
        notices += _notices(mon[1], unwatched + unrated, monitored.not_understood())
        if not len(watched) and not interfaces:
            raise _nothing_usable(mon[1], f"it monitors no branch and no interface of {case.source}", notices)
        security = replace(security, watched=watched if len(watched) else None, interfaces=tuple(interfaces))
    return replace(security, notices=tuple(notices))


def _nothing_usable(source: str, cause: str, notices: list[str]) -> InputError:
    own = [notice.removeprefix(f"{source}: ") for notice in notices if notice.startswith(f"{source}: ")]
    return InputError(source, "; ".join([cause, *own[:3]]))


def _parse(model: type[Model], file: Text, kind: str, elements: Elements) -> Model:
    data, source = file
    limits.check_size(len(data), limits.MAX_FILE_BYTES, source)
    text = limits.decode_text(data, source).replace("\N{NO-BREAK SPACE}", " ")
    for pattern, usual in _SPELLINGS:
        text = pattern.sub(usual, text)
    return convert(model, elements.with_bus_numbers(text), kind, source)[0]


def _notices(source: str, found: list[str], unknown: Iterable[Statement]) -> list[str]:
    notices = found + [
        f"left out line {each.line}, {quoted(each.text)}, which is not understood"
        for each in unknown
        if each.text.upper() not in _MODES
    ]
    if len(notices) > _MOST_NOTICES:
        notices[_MOST_NOTICES:] = [f"and {len(notices) - _MOST_NOTICES:,} more such notices"]
    return [f"{source}: {notice}" for notice in notices]
