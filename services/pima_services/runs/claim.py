"""Who may write to a run's location: whoever published its plan, and whoever resumes that same plan."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from pydantic_core import to_json

from pima_core.errors import InputError, PimaError
from pima_services.runs import layout
from pima_services.runs.manifest import Manifest, Plan
from pima_services.storage import Location, MissingError, StorageError

PLAN_START = 256  # bytes. A year's plan has megabytes, too many to read again for each file
PLACEHOLDERS = (".DS_Store", ".gitkeep", ".keep")  # a folder with only these counts as empty
TAKEN = (
    "there is already a run here: choose another location, or give --resume to finish it or --overwrite to delete it"
)


@dataclass(frozen=True)
class Claim:
    """The right to add files to a run. It is small, and travels to the workers."""

    location: Location
    plan_start: bytes  # the first PLAN_START bytes of its plan, which hold the time of its creation

    def read_plan(self) -> Plan:
        file = self.location / layout.PLAN
        data = file.read()
        if not data.startswith(self.plan_start):
            raise self._lost()
        return Plan.from_bytes(data, str(file))

    def _lost(self) -> PimaError:
        return PimaError(f"{self.location}: the run was deleted or overwritten while it was being written")

    def publish(self, name: str, data: bytes | memoryview) -> None:
        """Add a file, once. All writers of one plan make the same files, so it does not matter who comes first."""
        if existing_claim(self.location) != self:
            raise self._lost()
        (self.location / name).create(data)

    def publish_all(self, files: Iterable[tuple[str, bytes | memoryview]]) -> None:
        """In order, and none after a failure. Each is on its way to the storage while the next is being made."""
        with ThreadPoolExecutor(1) as writer:
            pending = None
            for name, data in files:
                if pending:
                    pending.result()
                pending = writer.submit(self.publish, name, data)
            if pending:
                pending.result()

    def manifest(self) -> Manifest | None:
        """This run's manifest, if any of its writers has finished."""
        file = self.location / layout.MANIFEST
        manifest = Manifest.from_bytes(file.read(), str(file)) if file.exists() else None
        return manifest if manifest and to_json(manifest.created) in self.plan_start else None

    def tidy(self) -> None:
        """Remove what a finished run no longer needs."""
        with suppress(StorageError):  # a slower writer may be adding to it, and will tidy in its turn
            (self.location / layout.WORK).delete_tree()


def existing_claim(location: Location) -> Claim | None:
    try:
        with (location / layout.PLAN).open() as plan:
            return Claim(location, plan.read(PLAN_START))
    except MissingError:
        return None


def check_location(location: Location) -> Claim | None:
    """The run that is at `location`, or None if a run can begin there. Anything else there is refused."""
    if location.exists():
        raise InputError(str(location), "is a file, and a run is a folder")
    market = location / layout.MARKET  # written before the plan, so a killed attempt may have left it
    files = (entry.location for entry in location.files(recursive=True))
    occupied = any(not market.contains(file) and file.name not in PLACEHOLDERS for file in files)
    claim = existing_claim(location)
    if claim is None and occupied:
        raise InputError(str(location), "holds files that are not a run's: choose a new or empty folder")
    return claim


def stake_claim(location: Location, plan: Plan, files: Iterable[tuple[str, bytes]]) -> Claim | None:
    """Publish a plan after the `files` that it names. None if another writer's plan came first."""
    for name, data in files:
        (location / name).create(data)
    data = plan.to_bytes()
    return Claim(location, data[:PLAN_START]) if (location / layout.PLAN).create(data) else None


def delete_run(location: Location) -> None:
    """Remove a run's own files. The manifest goes first and the plan last, so that half a run never looks whole."""
    (location / layout.MANIFEST).delete()
    (location / layout.REPORT).delete()
    for report in [entry.location for entry in location.files() if layout.is_day_report(entry.location.name)]:
        report.delete()
    (location / layout.NAMES).delete()
    for folder in layout.FOLDERS:
        (location / folder).delete_tree()
    (location / layout.PLAN).delete()
