"""How long a network's snapshots last, and which of them make up an hour."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.tables.headings import quoted

Shares = dict[int, float]  # the positions of snapshots, each with its share of some time

_HOUR = pd.Timedelta(hours=1)


def times_of(snapshots: pd.Index) -> pd.Index:
    """Without the investment period, where the network has one."""
    return snapshots.get_level_values(-1)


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


def durations_of(weightings: pd.DataFrame) -> Floats:
    """Each snapshot's hours: until the next where a column of weightings says so, and else at most the usual step."""
    snapshots = times_of(weightings.index)
    if len(snapshots) < 2 or not isinstance(snapshots, pd.DatetimeIndex):
        return np.ones(len(snapshots))
    order, durations = snapshots.argsort(), np.empty(len(snapshots))
    gaps = np.array(snapshots[order].to_series().diff().iloc[1:] / _HOUR)
    step = np.quantile(gaps, 0.5, method="lower")
    durations[order] = np.append(np.minimum(gaps, step), step)
    for weights in weightings.to_numpy(float)[order].T:
        scale = weights[:-1].sum() / max(gaps.sum(), 1e-9)  # they may be scaled, to stand for a year
        if scale > 0 and np.allclose(weights[:-1], scale * gaps, rtol=1e-4):
            durations[order] = np.append(gaps, max(weights[-1] / scale, 0.0))
            break
    return durations


def hours_of(starts: Sequence[datetime], weightings: pd.DataFrame, source: str, length: float = 1.0) -> list[Shares]:
    """The snapshots in each interval of `length` hours, by their time in it. They are on the day's clock."""
    snapshots = times_of(weightings.index)
    if len(snapshots) == 1:
        return [{0: 1.0} for _ in starts]
    if not isinstance(snapshots, pd.DatetimeIndex):
        if len(snapshots) != (count := round(len(starts) * length)):
            cause = f"its snapshots are no times, and so must be the {count} hours of the day: {span(snapshots)}"
            raise InputError(source, cause)
        return [{position // round(1 / length): 1.0} for position in range(len(starts))]
    order, first, hours = snapshots.argsort(), snapshots.min(), []
    begins = np.array((snapshots[order] - first) / _HOUR)
    ends = begins + durations_of(weightings)[order]
    for start in (pd.Timestamp(each.replace(tzinfo=None)) for each in starts):
        hour = (start - first) / _HOUR
        low, high = np.searchsorted(begins, [hour + 1e-6, hour + length - 1e-6])
        if low == 0 or ends[low - 1] <= hour + 1e-6:
            raise InputError(source, f"no snapshot covers {start:%Y-%m-%d %H:%M}: {span(snapshots)}")
        held = np.minimum(ends[low - 1 : high], hour + length) - np.maximum(begins[low - 1 : high], hour)
        hours.append(dict(zip(order[low - 1 : high].tolist(), (held / held.sum()).tolist(), strict=True)))
    return hours


def pooled(hours: Sequence[Shares]) -> Shares:
    shares: Shares = {}
    for hour in hours:
        for position, share in hour.items():
            shares[position] = shares.get(position, 0.0) + share / len(hours)
    return shares


def first_day(snapshots: pd.Index) -> date | None:
    """The first day whose midnight the snapshots reach, or today if they are no times; None for a single one."""
    if len(times := times_of(snapshots)) == 1:
        return None
    return times.min().ceil("D").date() if isinstance(times, pd.DatetimeIndex) else date.today()


def span(snapshots: pd.Index) -> str:
    if len(snapshots) == 1:
        return f"the only snapshot is {snapshots[0]}"
    return f"there are {len(snapshots):,} snapshots, from {snapshots[0]} to {snapshots[-1]}"
