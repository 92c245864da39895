"""Times that are saved as plain numbers: a spreadsheet's serial dates, Unix time, 20250620, 0.25 of a day, or 1430.

Each function gives the numbers as the text of stamps, or None if they are not of its kind. A number that is out of
range becomes "", so that one bad cell does not hide what its column is.
"""

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.formats.timeseries.clock import DAY, HOUR

_SERIAL_OF_1970 = 25_569
_SERIALS = (_SERIAL_OF_1970, 73_051)  # to 2100
_UNIX = (3e8, 4.1e9)  # 1979 to 2099
_STEPS = (HOUR, 1800, 900, 600, 300, 60)


def as_dates(numbers: Floats, headed: bool) -> list[str] | None:
    """`numbers` are a column's different values. Unless it is `headed` as a time, they must be evenly spaced."""
    for digits in (8, 10, 12, 14):
        scale = 10.0 ** (digits - 8)
        month, day = numbers // (100 * scale) % 100, numbers // scale % 100
        dated = _within(numbers / scale, 1990_00_00, 2100_00_00) & _within(month, 1, 12) & _within(day, 1, 31)
        if _mostly(dated & (numbers % 1 == 0)) and (headed or _are_close(numbers[dated] // scale)):
            return [f"{number:.0f}" if fits else "" for number, fits in zip(numbers, dated, strict=True)]
    if _mostly(serial := _within(numbers, *_SERIALS)):
        seconds = _seconds(np.where(serial, numbers, np.nan)) - _SERIAL_OF_1970 * DAY
        return _written(seconds, "") if headed or _are_even(seconds) else None
    for per_second in (1, 1e3, 1e6, 1e9):
        if _mostly(unix := _within(numbers / per_second, *_UNIX)):
            seconds = np.where(unix, np.rint(numbers / per_second), np.nan)
            return _written(seconds, "Z") if headed or _are_even(seconds) else None
    return None


def as_times_of_day(numbers: Floats) -> list[str] | None:
    """For a column that is headed as a time. Whole hours are left to be counted."""
    fractions = (numbers % 1 > 0).sum() > len(numbers) / 4
    if fractions and _mostly(_within(numbers, 0, 1)):
        seconds = _seconds(numbers)
    elif fractions and _mostly(_within(numbers, 0, 24)):
        seconds = np.rint(numbers * 60) * 60
    elif _mostly(_within(numbers, 0, 2400) & (numbers % 100 < 60) & (numbers % 5 == 0)) and (numbers >= 100).any():
        seconds = numbers // 100 * HOUR + numbers % 100 * 60
    else:
        return None
    return [f"{s // HOUR:.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" if 0 <= s <= DAY else "" for s in seconds]


def _seconds(days: Floats) -> Floats:
    """Days that were rounded for print, on the coarsest usual step that is within their rounding."""
    known = days[np.isfinite(days)]
    decimals = next((n for n in range(2, 7) if np.abs(np.round(known, n) - known).max() < 1e-9), 5)
    rounding = max(0.501 * 10.0**-decimals * DAY, 0.5)
    step = next((s for s in _STEPS if (np.abs((known * DAY + s / 2) % s - s / 2) <= rounding).mean() > 0.99), 1)
    on_step = np.rint(days * DAY / step) * step
    return np.where(np.abs(on_step - days * DAY) <= rounding, on_step, np.rint(days * DAY))


def _written(seconds: Floats, zone: str) -> list[str]:
    texts = np.datetime_as_string(np.nan_to_num(seconds).astype("datetime64[s]"))
    return [f"{text}{zone}" if known else "" for text, known in zip(texts, np.isfinite(seconds), strict=True)]


def _are_even(seconds: Floats) -> bool:
    times = np.unique(seconds[np.isfinite(seconds)])
    return len(times) > 3 and any(_mostly((np.diff(times) == step) & (times[1:] % step == 0)) for step in _STEPS)


def _are_close(dates: Floats) -> bool:
    gaps = np.diff(np.unique(dates))
    return not len(gaps) or _mostly(gaps == 1)


def _within(numbers: Floats, lowest: float, highest: float) -> Bools:
    return (numbers >= lowest) & (numbers <= highest)


def _mostly(fits: Bools) -> bool:
    return bool(fits.sum() > len(fits) / 2)
