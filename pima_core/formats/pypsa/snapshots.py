"""Which of a network's snapshots make up an hour."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd

from pima_core.errors import InputError
from pima_core.formats.tables.headings import quoted

_HOUR = pd.Timedelta(hours=1)


def position_of(snapshot: int | str, snapshots: pd.Index, source: str) -> int:
    """A snapshot by its label or its time, or else by its position from 0."""
    text, labels = str(snapshot).strip(), [str(label) for label in snapshots]
    if text in labels:
        return labels.index(text)
    if text.isdecimal() and int(text) < len(snapshots):
        return int(text)
    if isinstance(snapshots, pd.DatetimeIndex) and re.match(r"\d{4}-", text):
        with suppress(ValueError, IndexError, TypeError):
            return int(np.flatnonzero(snapshots == datetime.fromisoformat(text))[0])
    cause = f"there is no snapshot {quoted(text)}: {span(snapshots)}; give one of these, or its position from 0"
    raise InputError(source, cause)


def hours_of(starts: Sequence[datetime], snapshots: pd.Index, source: str) -> list[list[int]]:
    """The positions of the snapshots in each hour of a day, or of the longer one that the hour is part of.

    Snapshots have no time zone, and are taken to be on the day's own clock.
    """
    if len(snapshots) == 1:
        return [[0] for _ in starts]
    if not isinstance(snapshots, pd.DatetimeIndex):
        if len(snapshots) != len(starts):
            cause = f"its snapshots are no times, and so must be the {len(starts)} hours of the day: {span(snapshots)}"
            raise InputError(source, cause)
        return [[position] for position in range(len(starts))]
    hours, step = [], step_of(snapshots)
    for start in (pd.Timestamp(each.replace(tzinfo=None)) for each in starts):
        within = np.flatnonzero((snapshots >= start) & (snapshots < start + _HOUR))
        around = np.flatnonzero((snapshots <= start) & (snapshots > start - step))
        if len(around) == 0:
            raise InputError(source, f"no snapshot covers {start:%Y-%m-%d %H:%M}: {span(snapshots)}")
        hours.append((within if len(within) else around[-1:]).tolist())
    return hours


def first_day(snapshots: pd.Index) -> date | None:
    """The first day whose midnight the snapshots reach, or today if they are no times; None for a single one."""
    if len(snapshots) == 1:
        return None
    return snapshots.min().ceil("D").date() if isinstance(snapshots, pd.DatetimeIndex) else date.today()


def step_of(snapshots: pd.Index) -> pd.Timedelta:
    """The usual time from one snapshot to the next, which is an hour if they are no times."""
    if len(snapshots) < 2 or not isinstance(snapshots, pd.DatetimeIndex):
        return _HOUR
    return snapshots.sort_values().to_series().diff().quantile(0.5, interpolation="lower")


def span(snapshots: pd.Index) -> str:
    if len(snapshots) == 1:
        return f"the only snapshot is {snapshots[0]}"
    return f"there are {len(snapshots):,} snapshots, from {snapshots[0]} to {snapshots[-1]}"
