"""The files that a market file names, wherever they are kept."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from io import BytesIO

from pima_core.errors import InputError
from pima_core.formats.market_file.branches import BRANCH, CIRCUIT, FROM_BUS, TO_BUS, BranchFinder
from pima_core.formats.tables import Table, read_table
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case

Fetch = Callable[[str], tuple[bytes, str]]  # from a name in the market file to that file's bytes and location


@dataclass(frozen=True, eq=False)
class MarketFiles:
    """Reads on behalf of one market file for one case, and gathers the notices."""

    source: str
    case: Case
    fetch: Fetch
    notices: list[str] = field(default_factory=list)

    @cached_property
    def branches(self) -> BranchFinder:
        return BranchFinder(self.case)

    def read(self, key: str, name: str) -> tuple[bytes, str]:
        try:
            return self.fetch(name)
        except InputError as error:
            raise type(error)(self.source, str(error), key) from None

    def table(self, key: str, name: str, expected: Iterable[str] = ()) -> Table:
        """A table with a row for each of some branches. `expected` holds its other headings."""
        data, source = self.read(key, name)
        table = read_table(BytesIO(data), source, (*BRANCH, *FROM_BUS, *TO_BUS, *expected))
        self.note(source, *table.notices)
        if len(table) == 0:
            raise InputError(source, "the table has no rows")
        return table

    def note(self, source: str, *notices: str) -> None:
        self.notices.extend(f"{source}: {notice.removeprefix(source + ': ')}" for notice in notices)

    def note_unused(self, table: Table, *used: str | None) -> None:
        known = {*used, *(table.find(*names) for names in (BRANCH, FROM_BUS, TO_BUS, CIRCUIT))}
        if unused := [heading for heading in table.columns if heading not in known]:
            self.note(table.source, f"these columns are not used: {listed(unused)}")

    def error(self, key: str, cause: str) -> InputError:
        return InputError(self.source, cause, key)
