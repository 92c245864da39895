"""The entries of a list of outages, whatever its format, and what becomes of those that cannot be used."""

from collections.abc import Iterable
from typing import NamedTuple

from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.tables.table import listed
from pima_core.grid.outages import Outage


class Entry(NamedTuple):
    place: str  # where its file has it, such as "label 17"
    branches: Outage
    name: str = ""  # for results; "" names it after its branches
    reason: str = ""  # why it is left out


def usable(files: MarketFiles, source: str, entries: Iterable[Entry]) -> list[Entry]:
    """The entries that have no reason to be left out and repeat no other. Each reason gets a notice."""
    kept: dict[frozenset[int], Entry] = {}
    left_out: dict[str, list[str]] = {}
    for entry in entries:
        lost = frozenset([row for row in entry.branches if files.case.branches.in_service[row]] or entry.branches)
        if reason := entry.reason or ("repeats an earlier one" if lost in kept else ""):
            left_out.setdefault(reason, []).append(entry.place)
        else:
            kept[lost] = entry
    for reason, places in left_out.items():
        files.note(source, f"left out {len(places):,} of the outages ({reason}): {listed(_joined(places))}")
    return list(kept.values())


def _joined(places: list[str]) -> list[str]:
    """Consecutive places as one: `label 5 to 9`."""
    runs: list[tuple[str, str]] = []
    before = None
    for place in places:
        number = place.rpartition(" ")[2]
        if number.isdecimal() and int(number) - 1 == before:
            runs[-1] = runs[-1][0], f" to {number}"
        else:
            runs.append((place, ""))
        before = int(number) if number.isdecimal() else None
    return [first + last for first, last in runs]
