"""`[[limits]]`: branches' ratings, interfaces' limits and reserve requirements, by date."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.study.dated import Dated
from pima_core.formats.study.files import StudyFiles, StudySeries
from pima_core.formats.study.profiles import chosen_columns, key_among, megawatts
from pima_core.formats.study.series_keys import ColumnsSection
from pima_core.formats.study.spelling import suggestion
from pima_core.grid.case import Case
from pima_core.market.labels import branch_labels
from pima_core.market.rules import Market
from pima_core.market.varying import BRANCH_RATING, INTERFACE_MAX, RESERVE_REQUIREMENT, Quantity
from pima_core.names import name_key


class DatedLimits(NamedTuple):
    """MW."""

    ratings: Dated  # by branch
    interfaces: Dated
    reserves: Dated


_KINDS = (BRANCH_RATING, INTERFACE_MAX, RESERVE_REQUIREMENT)


def read_limits(files: StudyFiles, sections: Sequence[ColumnsSection], case: Case, market: Market) -> DatedLimits:
    known, spellings = _elements(case, market) if sections else ({}, [])
    columns: dict[Quantity, dict[int, Floats]] = {kind: {} for kind in _KINDS}
    for section in sections:
        series = files.series("limits", section, through_gaps=True)
        for name in chosen_columns(files, series, section.columns):
            found, place = known.get(key_among(known, name), {}), f"column {name}"
            if len(found) != 1:
                advice = suggestion(name, spellings) or "; give its name, or a label such as branch_17"
                cause = f"it fits {' and '.join(found.values())}: give one of these labels"
                raise InputError(
                    series.first.source,
                    cause if found else f"there is no such branch, interface or reserve{advice}",
                    place,
                )
            [((kind, row), label)] = found.items()
            if row in columns[kind]:
                raise InputError(series.first.source, f"another column gives {label} already", place)
            columns[kind][row] = values = megawatts(files, series, [name], section, kind)[:, 0]
            _refuse_impossible(
                series, name, values, kind, market.interfaces[row].min_mw if kind is INTERFACE_MAX else 0
            )
    return DatedLimits(*(Dated.of(_by_row(columns[kind]), len(files.intervals)) for kind in _KINDS))


def _by_row(columns: dict[int, Floats]) -> list[tuple[Ints, Floats]]:
    return [(np.array([row]), values) for row, values in columns.items()]


def _elements(case: Case, market: Market) -> tuple[dict[str, dict[tuple[Quantity, int], str]], list[str]]:
    """By `name_key`, the kind, row and label of each element that has this name or label; and all names."""
    branches = branch_labels(case)
    elements = [(BRANCH_RATING, *each) for each in enumerate(zip(branches.labels, branches.names, strict=True))]
    names = {
        INTERFACE_MAX: [each.name for each in market.interfaces],
        RESERVE_REQUIREMENT: [each.name for each in market.reserves],
    }
    elements += [
        (kind, row, (f"{kind.element}_{name}", name)) for kind in names for row, name in enumerate(names[kind])
    ]
    known: dict[str, dict[tuple[Quantity, int], str]] = {}
    for kind, row, (label, name) in elements:
        for spelling in filter(None, (label, name)):
            known.setdefault(name_key(spelling), {})[kind, row] = label
    return known, [name for _, _, (_, name) in elements if name]


def _refuse_impossible(series: StudySeries, name: str, values: Floats, kind: Quantity, least: float) -> None:
    if kind is BRANCH_RATING and not values.all():
        cause = "a rating of 0 MW could mean no limit or no line: give a large one, or list the branch in [outages]"
        raise series.error(int(values.argmin()), name, cause)
    if (values < least).any():
        raise series.error(int(values.argmin()), name, f"{values.min():g} MW is below the interface's min of {least:g}")
