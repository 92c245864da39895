"""A .con file: the outages of a market."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, combinations, islice

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.psse.elements import BRANCH, BUS, AbsentError, Elements, UnclearError
from pima_core.formats.psse.scopes import SCOPE, Scopes
from pima_core.formats.psse.statements import Statement, StatementFile, pattern, value
from pima_core.formats.tables.table import listed
from pima_core.grid.outages import Outage

MAX_OUTAGES = 500_000  # that the rules of one file make, with their repeats
_ONLY_BRANCHES = "an outage can only lose branches, not change generation or load"
_REPEATED = "repeats an earlier one"

_OPEN, _CHANGE = "(?:OPEN|TRIP|DISCONNECT|REMOVE)", "(?:INCREASE|RAISE|DECREASE|REDUCE|SET|CHANGE|ALTER|MODIFY)"
_CONTINGENCY = pattern(r"CONTINGENCY(?: (\S+) ?(.*))?")
_RULE = pattern(rf"(?P<order>SINGLE|DOUBLE|BUSDOUBLE|PARALLEL) {SCOPE}")
_RULE_OF_UNITS = pattern(r"(?:SINGLE|DOUBLE) (?:UNIT|MACHINE|GENERATOR) .*")
_DISPATCH = pattern(r"DEFAULT DISPATCH\b.*|.* DISPATCH")  # opens a block of the units that make up for a loss
_SKIPPED = pattern(BRANCH)
_OPEN_BRANCH = pattern(rf"{_OPEN} (?:BRANCH|LINE|TRANSFORMER|(?P<one_winding>THREEWINDING)) {BRANCH}")
_OPEN_BUS = pattern(rf"{_OPEN} BUS ({BUS})")
_REACTIVE = pattern(rf"{_OPEN} (?:SW)?SHUNT .*|{_CHANGE} BUS \S+ (?:SHUNT|LOADQ) .*")
_INJECTION = pattern(
    rf"(?:{_OPEN}|ADD) (?:MACHINE|UNIT|LOAD) .*"
    rf"|(?:{_CHANGE} BUS \S+|MOVE \S+(?: MW| PERCENT)?) (?:LOAD|GEN(?:ERATION)?) .*"
)


class _Outages:
    """Gathers the distinct outages with their names, and what is left out by its cause."""

    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self.kept: dict[Outage, str] = {}
        self.left_out: dict[str, dict[str, None]] = defaultdict(dict)

    def leave_out(self, label: str, cause: str) -> None:
        self.left_out[cause][label] = None

    def add(self, lost: list[int], name: str, label: str) -> None:
        if not (outage := self._elements.without_dead_ends(lost)):
            self.leave_out(label, "no branch that carries power is lost")
        elif outage in self.kept:
            self.leave_out(label, _REPEATED)
        else:
            self.kept[outage] = name


def read_outages(file: StatementFile, elements: Elements, scopes: Scopes) -> dict[Outage, str]:
    """Each distinct outage's branch rows with its name, which is "" if a rule made it."""
    outages, rules, skipped = _Outages(elements), [], set[int]()
    for statement in file.to_its_end():
        if opening := _CONTINGENCY.fullmatch(statement.words):
            _read_contingency(file, statement, opening, elements, outages)
        elif statement.words.upper() == "SKIP":
            skipped.update(row for each in file.block(statement) for row in _skipped(file, each, elements))
        elif rule := _RULE.fullmatch(statement.words):
            if file.is_new_rule(statement):
                rules.append((statement, rule))
            else:
                outages.leave_out(statement.place, _REPEATED)
        elif _RULE_OF_UNITS.fullmatch(_without_dispatch(file, statement)):
            outages.leave_out(statement.text, _ONLY_BRANCHES)
        elif not statement.words.upper().startswith("DEFAULT DISPATCH"):
            file.unknown(statement)
    for statement, lost in _outages_of_rules(file, rules, skipped, scopes):
        outages.add(lost, "", f"some outages of {statement.place}")
    for cause, labels in outages.left_out.items():
        file.note(f"left out {listed(list(labels))}: {cause}")
    return outages.kept


def _name(opening: Statement, word: str) -> str:
    """Without quotes a name ends at a blank, though not at a comma."""
    return value(word) if word[:1] in ("", "'", '"') else re.split(r"[\s,]+", opening.text, maxsplit=1)[1].split()[0]


