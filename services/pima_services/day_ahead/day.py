"""The hours to train or clear: the one hour of a case, or the committed hours of a study."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from io import BytesIO
from pathlib import PurePath
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from pima_core.errors import InputError
from pima_core.formats.batteries import read_batteries
from pima_core.formats.coordinates import Coordinates
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.inputs import DayInputs, read_inputs
from pima_core.formats.study.reader import parse_study
from pima_core.formats.study.schema import Study, TrainingSection
from pima_core.grid.case import Case
from pima_core.market.batteries import Batteries
from pima_core.market.hour import Hour
from pima_core.market.ramps import Ramps
from pima_core.market.rules import Market
from pima_core.optimization.markets import apply_market
from pima_core.scenarios.options import SamplingOptions
from pima_services.case_files import Confine, fetch, fetch_case
from pima_services.day_ahead.commitment import commit_day
from pima_services.day_ahead.sequence import batteries_by_hour, in_sequence, ramps_by_hour
from pima_services.day_ahead.what_if import kept_schedule, with_kept_bids
from pima_services.market_files import fetch_market
from pima_services.progress import Progress, silent
from pima_services.storage import Location, locate

Hours = Mapping[int | None, Hour]  # in order; by hours since local midnight, or the one key None for a case

_FILES = ("market", "costs", "batteries")
_DAY_IN_NAME = re.compile(r"\{day(?::([^{}]{1,40}))?\}")


class DayOptions(BaseModel):
    """What a user may give beside a case or study. Whatever is None is left to the study, or to the default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    farms: tuple[str, ...] | None = None
    shed_penalty: float | None = Field(default=None, ge=0)  # $/MWh
    curtail_penalty: float | None = Field(default=None, ge=0)  # $/MWh
    dc_lines: bool | None = None
    hours: tuple[int, ...] | None = None
    day: date | None = None  # another operating day than the study's own
    market: str | None = Field(default=None, min_length=1, description="A market file")
    costs: str | None = Field(default=None, min_length=1, description="A table of costs, for a PSS/E case")
    snapshot: int | str | None = Field(default=None, description="Of a PyPSA case: its position from 0, or its time")
    ramps: bool | None = Field(default=None, description="Bound each hour of a study by the dispatch before it")
    ramp_penalty: float | None = Field(default=None, gt=0)  # $/MWh
    batteries: str | None = Field(default=None, min_length=1, description="A table of batteries")

    def with_files(self, convert: Callable[[str], str]) -> Self:
        """The same options with every file's location passed through `convert`, to anchor or confine it."""
        return self.model_copy(update={key: convert(given) for key in _FILES if (given := getattr(self, key))})


@dataclass(frozen=True, eq=False)
class Day:
    """The hours of a case or study, with the settings that the study gives for them."""

    source: str  # the location of the case or study
    name: str  # the study's name, or else the stem of the case's file
    hours: Hours
    sampling: SamplingOptions = field(default_factory=SamplingOptions)
    training: TrainingSection = field(default_factory=TrainingSection)
    starts: Mapping[int, datetime] = field(default_factory=dict)  # local time at which each hour of a study begins
    coordinates: Coordinates | None = None
    commitment: Mapping[str, float] = field(default_factory=dict)  # cost, bound, gap, seconds; empty unless solved
    notices: tuple[str, ...] = ()  # what was ignored or assumed
    ramps: Mapping[int | None, Ramps] = field(default_factory=dict)  # for `hours_in_sequence`, as are the batteries
    batteries: Batteries | None = None  # as stated, so perhaps without bids

    @property
    def is_sequence(self) -> bool:
        """Whether each hour depends on the one before."""
        return bool(self.ramps or self.batteries)

    def hours_in_sequence(self, progress: Progress = silent, like: Hours | None = None) -> dict[int | None, Hour]:
        """The hours with their ramps and batteries, which `hours` lack. `like` is as for `load_day`."""
        report = partial(progress, "Clearing the forecast", 0, None)
        hourly = batteries_by_hour(self.batteries, self.hours, report) if self.batteries else {}
        if like and self.batteries:
            hourly = {key: with_kept_bids(each, self.batteries, like[key].batteries) for key, each in hourly.items()}
        return in_sequence(self.hours, self.ramps, hourly, report)


