"""The files that a study names, wherever they are kept."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from io import BytesIO

from pima_core.errors import InputError
from pima_core.formats.study.schema import Study
from pima_core.formats.study.series_keys import SeriesSection
from pima_core.formats.tables import Table, name_key, read_table
from pima_core.formats.timeseries import Series, read_series
from pima_core.formats.timeseries.labels.units import MW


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

    def series(self, key: str, file: str | SeriesSection) -> Series:
        """The series that a key such as `load.file` names. Says how it was read, unless nothing was open to doubt."""
        section = file if isinstance(file, SeriesSection) else SeriesSection(file=file)
        data, source = self.read(key, section.file)
        study, layout = self.study, section.layout(key.removesuffix(".file") if section is file else "")
        order = section.date_order or study.date_order
        series = read_series(BytesIO(data), source, study.timezone, order, study.day, layout)
        if section.made_up:
            advice = f"replace it, and delete {layout.section}.made_up"
            self.notices.append(f"made-up {layout.section}: pima init wrote {section.file} as a placeholder; {advice}")
        reading = series.reading
        plain = name_key(reading.time) == "hour" and not reading.ending and set(reading.units.values()) == {MW}
        self.note(source, *([] if plain else [series.how_read()]), *series.notices, *series.day_notices(study.day))
        return series

    def note(self, source: str, *notices: str) -> None:
        self.notices.extend(f"{source}: {notice.removeprefix(source + ': ')}" for notice in notices)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(self.source, cause, key)
