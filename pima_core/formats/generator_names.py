"""Which generator a heading or a cell means: `gen_<row>`, or its name in the case."""

from collections import Counter
from collections.abc import Iterable

from pima_core.formats.tables.headings import name_key
from pima_core.grid.case import Case


def generator_rows(case: Case, rows: Iterable[int] | None = None) -> dict[str, int]:
    """The 0-based row for the `name_key` of each label, and of each name that only one of `rows` (or all) has."""
    keys = {
        int(row): name_key(case.generators.name[row]) for row in (range(len(case.generators)) if rows is None else rows)
    }
    count = Counter(keys.values())
    names = {key: row for row, key in keys.items() if key and count[key] == 1}
    return names | {f"gen{row + 1}": row for row in keys}
