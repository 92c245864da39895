"""Which branch of a case a market file or one of its tables means."""

import re

import numpy as np

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.market_file.schema import Branch
from pima_core.formats.psse.branch import branch_keys
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.headings import quoted
from pima_core.grid.case import Case

BRANCH = ("branch", "branch_row", "branch_id", "line")
FROM_BUS = ("from_bus", "from", "f_bus", "from_bus_number")
TO_BUS = ("to_bus", "to", "t_bus", "to_bus_number")
CIRCUIT = ("circuit", "ckt")

_LABEL = re.compile(r"branch(\d{1,12})")
_OTHER_GRID = "is it for another grid?"


class BranchFinder:
    """Finds 0-based rows from 1-based rows, labels (`branch_17`) and names."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._named: dict[str, list[int]] = {}
        for row, name in enumerate(case.branches.name):
            if name:
                self._named.setdefault(name_key(name), []).append(row)

    def row(self, branch: Branch, source: str, place: str) -> int:
        if isinstance(branch, int):
            return self._numbered(branch, source, place)
        if label := _LABEL.fullmatch(name_key(branch)):
            return self._numbered(int(label[1]), source, place)
        rows = self._named.get(name_key(branch), [])
        rows = [row for row in rows if self._case.branches.name[row] == branch] or rows
        if len(rows) > 1:
            labels = ", ".join(f"branch_{row + 1}" for row in rows[:8])
            raise InputError(source, f"several branches are named {quoted(branch)}: choose among {labels}", place)
        if rows:
            return rows[0]
        if re.fullmatch(r"[0-9]{1,12}", branch.strip()):
            return self._numbered(int(branch), source, place)
        advice = suggestion(branch, filter(None, self._case.branches.name)) or "; give a branch's row, or its name"
        raise InputError(source, f"{quoted(branch)} is not a branch of {self._case.source}{advice}", place)

    def signed_row(self, branch: Branch, source: str, place: str) -> tuple[int, float]:
        """The row, and -1 if a minus sign reverses it."""
        if isinstance(branch, int):
            return self.row(abs(branch), source, place), -1.0 if branch < 0 else 1.0
        text = branch.strip()
        is_reversed = text.startswith(("-", "−", "–")) and text not in self._case.branches.name
        return self.row(text[1:] if is_reversed else text, source, place), -1.0 if is_reversed else 1.0

    def rows(self, table: Table) -> Ints:
        """The branch in each row of a table: by its column `branch`, or else by its buses and circuit."""
        if table.find(*BRANCH) is None and table.find(*FROM_BUS) and table.find(*TO_BUS):
            return self._by_buses(table)
        rows = self._by_label(table, table.require(*BRANCH))
        self.reversed_in(table, rows)
        return rows

    def reversed_in(self, table: Table, rows: Ints) -> Ints:
        """The lines of a table that give a branch's buses the other way round. Other buses than its own are refused."""
        headings, branches = (table.find(*FROM_BUS), table.find(*TO_BUS)), self._case.branches
        if headings[0] is None or headings[1] is None:
            return np.zeros(0, dtype=np.int64)
        stated = np.column_stack([table.numbers_or_nan(heading) for heading in headings if heading])
        actual = self._case.buses.number[np.column_stack([branches.from_bus[rows], branches.to_bus[rows]])]
        differs = ~np.isnan(stated).any(axis=1) & (stated != actual).any(axis=1)
        for line in np.flatnonzero(differs & (stated[:, ::-1] != actual).any(axis=1)):
            cause = (
                f"branch_{rows[line] + 1} joins buses {actual[line, 0]} and {actual[line, 1]} in {self._case.source}"
            )
            wrong = f"not {stated[line, 0]:.15g} and {stated[line, 1]:.15g}"
            raise table.error(line, headings[0], f"{cause}, {wrong}; {_OTHER_GRID}")
        return np.flatnonzero(differs)

    def _by_label(self, table: Table, heading: str) -> Ints:
        rows = []
        for line, (text, number) in enumerate(zip(table.text(heading), table.numbers_or_nan(heading), strict=True)):
            place, is_row = table.place(line, heading), float(number).is_integer() and abs(number) < 2**53
            named = self._named.get(name_key(text))
            if is_row and named and 1 <= number <= len(self._case.branches) and named != [int(number) - 1]:
                cause = f"{quoted(text)} is the name of branch_{named[0] + 1} and the row of branch_{int(number)}"
                raise table.error(line, heading, f"{cause}: write a label")
            rows.append(self.row(int(number) if is_row and not named else text, table.source, place))
        return np.array(rows, dtype=np.int64)

    def _by_buses(self, table: Table) -> Ints:
        case, headings, circuit = self._case, (table.require(*FROM_BUS), table.require(*TO_BUS)), table.find(*CIRCUIT)
        between: dict[frozenset[int], dict[int, str]] = {}
        for row, ((pair, own), _) in enumerate(branch_keys(case)):
            between.setdefault(pair, {})[row] = own
        circuits = table.text(circuit, allow_empty=True) if circuit else [""] * len(table)
        rows = []
        for line, (start, end, text) in enumerate(zip(*map(table.integers, headings), circuits, strict=True)):
            wanted = text.strip("' ").upper().removesuffix(".0")
            found = [row for row, own in between.get(frozenset((start, end)), {}).items() if wanted in ("", own)]
            if len(found) != 1:
                which = f"from bus {start} to bus {end}" + (f" with the circuit {quoted(text)}" if text else "")
                advice = "give its circuit, or its row in a column branch" if found else _OTHER_GRID
                cause = f"{case.source} has {'more than one' if found else 'no'} branch {which}; {advice}"
                raise table.error(line, headings[0], cause)
            rows += found
        return np.array(rows, dtype=np.int64)

    def _numbered(self, number: int, source: str, place: str) -> int:
        count = len(self._case.branches)
        if not 1 <= number <= count:
            cause = f"there is no branch {number}: {self._case.source} has branches 1 to {count:,}"
            raise InputError(source, f"{cause}; {_OTHER_GRID}" if number > count else cause, place)
        return number - 1
