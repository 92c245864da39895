"""The tables that only a study needs, and what is to be said of them."""

from dataclasses import dataclass, field
from pathlib import Path

from pima_core.formats import limits
from pima_core.formats.rts_gmlc.case import SourceData
from pima_core.formats.rts_gmlc.columns import table_of
from pima_core.formats.rts_gmlc.folder import existing
from pima_core.formats.tables import Table


@dataclass(frozen=True, eq=False)
class Reading:
    """Reads on behalf of one study, and gathers the notices."""

    folder: Path
    data: SourceData
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def table(self, name: str, *headings: str) -> Table | None:
        """None if the folder lacks it."""
        path = existing(self.folder, name)
        return table_of(limits.read_bytes(path), path.as_posix(), headings, self.notices) if path else None
