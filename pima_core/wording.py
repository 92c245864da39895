"""Wording that messages, the command line and the report share."""

from collections.abc import Iterable
from itertools import takewhile


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def folded(notes: Iterable[str]) -> list[str]:
    """Each note once. Three or more that say the same of different files become one, where the first stood."""
    files: dict[str, list[str]] = {}
    notes = list(dict.fromkeys(notes))
    for file, _, text in (note.partition(": ") for note in notes):
        files.setdefault(text, []).append(file)

    def together(note: str) -> str:
        text = note.partition(": ")[2]
        if not text or len(files[text]) < 3:
            return note
        levels = zip(*(file.split("/")[:-1] for file in files[text]), strict=False)
        folder = "/".join(level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels))
        names = ", ".join(file.removeprefix(f"{folder}/") if folder else file for file in files[text])
        return f"{names} in {folder}: {text}" if folder else f"{names}: {text}"

    return list(dict.fromkeys(map(together, notes)))
