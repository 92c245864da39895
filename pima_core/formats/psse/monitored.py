"""A .mon file: the branches that a market watches after each outage, and its interfaces."""

import re

import numpy as np

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.limits import MOST_INTERFACES
from pima_core.formats.psse.elements import BRANCH, BUS, AbsentError, BranchName, Elements, UnclearError
from pima_core.formats.psse.scopes import SCOPE, Scopes
from pima_core.formats.psse.statements import NUMBER, Statement, StatementFile, pattern, value
from pima_core.formats.tables.headings import quoted
from pima_core.market.rules import Interface

_RULE = pattern(rf"MONITOR {SCOPE}")
_ALL = pattern(r"MONITOR ALL (?:BRANCHES|LINES)")
_LIST = pattern(r"(?:MONITOR )?(?:BRANCHES|LINES)")
_ONE = pattern(rf"(?:MONITOR )?(?:BRANCH |LINE )?{BRANCH}")
_ONE_IN_A_LIST = pattern(rf"(?P<i>{BUS}) (?P<j>{BUS})(?:(?: (?P<k>{BUS}))? (?P<circuit>\S+))?")
_INTERFACE = pattern(r"(?:MONITOR )?INTERFACE (\S+)(.*)")
_RATINGS = pattern(
    rf"(?: RATINGS? [-+]?({NUMBER}(?:E[-+]?\d\d?)?)(?: -?{NUMBER})*(?: MW)?)?"
)  # the first is the base case's
_VOLTAGES = pattern(r"MONITOR (VOLTAGE (?:RANGE|DEVIATION|LIMITS?|DROP)) .*")


def read_monitored(file: StatementFile, elements: Elements, scopes: Scopes) -> tuple[Ints, list[Interface]]:
    """The rows of the watched branches, and the interfaces that have a rating."""
    watched, chosen = np.zeros(len(elements.ends), bool), np.zeros(len(scopes.rows), bool)
    interfaces: list[Interface] = []
    for statement in file.to_its_end():
        if rule := _RULE.fullmatch(statement.words):
            try:
                if file.is_new_rule(statement):
                    chosen |= scopes.choose(rule, file, statement)
            except UnclearError as error:
                file.unknown(statement, str(error))
        elif _ALL.fullmatch(statement.words):
            watched[:] = True
        elif _LIST.fullmatch(statement.words):
            watched[[row for each in file.block(statement) for row in _listed(file, each, elements)]] = True
        elif opening := _INTERFACE.fullmatch(statement.words):
            interfaces += filter(None, [_interface(file, statement, opening, elements)])
            if len(interfaces) > MOST_INTERFACES:
                cause = f"the file has more than the limit of {MOST_INTERFACES:,} interfaces"
                raise InputError(file.source, cause, statement.place)
        elif voltages := _VOLTAGES.fullmatch(statement.words):
            file.note(f"left out each {voltages[1].lower()}, which the DC model does not have")
        elif _ONE.fullmatch(statement.words):
            watched[_listed(file, statement, elements)] = True
        else:
            file.unknown(statement)
    watched[[row for each in np.flatnonzero(chosen) for row in scopes.rows[each]]] = True
    return np.flatnonzero(watched & elements.in_service), interfaces


def _name(statement: Statement, elements: Elements) -> BranchName:
    if not (found := _ONE.fullmatch(statement.words) or _ONE_IN_A_LIST.fullmatch(statement.words)):
        raise UnclearError("is not understood")
    return elements.name(found)


def _listed(file: StatementFile, statement: Statement, elements: Elements) -> list[int]:
    """Of three windings, the one at the first bus is watched."""
    try:
        name = _name(statement, elements)
        return elements.rows(name) if len(name.buses) == 2 else [elements.at_first_bus(name)[0]]
    except AbsentError as error:
        file.note(f"not watched: {error}")
    except UnclearError as error:
        file.unknown(statement, str(error))
    return []


def _interface(file: StatementFile, opening: Statement, found: re.Match[str], elements: Elements) -> Interface | None:
    """Its rating holds in both directions. A sum that lacks a branch would be a wrong limit, so none is skipped."""
    name, ratings, members = value(found[1]), _RATINGS.fullmatch(found[2]), list(file.block(opening))
    place, weights = f"interface {name}", dict[int, float]()
    if ratings is None:
        file.unknown(opening)
        return None
    if not (rating := float(ratings[1] or 0)):
        file.note(f"left out {place}, which has no rating")
        return None
    for member in members:
        try:
            row, weight = elements.at_first_bus(_name(member, elements))
        except AbsentError as error:
            raise InputError(file.source, str(error), place) from None
        except UnclearError as error:
            raise InputError(file.source, f"{quoted(member.text)} {error}", f"{member.place}, {place}") from None
        weights[row] = weight
    if not weights or len(weights) < len(members):
        raise InputError(file.source, "it lists a branch twice" if weights else "it lists no branch", place)
    return Interface(name, tuple(weights), tuple(weights.values()), -rating, rating)