def load_day(
    source: str,
    options: DayOptions | None = None,
    progress: Progress | None = None,
    confine: Confine | None = None,
    like: Hours | None = None,
) -> Day:
    """Read a case or a study from a folder or S3.

    A study without a schedule commits its units, or keeps the commitment of the hours `like`, of an earlier run.
    """
    options, progress, confine = options or DayOptions(), progress or silent, confine or str
    location = locate(source)
    confine(str(location))
    if not is_study(source):
        return _case_day(location, options, confine)

    if options.snapshot is not None:
        raise InputError(str(location), "a study has hours; only a PyPSA case has a snapshot to choose")
    progress("Reading the study", 0, None)
    study = _overridden(parse_study(*fetch(location)), options)

    def beside(name: str) -> Location:
        file = locate(_DAY_IN_NAME.sub(lambda field: format(study.day, field[1] or ""), name), base=location.parent)
        confine(str(file))
        return file

    inputs = read_inputs(StudyFiles(study, str(location), lambda name: fetch(beside(name), confine)))
    sampling = study.sampling.over(SamplingOptions(coordinates=study.coordinates))
    market = fetch_market(beside(study.market), inputs.base.case, confine) if study.market else None
    batteries = _batteries(beside(study.batteries), inputs.base.case, confine) if study.batteries else inputs.batteries
    day = _study_day(location, inputs, market, options, progress, like)
    return replace(day, sampling=sampling.with_files(lambda name: str(beside(name))), batteries=batteries)


def is_study(source: str) -> bool:
    return source.lower().endswith(".toml")


def _case_day(location: Location, options: DayOptions, confine: Confine) -> Day:
    if options.hours is not None or options.day is not None:
        raise InputError(str(location), "a case is a single hour; only a study has hours and days to choose from")
    if options.ramps or options.ramp_penalty:
        raise InputError(str(location), "a case is a single hour; ramps need the hours of a study")
    case = fetch_case(str(location), costs=options.costs, snapshot=options.snapshot, confine=confine)
    terms = options.model_dump(include={"farms", "shed_penalty", "curtail_penalty", "dc_lines"}, exclude_none=True)
    market = fetch_market(locate(options.market), case, confine) if options.market else None
    hour = apply_market(Hour.of(case, **terms), market)
    batteries = _batteries(locate(options.batteries), case, confine) if options.batteries else None
    name, notices = PurePath(location.name).stem, case.notices + _ignored(hour)
    return Day(str(location), name, {None: hour}, notices=notices, batteries=batteries)


def _study_day(
    location: Location,
    inputs: DayInputs,
    market: Market | None,
    options: DayOptions,
    progress: Progress,
    like: Hours | None,
) -> Day:
    study, on, notices = inputs.study, inputs.schedule, inputs.notices
    numbers, figures = _chosen_hours(str(location), inputs, options), {}
    if options.ramp_penalty and not study.ramps:
        raise InputError("", "it has no effect without --ramps", "ramp penalty")
    if like:
        on, kept = kept_schedule(inputs, {key: like[key] for key in range(len(inputs.starts)) if key in like})
        notices += kept
    elif on is None:
        solved = commit_day(inputs.commitment_problem(), study.commitment, progress, market)
        on, figures, notices = solved.commitment.on, solved.figures(), notices + solved.notices(study.commitment)
    hours = {}
    for number in numbers:
        progress("Reading the study", 0, None)
        hours[number] = apply_market(inputs.hour(number, on[number]), market)
    ramps = ramps_by_hour(inputs, on, hours) if study.ramps else {}
    if study.ramps and not ramps:
        notices += ("no unit has a ramp limit that can bind: give RAMP_30 in the case, or ramp in commitment.units",)
    return Day(
        source=str(location),
        name=study.name or PurePath(study.case).stem,
        hours=dict(hours.items()),
        training=study.training,
        starts={number: inputs.starts[number] for number in numbers},
        coordinates=inputs.coordinates,
        commitment=figures,
        notices=notices + _ignored(hours[numbers[0]]),
        ramps=ramps,
    )


def _batteries(file: Location, case: Case, confine: Confine) -> Batteries:
    data, source = fetch(file, confine)
    return read_batteries(BytesIO(data), source, case)


def _overridden(study: Study, options: DayOptions) -> Study:
    given = {"shed": options.shed_penalty, "curtail": options.curtail_penalty, "ramp": options.ramp_penalty}
    penalties = study.penalties.model_copy(update={key: price for key, price in given.items() if price is not None})
    anchored = options.with_files(lambda name: str(locate(name)))  # an option's file does not lie beside the study
    others = anchored.model_dump(include={"farms", "dc_lines", "day", "ramps", *_FILES}, exclude_none=True)
    return study.model_copy(update=others | {"penalties": penalties})


def _chosen_hours(source: str, inputs: DayInputs, options: DayOptions) -> list[int]:
    hours = range(len(inputs.starts))
    chosen = sorted(set(hours if options.hours is None else options.hours))
    if not chosen or not set(chosen) <= set(hours):
        wrong = f"there is no hour {min(set(chosen) - set(hours))}" if chosen else "no hour is chosen"
        raise InputError(source, f"{wrong}: {inputs.study.day} has the hours 0 to {hours[-1]}")
    return chosen


def _ignored(hour: Hour) -> tuple[str, ...]:
    if hour.case.dc_lines.in_service.any() and not hour.dc_lines:
        return ("the case's DC lines are off, as in MATPOWER; --dc-lines dispatches them", *hour.rules.notices)
    return hour.rules.notices
