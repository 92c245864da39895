"""A study in Python: read it, commit its units, draw scenarios and clear them, all in memory."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from datetime import date, datetime, time
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from pima_core.analysis.results import Results
from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.frames import TableOrPath, frame_bytes, is_frame
from pima_core.formats.scenario_file import Scenarios, check_scenarios, stream_scenarios
from pima_core.formats.study.reader import parse_study
from pima_core.formats.study.schema import CommitmentSection, StudyFile
from pima_core.intervals import Days, Hours, Interval
from pima_core.market.hour import Hour
from pima_core.optimization.commitment.problem import Problem
from pima_core.progress import Progress
from pima_core.scenarios.options import SamplingOptions
from pima_core.simulation.loading import ReadStudy, is_study
from pima_core.simulation.options import SpanOptions, as_input_error
from pima_core.simulation.reuse import Reuse, sampling_like
from pima_core.simulation.rolling import SolvedDay, problem_key, solve_day
from pima_core.simulation.simulation import Simulation
from pima_core.simulation.sources import by_interval, clock_of, drawn_tables, for_file, numbered
from pima_core.simulation.span import Span
from pima_core.simulation.storage import Folders

if TYPE_CHECKING:
    import pandas

Moment = str | time | datetime


def read_study(path: str | os.PathLike[str], *, days: Days | None = None, **keys: Any) -> "Study":
    """Read a study and check its files, for all its days or for some, such as "2018-07-01..2018-07-31".

    `keys` are laid over those of the file, with a dictionary for a section. A data frame may stand wherever a table's
    file is named: `read_study("study.toml", ramps=True, outages={"file": frame})`.
    """
    tables: dict[str, bytes] = {}
    storage = Folders(tables)
    source = storage.resolve(os.fspath(path))
    if not is_study(source):
        raise InputError(source, "this is not a study: read a case with read_hour, or write a study with `pima init`")
    study = parse_study(*storage.fetch(source))
    with as_input_error():
        if keys:
            study = StudyFile.model_validate(
                _laid_over(study.model_dump(exclude_unset=True, warnings=False), keys, "", tables)
            )
        options = SpanOptions.model_validate({"days": days})
    return Study(ReadStudy.of(study, source, options, storage), tables)


class Study:
    """Get one from `read_study`. It keeps each day's commitment, so only the first call that needs one waits for it.

    `days`, `hours`, `start`, `until` and `state` are as the flags of those names. `sampling` takes the flags that
    draw scenarios.
    """

    def __init__(self, read: ReadStudy, tables: dict[str, bytes]) -> None:
        self._read, self._tables, self._solved = read, tables, dict[str, SolvedDay]()

    def __repr__(self) -> str:
        return f"Study({self._read.files.source!r}, {self.days[0]} to {self.days[-1]})"

    @property
    def days(self) -> list[date]:
        return list(self._read.days)

    @property
    def notices(self) -> tuple[str, ...]:
        """How its files were read, and what was ignored or assumed."""
        return tuple(dict.fromkeys([*self._read.files.notices, *self._read.files.warnings]))

    def commit(self, *, days: Days | None = None) -> "pandas.DataFrame":
        """The schedule, as `pima commit` writes it: 1 where a unit is on, indexed by time."""
        span = self._span({"days": days, "step": 60})
        return _frame(span.schedule_table(by_time=True), ["time"])

    def hour(self, hour: int, day: date | str | None = None) -> Hour:
        """The committed market of one hour, for an `Engine`. A study of one day needs no `day`."""
        if day is None and len(self.days) > 1:
            raise InputError(self._read.files.source, "the study has several days: choose one")
        with as_input_error():
            options = SpanOptions.model_validate({"days": day, "hours": [hour], "step": 60})
        return self._read.span(options, commit=self._commit).first_hour

    def sample(
        self,
        count: int,
        *,
        days: Days | None = None,
        hours: Hours | None = None,
        start: Moment | None = None,
        until: Moment | None = None,
        **sampling: Any,
    ) -> "pandas.DataFrame":
        """The scenarios that `clear(sample=count)` draws, as `clear(scenarios=...)` takes them."""
        span = self._span({"days": days, "hours": hours, "start": start, "until": until})
        span, sampler = span.uncertain(_options(sampling, span.sampling), self._read.storage.open)
        table = pa.concat_tables(drawn_tables(span, sampler, _count(count)))
        return _frame(table.drop_columns(["hour"] * span.by_time), ["scenario", "time" if span.by_time else "hour"])

    def clear(
        self,
        *,
        sample: int | None = None,
        scenarios: "TableOrPath | None" = None,
        actuals: bool = False,
        like: Results | None = None,
        days: Days | None = None,
        hours: Hours | None = None,
        start: Moment | None = None,
        until: Moment | None = None,
        state: "TableOrPath | None" = None,
        **sampling: Any,
    ) -> Simulation:
        """Clear so many drawn scenarios, or given ones, or the one that came, or those of earlier results."""
        if [sample is not None, scenarios is not None, actuals, like is not None].count(True) != 1:
            raise InputError("", "give one of sample, scenarios, actuals and like")
        actuals = actuals or (like is not None and like.about.digest == "actuals")
        if sampling and (actuals or scenarios is not None):
            raise InputError("", "it is only for drawn scenarios", next(iter(sampling)))
        given = {"days": days, "hours": hours, "start": start, "until": until}
        span = self._span(given | {"state": _laid_over(None, state, "state", self._tables)}, like, actuals)
        if like is not None and not actuals:
            return self._clear_like(span, like, sampling)
        if scenarios is not None:
            return self._clear_given(span, scenarios)
        if sample is None:
            return Simulation(span.linked(), lambda _, hour: (numbered(range(1)), hour.expected[None]), None, "actuals")
        span, sampler = span.uncertain(_options(sampling, span.sampling), self._read.storage.open)
        ids = numbered(range(_count(sample)))
        return Simulation(
            span.linked(),
            lambda interval, hour: (ids, sampler.at(interval).draw(hour, 0, sample)),
            span.sampling.model_dump(exclude_none=True),
            sampler.digest,
        )

    def _clear_given(self, span: Span, scenarios: TableOrPath) -> Simulation:
        if isinstance(scenarios, str | os.PathLike):
            data, source = self._read.storage.fetch(self._read.storage.resolve(os.fspath(scenarios)))
        else:
            data, source = frame_bytes(scenarios), "scenarios"
        hour, clock = span.first_hour, clock_of(span)
        found = check_scenarios(BytesIO(data), hour, source, span.every_interval, clock=clock)
        span, _ = for_file(span, found, source)
        given = by_interval(
            Scenarios.joined(list(stream_scenarios(BytesIO(data), hour, source, clock=clock))),
            span,
            source,
            found.hourly,
        )
        return Simulation(span.linked(), lambda interval, _: given[interval], None, hashlib.sha256(data).hexdigest())

    def _clear_like(self, span: Span, like: Results, sampling: dict[str, Any]) -> Simulation:
        options = _options(sampling, sampling_like(like.about.drawn_with, span.sampling))
        reuse = Reuse.of(span, like.markets, like.about.digest, options, self._read.storage.open)

        def reused(interval: Interval, _: Hour) -> tuple[pa.Array, Floats]:
            partner, hour = reuse.partners[interval], reuse.span.hours[interval]
            rows = pa.concat_tables(like.rows_of(part, partner) for part in like.parts_with(partner))
            sampler, numbers = reuse.sampling.at(interval), range(len(rows))
            inputs = reuse.sources[interval].inputs(lambda name: np.asarray(rows[name]), hour, sampler, numbers)
            return rows["scenario"].combine_chunks(), inputs

        return Simulation(reuse.span.linked(), reused, like.about.drawn_with, reuse.digest)

    def _span(self, given: dict[str, Any], like: Results | None = None, actuals: bool = False) -> Span:
        with as_input_error():
            options = SpanOptions.model_validate(given)
        span = self._read.span(options, commit=self._commit, like=like, actuals=actuals)
        for warning in span.warnings:
            warnings.warn(warning, stacklevel=3)
        return span

    def _commit(self, problem: Problem, settings: CommitmentSection, progress: Progress) -> SolvedDay:
        if (key := problem_key(problem, settings)) not in self._solved:
            self._solved[key] = solve_day(problem, settings, progress)
        return self._solved[key]


def _laid_over(usual: Any, given: Any, key: str, tables: dict[str, bytes]) -> Any:
    """Sections merge key by key. A data frame goes into `tables`, under a name that stands in its place."""
    if is_frame(given):
        tables[name := f"the data frame for {key}"] = frame_bytes(given)
        return name
    if isinstance(given, Mapping):
        merged = dict(usual) if isinstance(usual, Mapping) else {}
        return merged | {
            name: _laid_over(merged.get(name), each, f"{key}.{name}".lstrip("."), tables)
            for name, each in given.items()
        }
    if isinstance(given, list | tuple):
        return [_laid_over(None, each, f"{key}[{number}]", tables) for number, each in enumerate(given)]
    return str(Path(given).absolute()) if isinstance(given, os.PathLike) else given


def _options(sampling: dict[str, Any], defaults: SamplingOptions) -> SamplingOptions:
    with as_input_error():
        given = {name: os.fspath(each) if isinstance(each, os.PathLike) else each for name, each in sampling.items()}
        return SamplingOptions.model_validate(given).over(defaults)


def _count(scenarios: int) -> int:
    if scenarios < 1:
        raise InputError("", f"{scenarios} is not a number of scenarios", "sample")
    return scenarios


def _frame(table: pa.Table, index: list[str]) -> "pandas.DataFrame":
    frame: pandas.DataFrame = table.to_pandas()
    return frame.set_index(index)
