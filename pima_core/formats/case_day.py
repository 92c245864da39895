"""What a case's own file says about a day, before a study lays its tables over it."""

from dataclasses import dataclass

from pima_core.arrays import Floats
from pima_core.formats.coordinates import Coordinates
from pima_core.grid.case import Case
from pima_core.grid.fleet import Fleet
from pima_core.market.batteries import Batteries


@dataclass(frozen=True, eq=False)
class CaseDay:
    case: Case  # with the generators' full capacity, and the notices
    hours: tuple[Case, ...] | None = None  # the same tables with each interval's values; None without time series
    units: Fleet | None = None
    batteries: Batteries | None = None  # with NaN for their bids and offers
    coordinates: Coordinates | None = None
    inflow: Floats | None = None  # (intervals, batteries) MW
