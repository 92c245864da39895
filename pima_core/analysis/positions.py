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


class Place(NamedTuple):
    """Where a price is taken: at a bus, or as the load-weighted mean of an area or of the whole system."""

    bus: int | None = None  # 0-based row
    area: int | None = None


@dataclass(frozen=True)
class Position:
    name: str
    kind: Kind
    place: Place  # an FTR's sink
    source: Place | None = None  # an FTR's
    asset: int = -1  # a generator's 0-based row, or a battery's place among the run's
    mw: float | None = None  # None for what the scenario decides: an asset's output, or all the load of a place
    share: float = 1.0
    price: float | None = None  # $/MWh: a generator's cost, a load's tariff, an FTR's price or a hedge's strike
    hours: frozenset[int] | None = None  # None for all
    on_peak: bool | None = None  # held only on-peak, or only off-peak
    days: frozenset[date] | None = None  # None for all

    def is_held(self, interval: Interval, on_peak: bool) -> bool:
        """A case has no time, so all positions are held in it."""
        return interval.start is None or (
            (self.hours is None or interval.hour in self.hours)
            and (self.days is None or interval.day in self.days)
            and self.on_peak in (None, on_peak)
        )
