"""The files that a study names, wherever they are kept."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from io import BytesIO

from pima_core.errors import InputError
from pima_core.formats.study.schema import Study
from pima_core.formats.tables import Table, read_table
from pima_core.formats.timeseries import Series, read_series


@dataclass(frozen=True, eq=False)
class StudyFiles:
    """Reads on behalf of one study, and gathers the notices."""

    study: Study
    source: str
    fetch: Callable[[str], tuple[bytes, str]]  # from a name in the study to the file's bytes and location
    notices: list[str] = field(default_factory=list)

    def read(self, key: str, name: str) -> tuple[bytes, str]:
        try:
            return self.fetch(name)
        except InputError as error:
            raise type(error)(self.source, str(error), key) from None

    def table(self, key: str, name: str, expected: Iterable[str]) -> Table:
        data, source = self.read(key, name)
        table = read_table(BytesIO(data), source, expected)
        self.note(source, *table.notices)
        return table

    def series(self, key: str, name: str) -> Series:
        data, source = self.read(key, name)
        study = self.study
        series = read_series(BytesIO(data), source, study.timezone, study.date_order, day=study.day)
        self.note(source, *series.notices, *series.day_notices(study.day))
        return series

    def note(self, source: str, *notices: str) -> None:
        self.notices.extend(f"{source}: {notice.removeprefix(source + ': ')}" for notice in notices)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(self.source, cause, key)
