"""Before a run is resumed: finding its damaged files and removing them, so that they are made again."""

from pima_core.errors import InputError
from pima_services.progress import Progress
from pima_services.runs import layout
from pima_services.runs.claim import Claim
from pima_services.runs.run import read_parquet
from pima_services.storage import Location


def remove_damaged(claim: Claim, progress: Progress) -> list[str]:
    """Returns their names, and those of files that a finished run has lost. Such a run becomes unfinished."""
    run, manifest = claim.location, claim.manifest()
    rows: dict[str, int | None] = {
        f"{folder}/{entry.location.name}": None
        for folder in (layout.PARTS, layout.STATISTICS)
        for entry in (run / folder).files()
        if entry.location.name.endswith(".parquet")
    }
    if (run / layout.NAMES).exists():
        rows[layout.NAMES] = None
    if manifest:
        rows |= dict.fromkeys(map(layout.statistics_file, manifest.statistics_tables))
        rows |= {part.file: part.scenarios for part in manifest.parts}
    damaged = []
    for done, (name, count) in enumerate(rows.items()):
        progress("Checking the run's files", done, len(rows))
        if not _is_whole(run / name, count):
            damaged.append(name)
    for name in [layout.MANIFEST] * bool(damaged and manifest) + damaged:
        (run / name).delete()
    return damaged


def _is_whole(file: Location, rows: int | None) -> bool:
    try:
        return file.exists() and rows in (len(read_parquet(file)), None)
    except InputError:
        return False