def _without_dispatch(file: StatementFile, statement: Statement) -> str:
    """A statement's words, once the block that it may open has been passed over."""
    if _DISPATCH.fullmatch(statement.words):
        list(file.block(statement))
    return statement.words


def _read_contingency(
    file: StatementFile, opening: Statement, found: re.Match[str], elements: Elements, outages: _Outages
) -> None:
    """It counts whole or not at all."""
    name, lost, cause, is_clear = _name(opening, found[1] or ""), [], "", True
    for action in file.block(opening):
        if _CONTINGENCY.fullmatch(action.words):
            raise file.not_closed(opening)
        try:
            if _INJECTION.fullmatch(words := _without_dispatch(file, action)):
                cause = cause or _ONLY_BRANCHES
            else:
                lost += _lost_branches(words, elements)
        except AbsentError as error:
            cause = cause or str(error)
        except UnclearError as error:
            file.unknown(action, str(error))
            is_clear = False
    if is_clear and not cause and found[2] and not _described(found[2], elements) <= set(lost):
        file.unknown(opening, "has an action after the name, which needs a line of its own")
        is_clear = False
    if cause:
        outages.leave_out(name or opening.place, cause)
    elif is_clear:
        outages.add(lost, name, name or opening.place)


def _described(words: str, elements: Elements) -> set[int]:
    """The branches that the words after a contingency's name would open, if they are an action."""
    try:
        return set(_lost_branches(words, elements))
    except (AbsentError, UnclearError):
        return set()


def _lost_branches(words: str, elements: Elements) -> list[int]:
    if (found := _OPEN_BRANCH.fullmatch(words)) and (found["k"] or not found["one_winding"]):
        name = elements.name(found)
        return [elements.at_first_bus(name)[0]] if found["one_winding"] else elements.rows(name)
    if found := _OPEN_BUS.fullmatch(words):
        return elements.at_bus(found[1])
    if _REACTIVE.fullmatch(words):
        return []
    raise UnclearError("is not understood")


def _skipped(file: StatementFile, statement: Statement, elements: Elements) -> list[int]:
    try:
        if found := _SKIPPED.fullmatch(statement.words):
            return elements.rows(elements.name(found))
        file.unknown(statement)
    except AbsentError:
        pass  # what the case does not have is skipped in any event
    except UnclearError as error:
        file.unknown(statement, str(error))
    return []


def _outages_of_rules(
    file: StatementFile, rules: list[tuple[Statement, re.Match[str]]], skipped: set[int], scopes: Scopes
) -> list[tuple[Statement, list[int]]]:
    allowed = np.array([skipped.isdisjoint(rows) for rows in scopes.rows], bool)
    made: list[tuple[Statement, tuple[int, ...]]] = []
    for statement, rule in rules:
        try:
            chosen = np.flatnonzero(scopes.choose(rule, file, statement) & allowed).tolist()
        except UnclearError as error:
            file.unknown(statement, str(error))
            continue
        groups = _lost_together(rule["order"].upper(), chosen, scopes)
        made += [(statement, group) for group in islice(groups, MAX_OUTAGES + 1 - len(made))]
        if len(made) > MAX_OUTAGES:
            cause = f"the rules up to here make more than the limit of {MAX_OUTAGES:,} outages"
            raise InputError(file.source, cause, statement.place)
    return [(statement, [row for each in group for row in scopes.rows[each]]) for statement, group in made]


def _lost_together(order: str, chosen: list[int], scopes: Scopes) -> Iterator[tuple[int, ...]]:
    if order in ("SINGLE", "DOUBLE"):
        return combinations(chosen, 1 if order == "SINGLE" else 2)
    sharing: dict[object, list[int]] = defaultdict(list)
    for each, buses in zip(chosen, map(frozenset, scopes.buses[chosen].tolist()), strict=True):
        for shared in [buses] if order == "PARALLEL" else buses:
            sharing[shared].append(each)
    if order == "PARALLEL":
        return (tuple(group) for group in sharing.values() if len(group) > 1)
    pairs = chain.from_iterable(combinations(group, 2) for group in sharing.values())
    return iter(dict.fromkeys(islice(pairs, 3 * MAX_OUTAGES + 1)))  # two branches may share up to three buses
