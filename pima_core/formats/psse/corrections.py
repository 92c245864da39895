"""Impedance correction tables: a factor on a transformer's impedance, by its ratio or its phase shift."""

from collections.abc import Iterator

import numpy as np

from pima_core.formats.psse.records import RawFile
from pima_core.formats.psse.rows import Row
from pima_core.formats.tables.table import listed

_RATIOS = (0.5, 1.5)  # as in PSS/E, a table that reaches beyond these goes by the phase shift
_MOST_POINTS = 100  # PSS/E's own limit


class Corrections:
    def __init__(self, raw: RawFile) -> None:
        self._raw = raw
        self._tables: dict[int, dict[float, complex]] = {}
        self._absent: dict[str, None] = {}
        width = 3 if raw.version >= 34 else 2  # from version 34 a factor is complex, and a table may have many lines
        points: dict[float, complex] | None = None
        for row in raw.rows("impedance correction"):
            begins = points is None or width == 2 or len(row.fields) % 3 == 1
            if points is None or begins:
                points = self._tables[row.whole("I")] = {}
            for at in range(begins, len(row.fields), width):
                setting, factor = row.number(at), complex(row.number(at + 1), row.number(at + 2) if width == 3 else 0)
                if setting == 0 and factor == 0:
                    points = None
                    break
                if factor.real <= 0 and width == 3:
                    raise row.error(f"the factor at {setting:g} is not above 0: a point is T, Re(F), Im(F)")
                if factor:
                    points[setting] = factor
                if len(points) > _MOST_POINTS:
                    raise row.error(f"the table has more than the limit of {_MOST_POINTS} points")

    def factor(self, winding: Row, ratio: float) -> complex:
        if self._raw.version == 34 and not winding.number("NTP").is_integer():  # it has version 35's field NODE
            winding = Row(winding.line, "winding", 35, self._raw.source)
        number = winding.whole("TAB")
        if number and number not in self._tables:
            self._absent[str(number)] = None
        if not number or not (points := self._tables.get(number)):
            return 1
        setting = ratio if _RATIOS[0] <= min(points) and max(points) <= _RATIOS[1] else winding.number("ANG")
        return complex(np.interp(setting, sorted(points), [points[each] for each in sorted(points)]))

    def notices(self) -> Iterator[str]:
        if self._absent:
            tables = listed(list(self._absent))
            yield f"the file has no impedance correction table {tables}: its transformers stay uncorrected"
