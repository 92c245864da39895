"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 and 1 234,5.

Only `1,234` and `1.234` can be read in two ways. The rest of their column settles which, then the rest of the
file, then the custom of its delimiter. Where none does, they are refused.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Bools, Floats

POINT, COMMA = ".", ","
_OTHER = {POINT: COMMA, COMMA: POINT}
_NUMBER = {
    mark: rf"^[+-]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"
    for mark, group in _OTHER.items()
}
_STRAY_SHARE = 0.1  # so few cells with the other decimal mark are slips, and cast no doubt on the rest
_SPACER = r"[ '’\x{a0}\x{2009}\x{202f}]"
_SPACED_NUMBER = rf"^[+-]?\d{{1,3}}({_SPACER}\d{{3}})+([.,]\d*)?$"


class UnclearNumberError(ValueError):
    """A cell whose decimal mark cannot be settled."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


@dataclass(frozen=True)
class Decimals:
    """What a file shows of its decimal mark."""

    proven: str = ""  # the one mark that its first rows use beyond doubt, if there is one
    custom: Mapping[str, str] = field(default_factory=lambda: {POINT: POINT})  # mark in `1?234` -> decimal mark

    @classmethod
    def of(cls, cells: list[str], delimiter: str) -> "Decimals":
        custom = {",": {POINT: POINT, COMMA: POINT}, ";": {COMMA: COMMA}}.get(delimiter, {POINT: POINT})
        shown = _marks_shown(_readable(_tidy(pa.array(cells, pa.string()))))
        return cls(next(iter(shown)) if len(shown) == 1 else "", custom)

    @property
    def plain(self) -> str:
        """The decimal mark of a cell that has one mark, or "" if that takes a closer look."""
        return self.proven or (POINT if self.custom.get(COMMA) == POINT else "")


def parse_numbers(cells: pa.Array, decimals: Decimals, lenient: bool = False) -> Floats:
    """The numbers in a column of text, with NaN for each cell that holds none."""
    if decimals.plain == POINT:
        try:
            return _floats(cells)
        except pa.ArrowInvalid:
            pass
    cells = _tidy(cells)
    readable = _readable(cells)
    mark = _decimal_mark(cells, readable, decimals, lenient)
    digits = pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), mark, POINT)
    return _floats(pc.if_else(pa.array(readable[mark]), digits, "nan"))


def _floats(cells: pa.Array) -> Floats:
    return np.asarray(pc.cast(cells, pa.float64()))


def _tidy(cells: pa.Array) -> pa.Array:
    cells = pc.replace_substring(pc.utf8_trim_whitespace(cells), "−", "-")
    spaced = pc.match_substring_regex(cells, _SPACED_NUMBER)
    return pc.if_else(spaced, pc.replace_substring_regex(cells, _SPACER, ""), cells) if spaced.true_count else cells


def _readable(cells: pa.Array) -> dict[str, Bools]:
    return {mark: np.asarray(pc.match_substring_regex(cells, pattern)) for mark, pattern in _NUMBER.items()}


def _marks_shown(readable: dict[str, Bools]) -> dict[str, Bools]:
    """The cells that are numbers with one decimal mark only, for each mark that has any."""
    return {mark: only for mark in readable if (only := readable[mark] & ~readable[_OTHER[mark]]).any()}


def _decimal_mark(cells: pa.Array, readable: dict[str, Bools], decimals: Decimals, lenient: bool) -> str:
    shown = _marks_shown(readable)
    if len(shown) == 2:
        rare, usual = sorted(shown.values(), key=lambda rows: (rows.sum(), -rows.argmax()))
        if lenient and rare.sum() <= _STRAY_SHARE * usual.sum():
            return POINT if usual is shown[POINT] else COMMA
        cause = f'does not have the same decimal mark as "{cells[int(usual.argmax())]}" in its column'
        raise UnclearNumberError(int(rare.argmax()), cause)
    if shown or decimals.proven:
        return next(iter(shown), decimals.proven)
    decimal = POINT
    for mark in _OTHER:
        doubtful = readable[mark] & np.asarray(pc.match_substring(cells, mark))
        if doubtful.any() and mark not in decimals.custom:
            cause = f'is ambiguous: "{mark}" may mark decimals or thousands. Save the numbers without thousands '
            raise UnclearNumberError(int(doubtful.argmax()), cause + "separators, or with other than three decimals")
        if doubtful.any():
            decimal = decimals.custom[mark]
    return decimal
