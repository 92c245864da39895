"""What a user may give beside a case or study."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pima_core.errors import InputError
from pima_core.formats.study.schema import divides_an_hour
from pima_core.intervals import parse_days, parse_hours

_FILES = ("market", "costs", "batteries", "state")


def _parsed_by(parse: Callable[[Any], object]) -> BeforeValidator:
    """Takes a text as the command line does."""

    def parsed(given: object) -> object:
        try:
            is_text = isinstance(given, str | date | int) or (parse is parse_days and isinstance(given, list | tuple))
            return parse(given) if is_text else given
        except InputError as error:
            raise ValueError(error.cause) from None

    return BeforeValidator(parsed)


def _moment(given: object) -> object:
    text = given.isoformat() if isinstance(given, date | time) else given
    if isinstance(text, str):
        parse_moment(text)
    return text


def parse_moment(text: str) -> datetime | time:
    """A time of day, with or without its date. 24:00 is the midnight that ends a day."""
    text = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", text.strip())
    ends_the_day = re.search(r"(^|[ T])24:00(:00)?$", text)
    text = text[: ends_the_day.end(1)] + "00:00" if ends_the_day else text
    try:
        if re.fullmatch(r"\d\d:\d\d(:\d\d)?", text):
            return time.fromisoformat(text)
        return datetime.fromisoformat(text) + timedelta(days=bool(ends_the_day))
    except ValueError:
        raise ValueError(f'"{text}" is not a time such as 14:00 or 2020-07-15 14:00') from None


def _names(text: object) -> list[str]:
    return [name.strip() for name in str(text).split(",") if name.strip()]


class SpanOptions(BaseModel):
    """Whatever is None is left to the study, or to the default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    farms: Annotated[tuple[str, ...] | None, _parsed_by(_names)] = None
    shed_penalty: float | None = Field(default=None, ge=0)  # $/MWh
    curtail_penalty: float | None = Field(default=None, ge=0)  # $/MWh
    dc_lines: bool | None = None
    hours: Annotated[tuple[int, ...] | None, _parsed_by(parse_hours)] = None
    days: Annotated[tuple[date, ...] | None, _parsed_by(parse_days)] = Field(
        default=None, description="Some of a study's days: a list, or a text such as 2018-07-01..2018-07-31"
    )
    day: date | None = None  # one operating day, which need not be among the study's own
    market: str | None = Field(default=None, min_length=1, description="A market file")
    costs: str | None = Field(default=None, min_length=1, description="A table of costs, for a PSS/E case")
    snapshot: int | str | None = Field(default=None, description="Of a PyPSA case: its position from 0, or its time")
    ramps: bool | None = Field(default=None, description="Bound each hour of a study by the dispatch before it")
    ramp_penalty: float | None = Field(default=None, gt=0)  # $/MWh
    batteries: str | None = Field(default=None, min_length=1, description="A table of batteries")
    step: Annotated[int, AfterValidator(divides_an_hour)] | None = Field(
        default=None, description="Minutes of an interval"
    )
    start: Annotated[str | None, BeforeValidator(_moment)] = Field(
        default=None, description="When real time begins: 14:00, or 2020-07-15 14:00"
    )
    until: Annotated[str | None, BeforeValidator(_moment)] = Field(default=None, description="When it ends")
    state: str | None = Field(default=None, min_length=1, description="A table of present outputs and charges")

    def with_files(self, convert: Callable[[str], str]) -> Self:
        """The same options with every file's location passed through `convert`, to anchor or confine it."""
        return self.model_copy(update={key: convert(given) for key in _FILES if (given := getattr(self, key))})


@contextmanager
def as_input_error() -> Iterator[None]:
    """For callers in Python: a keyword that pydantic refuses is an InputError that names it."""
    try:
        yield
    except ValidationError as error:
        fault = error.errors()[0]
        cause = (
            "there is no such key" if fault["type"] == "extra_forbidden" else fault["msg"].removeprefix("Value error, ")
        )
        raise InputError("", cause, ".".join(map(str, fault["loc"]))) from None
