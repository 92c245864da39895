"""Results on stdout, as JSON or as aligned text."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence


def print_json(document: object) -> None:
    """Strict JSON: NaN and the infinities become null."""
    print(json.dumps(_finite(document), allow_nan=False, default=lambda day: day.isoformat()))


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def aligned(rows: Iterable[Sequence[str]], *, text_columns: int = 1, most: int | None = None) -> str:
    """A heading row and up to `most` further rows. The first columns are set flush left, the others flush right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    shown = rows if most is None else rows[: most + 1]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(widths[at]) if at < text_columns else cell.rjust(widths[at]) for at, cell in enumerate(row)
        ).rstrip()
        for row in shown
    ]
    return "\n".join(lines + ([f"and {len(rows) - len(shown):,} more"] if len(shown) < len(rows) else []))


def printable(text: str) -> str:
    """A user's text without the characters that would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def figure(value: float, digits: int = 2) -> str:
    """A number with thousands separators, and never a negative zero."""
    return "n/a" if math.isnan(value) else f"{value:z,.{digits}f}"


def commitment_in_words(figures: Mapping[str, float]) -> str:
    """Only a lone day has a cost, since the others' commitments include the next morning."""
    subject = f"Cost ${figures['cost']:,.0f}," if "cost" in figures else "Each day is"
    return f"{subject} proven within {figures['gap']:.2%} of the optimum"
