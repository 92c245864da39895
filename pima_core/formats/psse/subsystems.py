"""A .sub file: named sets of buses."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pima_core.arrays import Bools
from pima_core.errors import InputError
from pima_core.formats.psse.statements import NUMBER, Statement, StatementFile, pattern, value
from pima_core.formats.study.spelling import suggestion
from pima_core.grid.case import Buses

SELECTOR = rf"(?:(?:AREAS|ZONES|OWNERS|BUSES|KVRANGE) {NUMBER} {NUMBER}|(?:AREA|ZONE|OWNER|BUS|KV) {NUMBER})"
SUBSYSTEM = r"(?:SUB)?SYSTEM (\S+)"

MAX_SELECTORS = 200_000  # of one subsystem, which may list all the buses of a case
MAX_JOINS = 10_000

_KV_TOLERANCE = 1e-6
_KINDS = {"AR": "area", "ZO": "zone", "OW": "owner", "BU": "bus", "KV": "voltage"}  # by a selector's first letters
_OPENING, _SELECTOR = pattern(rf"{SUBSYSTEM} ?(.*)"), pattern(SELECTOR)
_PART = pattern(rf"({SELECTOR}|JOIN(?: (?!{SELECTOR}|END\b)\S+)?|END|.+)(?: |$)")
_OF_TRANSFERS = pattern(r"SCALE .*")  # how a study of transfers shares out its MW

_Group = dict[str, list[tuple[float, float]]]  # the ranges of each kind of selector


@dataclass
class _Subsystem:
    name: str
    loose: _Group = field(default_factory=dict)  # outside any JOIN
    joins: list[_Group] = field(default_factory=list)
    unknown: list[Statement] = field(default_factory=list)


class Subsystems:
    def __init__(self, file: StatementFile, buses: Buses) -> None:
        self._file, self._count = file, len(buses)
        self._columns = {
            "bus": buses.number,
            "area": buses.area,
            "zone": np.array(buses.zone),
            "owner": np.array(buses.owner),
            "voltage": buses.base_kv,
        }
        self._defined: dict[str, list[_Subsystem]] = defaultdict(list)
        self._selected: dict[str, Bools] = {}
        for statement in file:
            if opening := _OPENING.fullmatch(statement.words):
                subsystem = _read_subsystem(file, statement, value(opening[1]), opening[2])
                self._defined[subsystem.name.upper()].append(subsystem)
            elif not statement.is_end:
                file.unknown(statement)

    def select(self, words: str, source: str, *, may_be_empty: bool = False) -> Bools:
        """The buses that the file `source` means by `SUBSYSTEM WEST`, or by a selector such as `AREA 5`."""
        if words.upper() not in self._selected:
            named = _OPENING.fullmatch(words)
            subsystem = self._named(value(named[1]), source) if named else _Subsystem(words, _with(words, {}))
            chosen = self._members(subsystem, source)
            if not (chosen.any() or may_be_empty):
                raise InputError(source, "none of the case's buses is in it", f"subsystem {subsystem.name}")
            self._selected[words.upper()] = chosen
        return self._selected[words.upper()]

    def _named(self, name: str, source: str) -> _Subsystem:
        found = self._defined.get(name.upper(), [])
        if not found and _SELECTOR.fullmatch(name):
            return _Subsystem(name, _with(name, {}))
        if len(found) != 1:
            known = {each[0].name for each in self._defined.values()}
            cause = f"the .sub file has {len(found) or 'none'} of this name" + suggestion(name, known - {name})
            raise InputError(source, cause if known else "no .sub file defines it", f"subsystem {name}")
        for statement in found[0].unknown:  # they do no harm in a subsystem that nothing uses
            self._file.unknown(statement)
        if found[0].loose.keys() > {"voltage"}:
            self._file.note(f"KVRANGE adds buses to subsystem {name}; it narrows other selectors only inside a JOIN")
        return found[0]

    def _members(self, subsystem: _Subsystem, source: str) -> Bools:
        """Selectors add up, as in PSS/E. Only a JOIN narrows, to the buses that each kind of its selectors has."""
        chosen = np.zeros(self._count, bool)
        for group in filter(None, [*({kind: ranges} for kind, ranges in subsystem.loose.items()), *subsystem.joins]):
            for kind in group:
                if not self._columns[kind].any():
                    cause = f"it selects by {kind}, which the case does not give"
                    raise InputError(source, cause, f"subsystem {subsystem.name}")
            chosen |= np.all([self._in_ranges(kind, ranges) for kind, ranges in group.items()], axis=0)
        return chosen

    def _in_ranges(self, kind: str, ranges: list[tuple[float, float]]) -> Bools:
        low, high = np.array(sorted(ranges)).T
        last = np.searchsorted(low - _KV_TOLERANCE, self._columns[kind], side="right") - 1
        inside: Bools = (last >= 0) & (self._columns[kind] <= np.maximum.accumulate(high)[last] + _KV_TOLERANCE)
        return inside


def _read_subsystem(file: StatementFile, opening: Statement, name: str, rest: str) -> _Subsystem:
    """Selectors, JOIN and END may have a line each, or share one."""
    subsystem, statement = _Subsystem(name), opening
    group, count = subsystem.loose, 0
    while True:
        count += len(parts := _PART.findall(rest))
        if count > MAX_SELECTORS or len(subsystem.joins) > MAX_JOINS:
            cause = f"subsystem {name} has more than the limit of {MAX_SELECTORS:,} selectors or {MAX_JOINS:,} JOINs"
            raise InputError(file.source, cause, statement.place)
        for part in parts:
            if part.upper() == "END":
                if group is subsystem.loose:
                    return subsystem
                group = subsystem.loose
            elif part.upper().partition(" ")[0] == "JOIN" and part.count(" ") < 2 and group is subsystem.loose:
                subsystem.joins.append(group := {})
            elif _SELECTOR.fullmatch(part) and _range(part)[0] <= _range(part)[1]:
                _with(part, group)
            elif _OPENING.fullmatch(part):
                raise file.not_closed(opening)
            elif not _OF_TRANSFERS.fullmatch(part):
                subsystem.unknown.append(statement)
        if (following := next(iter(file), None)) is None:
            raise file.not_closed(opening)
        statement, rest = following, following.words


def _range(selector: str) -> tuple[float, float]:
    _, *numbers = selector.split()
    return float(numbers[0]), float(numbers[-1])


def _with(selector: str, group: _Group) -> _Group:
    group.setdefault(_KINDS[selector[:2].upper()], []).append(_range(selector))
    return group
