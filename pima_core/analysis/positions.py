"""What a user holds."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from pima_core.intervals import Interval

PORTFOLIO = "portfolio"  # what the sum of all positions is called


class Kind(StrEnum):
    GENERATOR = "generator"
    LOAD = "load"
    BATTERY = "battery"
    FTR = "ftr"  # an obligation: it pays the spread, whatever its sign
    FTR_OPTION = "ftr option"  # it pays the spread only when that is positive
    HEDGE = "hedge"  # a sale at a fixed price, settled against the LMP; a purchase has negative MW
    BASIS = "basis"  # it pays the whole difference between two LMPs, losses included
    VIRTUAL = "virtual"  # a sale day ahead that is bought back in real time; a purchase has negative MW


class Settle(StrEnum):
    REAL_TIME = "real time"
    DAY_AHEAD = "day ahead"
    BOTH = "both"  # the award at the day-ahead price, and the difference from it at the real-time price


@dataclass(frozen=True, eq=False)
class Hub:
    buses: tuple[int, ...]  # 0-based rows
    weights: tuple[float, ...]  # they add up to 1


class Place(NamedTuple):
    """Where a price is taken: at a bus, at a hub, or as the load-weighted mean of an area or of the whole system."""

    bus: int | None = None  # 0-based row
    area: int | None = None
    hub: Hub | None = None


@dataclass(frozen=True)
class Position:
    name: str
    kind: Kind
    place: Place  # the sink of an FTR or a basis
    source: Place | None = None
    asset: int = -1  # a generator's 0-based row, or a battery's place among the run's
    mw: float | None = None  # None for what the scenario decides: an asset's output, or all the load of a place
    share: float = 1.0
    price: float | None = None  # $/MWh: a generator's cost, a load's tariff, an FTR's price or a hedge's strike
    hours: frozenset[int] | None = None  # None for all
    on_peak: bool | None = None  # held only on-peak, or only off-peak
    days: frozenset[date] | None = None  # None for all
    settle: Settle = Settle.REAL_TIME

    @property
    def when(self) -> tuple[object, ...]:
        """Equal for positions that are held in the same intervals."""
        return self.hours, self.on_peak, self.days

    def is_held(self, interval: Interval, on_peak: bool) -> bool:
        """A case has no time, so all positions are held in it."""
        return interval.start is None or (
            (self.hours is None or interval.hour in self.hours)
            and (self.days is None or interval.day in self.days)
            and self.on_peak in (None, on_peak)
        )
