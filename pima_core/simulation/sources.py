"""Where the scenarios of a span come from: a sampler, or a table of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.scenario_file import Clock, ScenarioFile, Scenarios
from pima_core.formats.tables.headings import quoted
from pima_core.intervals import Interval, place_in
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.remembered import OnDemand
from pima_core.results.codec import interval_columns
from pima_core.scenarios import Sampling
from pima_core.scenarios.normals import BLOCK
from pima_core.simulation.span import Span

PIECE_CELLS = 2**21  # a piece is one row group of a Parquet file, which a worker can read alone
SAME_IDS = (
    "with ramps, batteries, short steps or several days, each id in the column scenario needs a row in every interval"
)


@lru_cache(maxsize=2)
def numbered(rows: range) -> pa.Array:
    """The ids of drawn scenarios."""
    return pa.array(np.arange(rows.start, rows.stop)).cast(pa.string())


def drawn_tables(span: Span, sampling: Sampling, count: int) -> Iterator[pa.Table]:
    """So many scenarios of each interval, as a scenario file has them."""
    return _tables(span, count, lambda interval, hour, start, stop: sampling.at(interval).draw(hour, start, stop))


def forecast_tables(span: Span) -> Iterator[pa.Table]:
    """The same with one scenario, which is the forecast."""
    return _tables(span, 1, lambda _, hour, *__: hour.expected[None])


def _tables(span: Span, count: int, draw: Callable[[Interval, Hour, int, int], Floats]) -> Iterator[pa.Table]:
    held, by_time = list[pa.Table](), span.by_time
    for interval, hour in span.hours.items():
        size, drawn = BLOCK * max(1, PIECE_CELLS // (BLOCK * max(32, len(hour.inputs)))), hour.input_columns.drawn
        for start in range(0, count, size):
            stop = min(count, start + size)
            labels = {"scenario": np.arange(start, stop)} | interval_columns([interval], stop - start)
            if not by_time:  # so that the file serves for that day of any study
                labels = {"scenario": labels["scenario"]} | (
                    {"hour": np.full(stop - start, interval.hour)} if interval.start else {}
                )
            inputs = np.ascontiguousarray(draw(interval, hour, start, stop)[:, drawn].T)
            held.append(pa.table(labels | dict(zip(hour.inputs[drawn], inputs, strict=True))))
            if not by_time or sum(map(len, held)) >= size // 2:
                yield pa.concat_tables(held).combine_chunks()
                held = []
    if held:
        yield pa.concat_tables(held).combine_chunks()


def clock_of(span: Span) -> Clock | None:
    first = next(iter(span.hours))
    among_others = any(each.day != first.day for each in (*span.every_interval[:1], *span.every_interval[-1:]))
    day = first.day if among_others and len(span.days) == 1 else None
    return Clock(first.zone, len(span.days) > 1, day, span.date_order, first.minutes) if first.start else None


def for_file(span: Span, found: ScenarioFile, source: str) -> tuple[Span, dict[Interval, int]]:
    """The intervals that get any of a file's scenarios, with its inputs; and how many each gets.

    Rows by the hour hold for every interval of their hour.
    """
    in_file, intervals = found.count_by_hour, list(span.hours)
    if intervals[0].start is None or None in in_file:
        if len(in_file) > 1:
            raise InputError(source, f"holds {len(in_file)} hours, but a case is a single hour", "column hour")
        if intervals[0].whole_hour != intervals[-1].whole_hour:
            raise InputError(source, "has no hour column: add one, or choose one hour of the study with --hours")
        counts = dict.fromkeys(intervals, found.count)
    else:
        rows_of = {each: each.whole_hour if found.hourly else each for each in intervals}
        keys = {each: own.begins if found.by_time else own.hour for each, own in rows_of.items()}
        counts = {interval: in_file[key] for interval, key in keys.items() if key in in_file}
    if not counts:
        others = "at other times" if found.by_time else f"in {', '.join(map(str, in_file))}"
        raise InputError(source, f"has no scenario in the chosen hours, only {others}")
    if span.first_charge is not None and intervals[0] not in counts:
        cause = f"its rows begin at {next(iter(counts))}, but --state is for {intervals[0]}"
        raise InputError(source, f"{cause}: give the state's time as --start, and rows from then on")
    notices = (*span.notices, *found.notices, *_short_steps(intervals, list(counts), found.hourly, source))
    first = span.hours[next(iter(counts))].with_load_areas(found.load_areas).with_units(found.units)

    def with_inputs(interval: Interval) -> Hour:
        return replace(span.hours[interval].with_load_areas(first.load_areas), uncertain_rows=first.uncertain_rows)

    return replace(part_of(span, list(counts)), hours=OnDemand(counts, with_inputs), notices=notices), counts


def part_of(span: Span, intervals: list[Interval]) -> Span:
    """Where the interval before is left out, a running unit's output there is unknown, so no ramp binds it."""
    part = span.only(intervals)

    def ramps(interval: Interval) -> Ramps:
        own, before = span.ramps[interval], interval.shifted(-1)
        if before in part.hours or before not in span.hours:
            return own
        ran = (span.hours[before].committed & span.hours[interval].committed)[own.rows]
        return replace(own, up=np.where(ran, np.inf, own.up), down=np.where(ran, np.inf, own.down))

    return replace(part, ramps=OnDemand(intervals if span.ramps else (), ramps))


def _short_steps(chosen: list[Interval], given: list[Interval], hourly: bool, source: str) -> Iterator[str]:
    """Notices of how a file's rows meet intervals of less than an hour. Between its rows only whole hours may lack."""
    if (step := chosen[0].minutes) == 60:
        return
    first, last, hours, present = given[0], given[-1], {each.whole_hour for each in given}, set(given)
    for each in chosen:
        if first < each < last and each not in present and each.whole_hour in hours:
            advice = f"give rows for every {step} minutes or for every hour, or choose the file's step with --step"
            raise InputError(source, f"has no row for {each}: {advice}")
    if hourly:
        yield f"{source} has rows by the hour: each holds for all of its hour's intervals of {step} minutes"
    if len(given) < len(chosen):
        yield f"{source} covers {len(given):,} of the {len(chosen):,} intervals, from {first} until {last.shifted(1)}"


def by_interval(
    scenarios: Scenarios, span: Span, source: str, held: bool
) -> Mapping[Interval, tuple[pa.Array, Floats]]:
    """The ids and inputs of each interval. Where scenarios go on from one interval to the next, in one order.

    `held` is `ScenarioFile.hourly`.
    """
    found = {
        interval: (scenarios.ids.take(rows), scenarios.inputs[rows])
        for interval, rows in scenarios.rows_by_interval(span.hours, held)
    }
    if not span.is_sequence and not span.by_time:
        return found
    every = pc.unique(pa.concat_arrays([ids for ids, _ in found.values()]))
    for interval, (ids, inputs) in found.items():
        places = pc.index_in(every, ids)
        if places.null_count:
            raise lacking_row(source, every.filter(places.is_null())[0].as_py(), list(span.hours), interval)
        found[interval] = every, inputs[places.to_numpy()]
    return found


def lacking_row(source: str, scenario: str, intervals: list[Interval], interval: Interval) -> InputError:
    return InputError(source, f"scenario {quoted(scenario)} has no row for {place_in(intervals, interval)}: {SAME_IDS}")
