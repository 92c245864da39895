"""What a user may say about a series' file, in place of what the reader would work out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pima_core.errors import InputError
from pima_core.formats.tables import Table
from pima_core.formats.tables.table import listed

Edge = Literal["beginning", "ending"]  # which end of its interval a stamp names


@dataclass(frozen=True)
class Layout:
    """Whatever is left out is told from the file."""

    time: tuple[str, ...] = ()  # the columns that give the time
    timezone: str | None = None  # of stamps that carry no offset
    stamps: Edge | None = None
    step: float | None = None  # minutes that a row covers
    unit: str | None = None
    names: tuple[str, ...] = ()  # a long table's columns of names
    values: str | None = None  # and its column of values
    where: Mapping[str, str] = field(default_factory=dict)  # only rows with these cells are read
    section: str = ""  # of the study that holds these keys

    def key(self, name: str) -> str:
        """A key as a message names it."""
        return f"{self.section}.{name}" if self.section else f"the key {name}"

    def column(self, table: Table, key: str, name: str) -> str:
        """The table's heading for a column that `key` names."""
        if (heading := table.find(name)) is None:
            columns = listed(table.columns, most=20)
            raise InputError(table.source, f'{self.key(key)} names "{name}", but the columns are {columns}')
        return heading
