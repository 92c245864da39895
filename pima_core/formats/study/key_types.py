"""The kinds of value that the keys of STUDY.toml take, and the base of its sections."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from pima_core.formats.study.spelling import suggestion


def _file_name(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError("a backslash in double quotes is an escape: write the path with / or in 'single quotes'")
    if not text.strip():
        raise ValueError("must name a file")
    return text.strip().replace("\\", "/")


def time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        advice = suggestion(name, available_timezones()) or '; write one such as "America/New_York"'
        raise ValueError(f'"{name}" is not a time zone{advice}') from None
    return name


def one_or_many(value: object) -> tuple[object, ...]:
    """One value may stand for a list of one."""
    return tuple(value) if isinstance(value, list | tuple) else (value,)


FileName = Annotated[str, AfterValidator(_file_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(one_or_many)]
TimeZone = Annotated[str, AfterValidator(time_zone)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
