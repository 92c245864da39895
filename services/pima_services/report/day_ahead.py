"""The day-ahead prices that a report sets beside those of real time."""

import math
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.risk.loadings import zone_shares
from pima_services.report.names import reserve_name
from pima_services.runs.run import Run


class Ahead(NamedTuple):
    """One hour's, in $/MWh. What has no price is NaN among the buses, and left out elsewhere."""

    buses: Floats
    zones: dict[int | None, float]  # by area, and under None for the whole system
    reserves: dict[str, float]  # by `reserve_name`

    @staticmethod
    def of(run: Run, hour: Interval) -> "Ahead":
        result = run.day_ahead.result(hour)
        buses, lmp = result.hour.case.buses, result.lmp()[0]
        zones = zone_shares(buses) @ np.where(buses.in_service, lmp, 0.0)
        by_area = zip([None, *np.unique(buses.area).tolist()], zones.tolist(), strict=True)
        by_name = zip(map(reserve_name, result.hour.rules.reserves), result.reserve_prices()[0].tolist(), strict=True)
        return Ahead(
            lmp,
            {area: price for area, price in by_area if not math.isnan(price)},
            {name: price for name, price in by_name if not math.isnan(price)},
        )
