"""The figures that a comparison looks at."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.risk.loadings import weighted_lmp, zone_shares


class Measure(NamedTuple):
    """A figure of each scenario. Prices are averaged over the hours, and all else is summed."""

    title: str
    unit: str
    of: Callable[[Result], Floats]
    applies: Callable[[Hour], bool] = lambda _: True
    with_starts: bool = False

    def over(self, result: Result, hours: float, starts: bool = True) -> Floats:
        """(scenarios,) times the interval's length, and with the cost of its `starts` if that belongs to it."""
        return np.asarray(hours * self.of(result) + (result.startup_cost if self.with_starts and starts else 0.0))

    @property
    def is_price(self) -> bool:
        return self.unit == "$/MWh"


def production_cost(result: Result) -> Floats:
    """(scenarios,) $ of running units and DC lines: `cost` without any penalty, and without the batteries' bids."""
    hour, injections, listed = result.hour, result.hour.injections, result.marginal
    farms = injections.farms
    cost: Floats = (
        result.cost - result.inputs @ injections.input_cost - result.outputs(farms) @ injections.linear[farms]
    )
    penalty = np.zeros(len(listed.index))
    shed = (listed.index >= injections.shed.start) & (listed.index < len(injections))
    penalty[shed] = listed.value[shed] * injections.linear[listed.index[shed]]
    for index in np.unique(listed.index[listed.index >= len(injections)]).tolist():
        entries, below = listed.index == index, 0.0
        for mw, price in hour.limits.steps(index - len(injections)):
            penalty[entries] += price * np.clip(listed.value[entries] - below, 0, mw)
            below += mw
    cost -= np.bincount(listed.scenario, penalty, len(result))
    if hour.ramps:
        cost -= hour.ramps.price * result.ramp_excess_mw
    if hour.batteries:
        cost -= result.battery_bids() @ ~hour.batteries.is_planned
    return cost


def _system_price(result: Result) -> Floats:
    return weighted_lmp(result, zone_shares(result.hour.case.buses)[:1])[:, 0]


MEASURES = {
    "cost": Measure("Cost, with penalties", "$", lambda result: result.cost, with_starts=True),
    "production_cost": Measure("Production cost", "$", production_cost, with_starts=True),
    "lmp": Measure("Price to load", "$/MWh", _system_price),
    "congestion_rent": Measure("Congestion rent", "$", lambda result: result.congestion_rent),
    "curtailed_mwh": Measure("Curtailed", "MWh", lambda result: result.curtailed_mw),
    "shed_mwh": Measure("Load shed", "MWh", lambda result: result.shed_mw),
    "overload_mwh": Measure(
        "Overloads", "MWh", lambda result: result.overload_mw, lambda hour: bool(hour.rules.overload)
    ),
    "shortage_mwh": Measure(
        "Reserve shortage", "MWh", lambda result: result.shortage_mw, lambda hour: bool(hour.rules.reserves)
    ),
    "ramp_excess_mwh": Measure(
        "Ramp excess", "MWh", lambda result: result.ramp_excess_mw, lambda hour: bool(hour.ramps)
    ),
    "emissions": Measure("Emissions", "t", lambda result: result.emissions, lambda hour: bool(hour.emissions)),
}
EVENT_MEASURES = {"shed": "shed_mwh", "shortage": "shortage_mwh", "overload": "overload_mwh"}  # what shows each event
