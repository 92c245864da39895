"""Finding rows of a case's tables from what a caller gives: `bus_1001`, `gen_17`, `branch_5`, a name, or a row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.grid.case import Case


class Labels(NamedTuple):
    """The rows of one table."""

    source: str
    kind: str  # "bus", for messages
    labels: list[str]
    names: Sequence[str]  # "" where a row has none

    def row(self, wanted: str, place: str = "") -> int:
        return int(self.rows([wanted], place)[0])

    def rows(self, chosen: ArrayLike, place: str = "") -> Ints:
        """0-based rows. A number is one already; a text is a label or a name, in any letter case."""
        given = np.atleast_1d(np.asarray(chosen))
        if given.dtype.kind not in "OUT":
            return given.astype(np.int64)
        known: dict[str, list[int]] = {}
        for row, name in enumerate(self.names):
            known.setdefault(_key(name), []).append(row)
        known |= {_key(label): [row] for row, label in enumerate(self.labels)} | {"": []}
        items = np.atleast_1d(np.asarray(chosen, dtype=object))
        rows = [self._only(known, each, place) if isinstance(each, str) else each for each in items]
        return np.array(rows, dtype=np.int64)

    def _only(self, known: dict[str, list[int]], wanted: str, place: str) -> int:
        matches = known.get(_key(wanted), [])
        if len(matches) == 1:
            return matches[0]
        cause = f"no such {self.kind}: give its name, or {' to '.join(self.labels[:1] + self.labels[1:][-1:])}"
        if matches:
            plural = self.kind + ("s" if self.kind.endswith("r") else "es")
            cause = f"several {plural} have this name: choose among {', '.join(self.labels[row] for row in matches)}"
        raise InputError(self.source, cause, f'{place or self.kind} "{wanted}"')


def bus_labels(case: Case) -> Labels:
    return Labels(case.source, "bus", [f"bus_{number}" for number in case.buses.number], case.buses.name)


def generator_labels(case: Case) -> Labels:
    labels = [f"gen_{row + 1}" for row in range(len(case.generators))]
    return Labels(case.source, "generator", labels, case.generators.name)


def farm_name(case: Case, row: int) -> str:
    """A farm that the case does not name goes by RTS-GMLC's name for it."""
    return case.generators.name[row] or f"{case.buses.number[case.generators.bus[row]]}_WIND_1"


def branch_labels(case: Case) -> Labels:
    return Labels(case.source, "branch", [f"branch_{row + 1}" for row in range(len(case.branches))], case.branches.name)


def _key(text: str) -> str:
    return text.strip().casefold()
