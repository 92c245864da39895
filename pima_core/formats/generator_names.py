"""Which generator a heading or a cell means: `gen_<row>`, or its name in the case."""

from collections import Counter
from collections.abc import Iterable

from pima_core.grid.case import Case
from pima_core.market.labels import farm_name
from pima_core.names import name_key


def generator_rows(case: Case, farms: Iterable[int] | None = None) -> dict[str, int]:
    """The 0-based row of every generator, or of `farms`, by the `name_key` of its label and of its name if unique."""
    names = dict(enumerate(case.generators.name))
    if farms is not None:
        names = {int(row): farm_name(case, row) for row in farms}
    keys = {row: name_key(name) for row, name in names.items()}
    count = Counter(keys.values())
    return {key: row for row, key in keys.items() if key and count[key] == 1} | {f"gen{row + 1}": row for row in keys}
