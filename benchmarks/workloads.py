"""The scenarios that pima is timed on, for any hour of the New York grid."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pima_core import Hour, read_hour
from pima_core.scenarios import Sampling
from pima_core.scenarios.failures import UnitRisk
from pima_services.day_ahead.starter import NEW_YORK

LARGEST_UNITS = 20


class Workload(NamedTuple):
    title: str
    batch: int  # scenarios
    target: int  # times the peer's speed
    uncertain_load: bool = False
    market: Path | None = None  # under it, the largest units can fail too

    def on(self, case: Path) -> tuple[Hour, Sampling]:
        """The hour, and draws at 15% wind noise. Training draws from a stream of its own, so no model has seen them."""
        hour = read_hour(case)
        if not self.uncertain_load:
            return hour, Sampling(noise=0.15, seed=1)
        by_size = hour.unit_rows[np.argsort(-hour.case.generators.max_mw[hour.unit_rows], kind="stable")]
        units = sorted(by_size[: LARGEST_UNITS if self.market else 0].tolist())
        areas = np.unique(hour.case.buses.area[hour.case.buses.load > 0]).tolist()
        half_shared = (1 + np.eye(len(hour.farms))) / 2
        return read_hour(
            case, market=self.market, load_areas=areas, units=[f"gen_{row + 1}" for row in units]
        ), Sampling(
            noise=0.15,
            seed=1,
            correlation=tuple(map(tuple, half_shared)),
            load_noise=0.02,
            failures=tuple(UnitRisk(row, failure_rate=0.005, derate_rate=0.005, derate=0.5) for row in units),
        )


WORKLOADS = {
    "wind": Workload("wind alone", 200_000, 300),
    "load": Workload("wind and load", 20_000, 200, True),
    "secure": Workload("wind, load and failures, secure market", 20_000, 200, True, NEW_YORK / "secure.toml"),
}
