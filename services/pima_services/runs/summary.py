"""A finished run in a few numbers."""

from datetime import date, datetime

from pydantic import BaseModel, ConfigDict


class CongestedLine(BaseModel):
    """A branch or an interface at its limit, in the base case or after an outage."""

    model_config = ConfigDict(frozen=True)

    branch: int | None  # 1-based row; None for an interface, as are its buses
    from_bus: int | None
    to_bus: int | None
    label: str | None = None  # as tables have it; None in a run of format version 1, as is the name
    name: str | None = None  # for people: this line, for the loss of that one
    share: float  # of all scenarios, in which it binds
    mean_shadow_price: float  # $/MWh, in magnitude, over the scenarios in which it binds


class Range(BaseModel):
    """A quantity over the feasible scenarios."""

    model_config = ConfigDict(frozen=True)

    min: float
    mean: float
    max: float


class ClearSummary(BaseModel):
    """What `pima clear` prints when it ends, and what a clear job returns."""

    model_config = ConfigDict(frozen=True)

    run: str  # the location
    scenarios: int
    hours: tuple[int, ...]  # empty for a case
    methods: dict[str, int]  # scenarios predicted, repaired, left to the solver, and infeasible; any uncertified
    cost: Range | None  # $/h; None if no scenario is feasible
    energy_price: Range | None  # $/MWh
    shedding: int  # scenarios that shed load
    overloaded: int | None = None  # scenarios that overload a branch or an interface; None where none may
    short_of_reserve: int | None = None  # likewise
    ramp_exceeded: int | None = None  # likewise
    congested: tuple[CongestedLine, ...]  # the few with the highest expected shadow price
    models: tuple[str, ...]  # name/version
    resumed: int  # scenarios that an earlier attempt had cleared
    workers: int  # Ray workers that cleared a shard; 0 for none
    clearing_seconds: float  # this attempt, from starting the workers to the last part
    training_seconds: float = 0.0  # this attempt, for the hours that had no model
    seconds_saved_by_training: float | None = None  # in clearing those hours, as estimated from the models' review
    seconds: float  # this attempt, with start-up, reading, training and statistics
    notices: tuple[str, ...]
    warnings: tuple[str, ...] = ()  # those of the notices that may make the results mislead
    days: tuple[date, ...] = ()  # empty for a case
    emissions: Range | None = None  # t/h of CO2, if the study gives any
    intervals: int | None = None  # None in a run of format version 1 or 2. `scenarios` counts a scenario in each
    minutes: int = 60  # of an interval
    start: datetime | None = None  # of the first interval; None for a case
    until: datetime | None = None  # the end of the last

    @property
    def rate(self) -> float:
        """Scenarios cleared and stored per second of the whole attempt."""
        return (self.scenarios - self.resumed) / self.seconds
