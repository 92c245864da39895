"""Where a table gives the time more than once, the columns must agree, and each may settle what another leaves open."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.errors import InputError
from pima_core.formats.timeseries.clock import DAY, HOUR, readings
from pima_core.formats.timeseries.context import Context
from pima_core.formats.timeseries.labels.wording import words
from pima_core.formats.timeseries.times.timeline import Timeline, usual_step

_AS_FINE = 0.6  # a timeline with fewer different times than this share of another's names days or runs, not rows
_WIDEST_OFFSET = 14 * HOUR


class _Account(NamedTuple):
    """One way in which two timelines could be saying the same."""

    timeline: Timeline  # to read the table by, if so
    fits: Bools  # the rows that bear it out


def agreed_timeline(context: Context, timelines: Sequence[Timeline]) -> tuple[Timeline, list[Timeline]]:
    """The timeline to read by, with a fault in each row that another contradicts, and the others that bear it out."""
    timelines = [each for each in timelines if (each.seconds % 60 == 0).mean() > 0.5] or timelines
    counts = [len(np.unique(each.wall)) for each in timelines]
    fine = [each for each, count in zip(timelines, counts, strict=True) if count >= _AS_FINE * max(counts)]
    chosen, *others = sorted(
        fine, key=lambda each: (not _is_exact(each), not _is_zoned(each), each.edge != "beginning")
    )
    for other in others:
        chosen = _reconciled(context, chosen, other)
    return chosen, [each for each in fine if each.columns != chosen.columns]


def _is_zoned(timeline: Timeline) -> bool:
    return timeline.zone is not None or (timeline.has_offsets and bool(np.isnan(timeline.length).all()))


def _is_exact(timeline: Timeline) -> bool:
    return timeline.has_offsets or isinstance(timeline.zone, dt.timezone)


def _reconciled(context: Context, one: Timeline, other: Timeline) -> Timeline:
    both = one.known & other.known

    def holding(accounts: Iterator[_Account]) -> list[_Account]:
        return [account for account in accounts if account.fits[both].sum() > both.sum() / 2]

    if not both.any():
        return one
    accounts = holding(_accounts(context, one, other)) or holding(_at_any_offset(context, one, other))
    guessed = len({account.timeline.edge for account in accounts}) > 1 and not (one.edge or other.edge)
    if not accounts or guessed:
        raise _disagreement(context, one, other, int(both.argmax()))
    timeline, fits = max(accounts, key=lambda account: account.fits[both].sum())
    doubtful = both & ~fits & ~_near_clock_change(one, context.local) & ~_near_clock_change(other, context.local)
    faults = {row: _disagreement(context, one, other, row) for row in np.flatnonzero(doubtful).tolist()}
    return replace(timeline, faults=faults | dict(timeline.faults))


def _accounts(context: Context, one: Timeline, other: Timeline) -> Iterator[_Account]:
    """The likeliest first."""
    local, edge = context.local, one.edge or other.edge
    opposite = {one.edge, other.edge} == {"beginning", "ending"}
    ahead = _utc(other, local) - _utc(one, local)
    if not opposite:
        yield _Account(replace(one, edge=edge), ahead == 0)
    alike = _is_zoned(one) == _is_zoned(other) and _says_local(one) == _says_local(other)
    if edge or alike:
        yield from _as_two_ends(context, one, other, ahead)
    for unmarked, rest in ((one, other), (other, one)):
        if not (_is_zoned(unmarked) or _says_local(unmarked) or opposite):
            in_utc = replace(unmarked, zone=dt.UTC, edge=edge)
            yield _Account(
                replace(rest, edge=edge) if _is_exact(rest) else in_utc, _utc(in_utc, local) == _utc(rest, local)
            )


def _at_any_offset(context: Context, one: Timeline, other: Timeline) -> Iterator[_Account]:
    """Where the local zone is given as UTC, that of a local column is not known, and any steady offset will do."""
    ahead = _utc(other, context.local) - _utc(one, context.local)
    steady = (np.abs(ahead - np.nanmedian(ahead)) <= HOUR) & (np.abs(ahead) <= _WIDEST_OFFSET)
    for exact, rest in ((one, other), (other, one)) if str(context.local) == "UTC" else ():
        if not _is_zoned(rest) and (_is_zoned(exact) or (_says_local(rest) and not _says_local(exact))):
            fits = steady & (ahead % min(900, usual_step(exact.wall)) == 0)
            yield _Account(replace(exact, edge=exact.edge or rest.edge), fits)


def _as_two_ends(context: Context, one: Timeline, other: Timeline, ahead: Floats) -> Iterator[_Account]:
    """One gives the beginning of each interval, and the other its end, which may be its last minute or second."""
    times = _utc(one, context.local)
    step, distinct = usual_step(times), np.unique(times[np.isfinite(times)])
    for sign in (1, -1):
        begins, ends = (one, other)[::sign]
        if begins.edge == "ending" or ends.edge == "beginning":
            continue
        length = sign * ahead
        length = np.where((length % 300 >= 240) & (step > 240), np.ceil(length / 300) * 300, length)
        neighbour = np.clip(distinct.searchsorted(times) + sign, 0, len(distinct) - 1)
        fits = (length > 0) & ((length == step) | (distinct[neighbour] == times + sign * length))
        if begins.edge and ends.edge:
            fits |= (length > 0) & (length < step)
        length = np.where(fits, length, step)
        yield _Account(replace(one, edge="beginning" if sign == 1 else "ending", length=length), fits)


def _utc(timeline: Timeline, local: dt.tzinfo) -> Floats:
    return np.where(timeline.known, timeline.utc(local)[0], np.nan)


def _says_local(timeline: Timeline) -> bool:
    return "local" in words(timeline.label)


def _near_clock_change(timeline: Timeline, local: dt.tzinfo) -> Bools:
    """Files number the hours of such a day in too many ways for a second column to be held against the first."""
    midnight, zone = np.nan_to_num(timeline.date).astype(np.int64), timeline.zone or local
    changes: Bools = readings(midnight + DAY, zone)[0] - readings(midnight, zone)[0] != DAY
    return changes


def _disagreement(context: Context, one: Timeline, other: Timeline, row: int) -> InputError:
    def shown(timeline: Timeline) -> str:
        time = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=float(np.nan_to_num(timeline.wall[row])))
        offset = timeline.offset[row]
        zone = dt.timezone(dt.timedelta(seconds=offset)) if np.isfinite(offset) else timeline.zone or context.local
        return f"{timeline.label} gives {time:%Y-%m-%d %H:%M} in {zone}"

    key = context.layout.key
    advice = f"choose with {key('time')}, or give the local zone as {key('timezone')}"
    return context.table.error(row, "", f"the time columns disagree: {shown(one)}, and {shown(other)}; {advice}")
