"""The keys of a market file, with their types, defaults and meanings. They make up docs/reference.md."""

import json
import math
from itertools import groupby, pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from pima_core.formats.study.key_types import FileName, Names, Section, one_or_many
from pima_core.market.rules import Steps
from pima_core.market.terms import MOST_MW

FORMAT_VERSION = 1
ALL = "all"
MOST_PRICE = 1e6  # $/MWh
MOST_OVERLOAD_STEPS = 100  # each is a variable for every branch
MOST_SHORTAGE_STEPS = 5_000  # of all reserves together
MOST_RESERVES = 1_000

Branch = int | str  # a 1-based row, a label or a name


def _shown(value: object) -> str:
    return json.dumps(value, default=str)[:60]


def _branches(value: object) -> tuple[Branch, ...]:
    branches = []
    for each in one_or_many(value):
        if isinstance(each, bool) or not isinstance(each, int | str):
            raise ValueError(f"{_shown(each)} is not a branch: give its row, or its name in quotes")
        branches.append(each)
    if not branches:
        raise ValueError("the list names no branch")
    return tuple(branches)


def _all_or_file(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError("a backslash in double quotes is an escape: write the path with / or in 'single quotes'")
    return ALL if text.strip().lower() == ALL else text.strip().replace("\\", "/")


def _outages(value: object) -> str | tuple[tuple[Branch, ...], ...]:
    if isinstance(value, str) and value.strip():
        return _all_or_file(value)
    if not isinstance(value, list | tuple):
        raise ValueError(f'must be "all", a list of branches or the name of a file, not {_shown(value)}')
    return tuple(map(_branches, value))


def _monitor(value: object) -> str | tuple[Branch, ...]:
    return _all_or_file(value) if isinstance(value, str) and value.strip() else _branches(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _steps(value: object) -> Steps:
    if not isinstance(value, list | tuple) or not all(isinstance(step, list | tuple) for step in value):
        raise ValueError(f"must be a list of [MW, $/MWh], such as [[20, 500], [1000, 4000]], not {_shown(value)}")
    steps: list[tuple[float, float]] = []
    for number, step in enumerate(value, 1):
        if len(step) != 2 or not all(map(_is_number, step)):
            raise ValueError(f"step {number} must be [MW, $/MWh], not {_shown(step)}")
        if step[0] <= 0 or not 0 < step[1] <= MOST_PRICE:
            raise ValueError(f"step {number}, {_shown(step)}, needs MW above 0 and a price above 0, up to a million")
        steps.append((float(min(step[0], MOST_MW)), float(step[1])))
    for number, ((_, before), (_, price)) in enumerate(pairwise(steps), 2):
        if price < before:
            raise ValueError(f"the price falls from {before:g} to {price:g} $/MWh at step {number}: prices must rise")
    return tuple((math.fsum(mw for mw, _ in equal), price) for price, equal in groupby(steps, lambda step: step[1]))


def _name(text: str) -> str:
    if not text.strip() or len(text) > 100 or any(character < " " for character in text):
        raise ValueError("must be 1 to 100 characters on one line")
    return text.strip()


PriceSteps = Annotated[Steps, PlainValidator(_steps)]
Name = Annotated[str, AfterValidator(_name)]


class SecuritySection(Section):
    outages: Annotated[str | tuple[tuple[Branch, ...], ...], PlainValidator(_outages)] = Field(
        description='`"all"`; a list whose items are a branch or a list of branches lost together; '
        "or a [file](markets.md#outage-lists)"
    )
    outage_kv: float = Field(default=0, ge=0, description='Under `"all"`, the least voltage at both ends of an outage')
    monitor: Annotated[str | tuple[Branch, ...], PlainValidator(_monitor)] = Field(
        default=ALL, description="The branches watched after an outage: a list, a table with `branch`, or a `.mon` file"
    )
    monitor_kv: float = Field(default=0, ge=0, description="The least voltage at both ends of a watched branch")
    subsystems: FileName | None = Field(default=None, description="The `.sub` file that a `.con` or `.mon` file needs")
    skip_unknown: bool = Field(
        default=False, description="Leave out, with a notice, what pima does not understand in PSS/E's files"
    )
    rating_factor: float = Field(default=1, gt=0, le=100, description="Multiplies the emergency ratings")

    @model_validator(mode="after")
    def _voltage_only_for_all(self) -> Self:
        if self.outage_kv and self.outages != ALL:
            raise ValueError('outage_kv chooses among outages = "all", and has no effect on a list')
        return self


class OverloadSection(Section):
    steps: PriceSteps = Field(description="`[[MW, $/MWh], …]` at rising prices, for each branch and each interface")


class FastStartSection(Section):
    fuels: Names = Field(min_length=1, description="Units of these fuels may start within the hour")
    max_mw: float | None = Field(default=None, gt=0, description="The largest Pmax of such a unit")


class LossesSection(Section):
    flows: FileName | None = Field(
        default=None, description="A table `branch, flow` of MW to linearise at; else the lossless forecast's flows"
    )


class InterfaceSection(Section):
    name: Name = Field(description="Its name in results")
    branches: Annotated[tuple[Branch, ...], PlainValidator(_branches)] = Field(
        description="The branches whose flows are summed. A minus sign reverses one"
    )
    min: float | None = Field(default=None, gt=-MOST_MW, lt=MOST_MW, description="The least MW")
    max: float | None = Field(default=None, gt=-MOST_MW, lt=MOST_MW, description="The most MW")

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f'"{self.name}" has min {self.min:g} above max {self.max:g}')
        return self


class ReserveSection(Section):
    name: Name = Field(description="Its name in results")
    mw: float = Field(ge=0, lt=MOST_MW, description="The requirement")
    minutes: float = Field(gt=0, le=1440, description="The time in which units must deliver it")
    areas: Annotated[tuple[int, ...], BeforeValidator(one_or_many)] = Field(
        default=(), description="The areas whose units count; else all"
    )
    shortage: PriceSteps = Field(default=(), description="Steps as for overloads; without them the requirement is hard")
    direction: Literal["up", "down"] = Field(
        default="up", description='With `"down"`, units must be able to give it up'
    )
    units: Names | None = Field(default=None, description="The generators or fuels that are eligible; else all")
    real_time: bool = Field(default=True, description="With `false`, a study's real time does without it")


class MarketFile(Section):
    version: int = Field(default=FORMAT_VERSION, ge=1, description="The version of this format")
    ratings: FileName | None = Field(
        default=None, description="A table `branch, normal, emergency` in MW, which replaces those branches' ratings"
    )
    security: SecuritySection | None = None
    overload: OverloadSection | None = None
    fast_start: FastStartSection | None = None
    losses: LossesSection | None = None
    interface: Annotated[tuple[InterfaceSection, ...], BeforeValidator(one_or_many)] = ()
    reserve: Annotated[tuple[ReserveSection, ...], BeforeValidator(one_or_many)] = ()

    @property
    def files(self) -> dict[str, str]:
        """The files that it names, by their key."""
        named: dict[str, object] = {"ratings": self.ratings}
        if self.security:
            named |= {f"security.{key}": getattr(self.security, key) for key in ("outages", "monitor", "subsystems")}
        if self.losses:
            named["losses.flows"] = self.losses.flows
        return {key: name for key, name in named.items() if isinstance(name, str) and name != ALL}
