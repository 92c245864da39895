"""What was changed from one run's hours to another's: the grid, the generators, the batteries and the market."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from pima_core.analysis.pairing import NEW
from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.wording import counted
from pima_services.report.figures import significant
from pima_services.report.names import Names
from pima_services.report.traits import KINDS, Kind, Place, Rule, Trait, rules_of

HourPairs = Iterable[tuple[Hour, Hour]]  # each hour before the change, and after it


class Edit(NamedTuple):
    label: str  # of the element
    text: str  # "rating from 240 to 300 MW"
    place: Place


@dataclass(frozen=True)
class EditGroup:
    """One kind of change to one kind of element."""

    title: str  # "3,180 branches: rating changed"
    edits: list[Edit]  # the greatest first


def edits_between(pairs: HourPairs, names: Names, minutes: int = 60) -> list[EditGroup]:
    """`names` must cover the buses of both runs. The pairs are read once, and only the first is kept."""
    pairs = iter(pairs)
    first = before, after = next(pairs)
    rows = {kind: kind.earlier_rows(after, before) for kind in KINDS}
    tallies = {
        kind: [_Differences(trait, own, minutes) for trait in kind.traits if (own != NEW).any()]
        for kind, own in rows.items()
    }
    for pair in chain([first], pairs):
        for tally in chain.from_iterable(tallies.values()):
            tally.add(*pair)
    rules = zip(rules_of(before).items(), rules_of(after).values(), strict=True)
    of_rules = [EditGroup(rule, [Edit(rule, _rule_change(old, new), {})]) for (rule, old), new in rules if old != new]
    groups = (group for kind in KINDS for group in _of_kind(kind, first, rows[kind], tallies[kind], names))
    return [group for group in groups if group.edits] + of_rules


class _Differences:
    """How one trait differs between the runs, summed for each element over the hours in which it does."""

    def __init__(self, trait: Trait, earlier_rows: Ints, minutes: int) -> None:
        self._steps = "hours" if minutes == 60 else "intervals"
        self.trait, self._kept = trait, np.flatnonzero(earlier_rows != NEW)
        self._earlier, self._all_hours = earlier_rows[self._kept], 0
        self._hours, self._size = np.zeros((2, len(self._kept)))
        self._sums = np.zeros((2, len(self._kept)))  # before the change and after it, as are the next two
        self._least, self._most = self._sums + np.inf, self._sums - np.inf

    def add(self, before: Hour, after: Hour) -> None:
        self._all_hours += 1
        old = np.asarray(self.trait.of(before), dtype=float)[self._earlier]
        new = np.asarray(self.trait.of(after), dtype=float)[self._kept]
        if not len(at := np.flatnonzero((old < new) | (old > new))):  # NaN is neither
            return
        at = at[~np.isclose(old[at], new[at], rtol=1e-9, atol=1e-9)]
        values = np.array([old[at], new[at]])
        self._hours[at] += 1
        self._size[at] += np.abs(new[at] - old[at])
        self._sums[:, at] += values
        self._least[:, at] = np.minimum(self._least[:, at], values)
        self._most[:, at] = np.maximum(self._most[:, at], values)

    def texts(self) -> Iterator[tuple[int, str]]:
        """The rows that differ, the greatest change first."""
        for at in sorted(np.flatnonzero(self._hours).tolist(), key=lambda at: -self._size[at]):
            hours, varies = int(self._hours[at]), bool((self._least[:, at] < self._most[:, at]).any())
            means = self._sums[:, at] / hours
            text = _switched(means[1]) if self.trait.unit is None else _moved(self.trait, means, varies)
            when = f" in {hours:,} of {self._all_hours:,} {self._steps}" if hours < self._all_hours else ""
            yield int(self._kept[at]), text + when


def _of_kind(
    kind: Kind, first: tuple[Hour, Hour], rows: Ints, tallies: list[_Differences], names: Names
) -> Iterator[EditGroup]:
    before, after = first

    def group(what: str, hour: Hour, texts: Iterable[tuple[int, str]]) -> EditGroup:
        edits = [
            Edit(kind.label(names, hour, row), text, kind.place(hour, row) if hour is after else {})
            for row, text in texts
        ]
        return EditGroup(f"{counted(len(edits), *kind.noun)}: {what}", edits)

    added, removed = np.flatnonzero(rows == NEW), np.setdiff1d(np.arange(len(kind.keys(before))), rows)
    yield group("added", after, ((row, f"added{kind.size(after, row)}") for row in added.tolist()))
    yield group("removed", before, ((row, f"removed{kind.size(before, row)}") for row in removed.tolist()))
    for tally in tallies:
        yield group(f"{tally.trait.name} changed", after, tally.texts())


def _switched(share_in_service: float) -> str:
    return {0.0: "taken out of service", 1.0: "put in service"}.get(share_in_service, "switched on or off")


def _moved(trait: Trait, means: Floats, varies: bool) -> str:
    ends = (f"{significant(mean)} {trait.unit}".strip() if np.isfinite(mean) else "none" for mean in means)
    return "{} from {} to {}{}".format(trait.name, *ends, " on average" if varies else "")


def _rule_change(before: Rule, after: Rule) -> str:
    return (
        f"from {before.text} to {after.text}" if before.text != after.text else f"{after.text}, but not the same ones"
    )
