"""What was changed from one run's hours to another's: the grid, the generators, the batteries and the market."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pima_core.analysis.pairing import NEW
from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.wording import counted
from pima_services.report.figures import significant
from pima_services.report.names import Names
from pima_services.report.traits import KINDS, Kind, Place, Rule, Trait, rules_of

HourPairs = Sequence[tuple[Hour, Hour]]  # each hour before the change, and after it


class Edit(NamedTuple):
    label: str  # of the element
    text: str  # "rating from 240 to 300 MW"
    place: Place


@dataclass(frozen=True)
class EditGroup:
    """One kind of change to one kind of element."""

    title: str  # "3,180 branches: rating changed"
    edits: list[Edit]  # the greatest first


def edits_between(pairs: HourPairs, names: Names) -> list[EditGroup]:
    """`names` must cover the buses of both runs."""
    rules = zip(rules_of(pairs[0][0]).items(), rules_of(pairs[0][1]).values(), strict=True)
    groups = [
        EditGroup(rule, [Edit(rule, _rule_change(before, after), {})])
        for (rule, before), after in rules
        if before != after
    ]
    return [group for kind in KINDS for group in _of_kind(kind, pairs, names) if group.edits] + groups


def _of_kind(kind: Kind, pairs: HourPairs, names: Names) -> Iterator[EditGroup]:
    before, after = pairs[0]
    rows = kind.earlier_rows(after, before)

    def group(what: str, hour: Hour, texts: Iterable[tuple[int, str]]) -> EditGroup:
        edits = [
            Edit(kind.label(names, hour, row), text, kind.place(hour, row) if hour is after else {})
            for row, text in texts
        ]
        return EditGroup(f"{counted(len(edits), *kind.noun)}: {what}", edits)

    added, removed = np.flatnonzero(rows == NEW), np.setdiff1d(np.arange(len(kind.keys(before))), rows)
    yield group("added", after, ((row, f"added{kind.size(after, row)}") for row in added.tolist()))
    yield group("removed", before, ((row, f"removed{kind.size(before, row)}") for row in removed.tolist()))
    if (rows != NEW).any():
        for trait in kind.traits:
            yield group(f"{trait.name} changed", after, _differences(trait, pairs, rows))


def _differences(trait: Trait, pairs: HourPairs, rows: Ints) -> Iterator[tuple[int, str]]:
    """The rows in which a trait differs, the greatest change first, with its means over the hours in which it does."""
    kept = np.flatnonzero(rows != NEW)
    before = np.array([np.asarray(trait.of(hour), dtype=float)[rows[kept]] for hour, _ in pairs])
    after = np.array([np.asarray(trait.of(hour), dtype=float)[kept] for _, hour in pairs])
    differs = ~np.isclose(before, after, rtol=1e-9, atol=1e-9) & ~np.isnan(before) & ~np.isnan(after)
    found = []
    for column in np.flatnonzero(differs.any(axis=0)).tolist():
        old, new = (values[differs[:, column], column] for values in (before, after))
        text = _switched(new) if trait.unit is None else _moved(trait, old, new)
        hours = f" in {len(old)} of {len(pairs)} hours" if len(old) < len(pairs) else ""
        found.append((float(np.abs(new - old).sum()), int(kept[column]), text + hours))
    return ((row, text) for _, row, text in sorted(found, key=lambda each: -each[0]))


def _switched(in_service: Floats) -> str:
    return (
        "put in service" if in_service.all() else "switched on or off" if in_service.any() else "taken out of service"
    )


def _moved(trait: Trait, old: Floats, new: Floats) -> str:
    varies = (old != old[0]).any() or (new != new[0]).any()
    ends = (
        f"{significant(values.mean())} {trait.unit}".strip() if np.isfinite(values).all() else "none"
        for values in (old, new)
    )
    return "{} from {} to {}{}".format(trait.name, *ends, " on average" if varies else "")


def _rule_change(before: Rule, after: Rule) -> str:
    return (
        f"from {before.text} to {after.text}" if before.text != after.text else f"{after.text}, but not the same ones"
    )
