"""A finished run in a few numbers."""

from pydantic import BaseModel, ConfigDict


class CongestedLine(BaseModel):
    """A branch at its limit."""

    model_config = ConfigDict(frozen=True)

    branch: int  # 1-based row
    from_bus: int
    to_bus: int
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
    methods: dict[str, int]  # scenarios predicted, repaired, left to the solver, and infeasible
    cost: Range | None  # $/h; None if no scenario is feasible
    energy_price: Range | None  # $/MWh
    shedding: int  # scenarios that shed load
    congested: tuple[CongestedLine, ...]  # the few with the highest expected shadow price
    models: tuple[str, ...]  # name/version
    resumed: int  # scenarios that an earlier attempt had cleared
    workers: int  # Ray workers that cleared a shard; 0 for none
    clearing_seconds: float  # this attempt, from starting the workers to the last part
    seconds: float  # this attempt, with reading, training and statistics
    notices: tuple[str, ...]

    @property
    def rate(self) -> float:
        """Scenarios cleared and stored per second."""
        return (self.scenarios - self.resumed) / self.clearing_seconds
