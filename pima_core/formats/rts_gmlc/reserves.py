"""reserves.csv, or else what the names of the pointers' reserves tell."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools
from pima_core.formats.rts_gmlc.columns import items, key_of, texts, unique_names, unknown
from pima_core.formats.rts_gmlc.generators import is_thermal
from pima_core.formats.rts_gmlc.pointers import Pair
from pima_core.formats.rts_gmlc.reading import Reading
from pima_core.formats.rts_gmlc.simulations import DAY_AHEAD, REAL_TIME, Simulation
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed

_MINUTES = {"spin": 10.0, "reg": 5.0, "flex": 20.0}  # as RTS-GMLC publishes them
_USUAL_NAME = re.compile(r"(spin|reg|flex)_(up|down)(?:_R(.+))?", re.IGNORECASE)
_KINDS = ("Eligible Device SubCategories", "Eligible Gen Categories", "Eligible Gen Types")


class Product(NamedTuple):
    name: str
    mw: float  # where it has no series
    minutes: float
    direction: str  # "up" or "down"
    areas: tuple[int, ...]  # empty for all
    eligible: Bools  # (generators,) by their kind, in whichever area
    real_time: bool = True


def read_products(reading: Reading, series: Mapping[str, Pair], simulations: Mapping[str, Simulation]) -> list[Product]:
    """Those that a market schedules. `series` holds the requirements that the pointers give."""
    table = reading.table("reserves.csv", "Reserve Product", "Timeframe (sec)")
    stated = list(_by_name(reading, series) if table is None else _of_table(reading, table))
    if undefined := [name for name in series if key_of(name) not in {key_of(each.name) for each in stated}]:
        reading.warnings.append(
            f"these reserves have a series and no definition, and are left out: {listed(undefined)}"
        )
    products = []
    for product in stated:
        keys = {name_key(product.name), name_key(product.name.rpartition("_R")[0])}
        day_ahead, real_time = (
            (names := simulations[market].products) is None or bool(keys & names) for market in (DAY_AHEAD, REAL_TIME)
        )
        if day_ahead or real_time:
            products.append(product._replace(real_time=real_time))
        if not day_ahead:
            outcome = "pima holds it day ahead too" if real_time else "it is left out"
            reading.warnings.append(f"simulation_objects.csv has no {product.name} day ahead: {outcome}")
    return products


def _of_table(reading: Reading, table: Table) -> Iterator[Product]:
    names, areas = unique_names(table, "Reserve Product"), reading.data.areas
    seconds = table.numbers(table.require("Timeframe (sec)"), "seconds", minimum=1)
    mw = table.numbers(table.require("Requirement (MW)"), minimum=0)
    cells = texts(table, "Direction"), texts(table, "Eligible Regions"), texts(table, *_KINDS)
    for row, (name, direction, regions, kinds) in enumerate(zip(names, *cells, strict=True)):
        usual = _USUAL_NAME.fullmatch(name)
        direction = (direction or (usual[2] if usual else "")).lower()
        if direction not in ("up", "down"):
            raise table.error(row, "Direction", f'"{direction}" is neither Up nor Down')
        named = items(regions) or ([usual[3]] if usual and usual[3] else [])
        for region in named:
            if key_of(region) not in areas:
                raise unknown(table, row, "Eligible Regions", region, "bus.csv's Area", list(areas))
        own = {areas[key_of(region)] for region in named}
        chosen = () if own == set(areas.values()) else tuple(sorted(own))
        yield Product(name, mw[row], seconds[row] / 60, direction, chosen, _eligible(reading, items(kinds)))


def _eligible(reading: Reading, kinds: list[str]) -> Bools:
    """A kind is a `Category` of gen.csv, or else a `Unit Type` or a `Fuel`. Without any, all are eligible."""
    gen = reading.data.gen
    columns = [np.array([*map(name_key, texts(gen, heading))]) for heading in ("Category", "Unit Type", "Fuel")]
    eligible = np.full(len(gen), not kinds)
    for kind in kinds:
        found = [column == name_key(kind) for column in columns if name_key(kind) in column]
        if found:
            eligible |= found[0]
        else:
            reading.notices.append(f'reserves.csv makes "{kind}" eligible, and no unit of gen.csv is of that kind')
    return eligible


def _by_name(reading: Reading, series: Mapping[str, Pair]) -> Iterator[Product]:
    """`Spin_Up_R1` is an upward spinning reserve of area 1."""
    areas, fuel = reading.data.areas, np.array(reading.data.case.generators.fuel)
    eligible = (is_thermal(fuel.tolist()) & (fuel != "nuclear")) | np.isin(fuel, ("csp", "wind", "solar"))
    found = [each for name in series if (each := _USUAL_NAME.fullmatch(name))]
    found = [each for each in found if not each[3] or key_of(each[3]) in areas]
    assumed = (
        "the requirements are the pointers', and directions and areas follow from their names. Assumed, as RTS-GMLC "
        "publishes it: Reg comes in 5 minutes, Spin in 10 and Flex in 20, from CSP and thermal units other than nuclear"
    )
    reading.warnings.append(f"there is no reserves.csv: {assumed if found else 'the market has no reserves'}")
    for each in found:
        mw, own = round(float(series[each[0]].day_ahead.mw.mean()), 3), (areas[key_of(each[3])],) if each[3] else ()
        yield Product(each[0], mw, _MINUTES[each[1].lower()], each[2].lower(), own, eligible)
