"""`[fuel]`: the price of each fuel by date, and which units' costs follow from it."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.study.unit_table import UnitData
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries import Series
from pima_core.formats.timeseries.tidying import OTHER_PRICE
from pima_core.market.fuel_costs import FuelCosts
from pima_core.market.hour import Hour
from pima_core.market.varying import FUEL_PRICE
from pima_core.names import name_key


def read_fuel(files: StudyFiles, units: UnitData, hour: Hour) -> tuple[FuelCosts, Floats]:
    """The rule for the units' costs, and the (intervals, fuels) prices that it takes."""
    study, use, count = files.study, units.fuel_use, len(hour.case.generators)
    fuels, assumed, prices = np.full((2, count), -1), np.full(count, np.nan), np.zeros((len(files.intervals), 0))
    has_heat_rate = ~np.isnan(use.heat_rate)
    if study.fuel:
        series = files.series("fuel", study.fuel, through_gaps=True, prices=True)
        burnt = np.array([name_key(fuel) for fuel in use.fuel])
        for fuel, price in study.fuel.assumed.items():
            if name_key(fuel) not in burnt:
                advice = suggestion(fuel, use.fuel) or f"; the fuels are {listed(sorted(set(use.fuel) - {''}))}"
                raise files.error("fuel.assumed", f"no generator burns {quoted(fuel)}{advice}")
            assumed[(burnt == name_key(fuel)) & ~has_heat_rate] = price
        follows = np.setdiff1d(np.flatnonzero(has_heat_rate | ~np.isnan(assumed)), hour.farm_rows)
        if not len(follows):
            advice = "give heat_rate in commitment.units, or the prices that the case's costs assume in fuel.assumed"
            raise files.error("fuel", f"no unit's cost depends on these prices: {advice}")
        names: dict[str, int] = {}
        for row in follows.tolist():
            for place, (field, fuel) in enumerate((("fuel", use.fuel[row]), ("second_fuel", use.second_fuel[row]))):
                if fuel or field == "fuel":
                    fuels[place, row] = names.setdefault(_priced(series.first, units, row, field, fuel), len(names))
        prices = series.values(list(names), FUEL_PRICE)
        scaling = np.unique(fuels[:, ~np.isnan(assumed)])
        for number, column in np.argwhere((prices <= 0) & np.isin(np.arange(len(names)), scaling))[:1]:
            cause = f"the case's costs cannot be scaled to a price of {prices[number, column]:g}: give heat rates"
            raise series.error(number, list(names)[column], cause)
        if unused := [name for name in series.first.names if name not in names]:
            files.note(series.first.source, f"no unit's cost depends on {listed(unused)}")
    elif has_heat_rate.any():
        files.warnings.append(f"{units.source}: its heat rates set no costs, since the study has no [fuel] with prices")
    costs = FuelCosts(use, fuels, assumed, study.emissions.price)
    if study.emissions.price and not costs.emissions:
        raise files.error("emissions.price", "no unit has emissions: give heat_rate and co2 in commitment.units")
    return costs, prices


def _priced(series: Series, units: UnitData, row: int, field: str, fuel: str) -> str:
    """The column with the price of a unit's fuel."""
    if (found := series.find(fuel) if fuel else None) is not None:
        if unit := OTHER_PRICE.search(column := series.signals[found].column):
            raise InputError(series.source, f"the prices are in {unit[0]}: give them in $/MMBtu", f"column {column}")
        return found
    advice = suggestion(fuel, series.signals) or f"; it has {listed(list(series.signals))}"
    cause = f"{series.source} has no price for {quoted(fuel)}, which gen_{row + 1} burns{advice}"
    cause = cause if fuel else f"gen_{row + 1} has a heat rate and no fuel"
    place = units.places.get((field, row)) or units.places.get(("heat_rate", row))
    raise (
        InputError(units.source, cause, place)
        if place
        else InputError(series.source, cause.removeprefix(f"{series.source} "))
    )
