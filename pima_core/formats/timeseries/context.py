"""All that is known about a series' file before its columns are interpreted."""

import datetime as dt
from dataclasses import dataclass

from pima_core.errors import InputError
from pima_core.formats.tables import Table
from pima_core.formats.timeseries.labels.header import Remarks
from pima_core.formats.timeseries.labels.publishers import Publisher
from pima_core.formats.timeseries.layout import Layout
from pima_core.formats.timeseries.stamps import DateOrder


@dataclass(frozen=True, eq=False)
class Context:
    table: Table
    remarks: Remarks
    publisher: Publisher
    layout: Layout
    local: dt.tzinfo  # the zone of stamps that state none
    date_order: DateOrder | None = None
    day: dt.date | None = None  # what a table of hours without dates describes

    def error(self, cause: str, column: str = "") -> InputError:
        return InputError(self.table.source, cause, f"column {column}" if column else "")
