"""simulation_objects.csv: the step and the reserve products of each of the two markets."""

from typing import NamedTuple

import numpy as np

from pima_core.formats.rts_gmlc.columns import items, numbers, texts
from pima_core.formats.rts_gmlc.reading import Reading
from pima_core.formats.tables import name_key

DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
_SECONDS_A_DAY = 86_400


class Simulation(NamedTuple):
    """None stands for what the table does not say."""

    periods: int | None = None  # in a day
    products: frozenset[str] | None = None  # by `name_key`


def read_simulations(reading: Reading) -> dict[str, Simulation]:
    simulations = dict.fromkeys((DAY_AHEAD, REAL_TIME), Simulation())
    table = reading.table("simulation_objects.csv", "Simulation_Parameters", DAY_AHEAD, REAL_TIME)
    if table is None:
        return simulations
    parameters = texts(table, table.require("Simulation_Parameters"))
    for name in filter(table.find, simulations):
        for row, (parameter, cell) in enumerate(zip(parameters, texts(table, name), strict=True)):
            if name_key(parameter) == "reserveproducts":
                simulations[name] = simulations[name]._replace(products=frozenset(map(name_key, items(cell))))
            elif name_key(parameter) == "periodresolution" and cell:
                seconds = numbers(table.take(np.array([row])), name, 0.0)[0]
                if seconds < 60 or 3600 % seconds or seconds % 60:
                    raise table.error(row, name, f"{seconds:g} seconds are not whole minutes that divide an hour")
                simulations[name] = simulations[name]._replace(periods=int(_SECONDS_A_DAY // seconds))
    return simulations
