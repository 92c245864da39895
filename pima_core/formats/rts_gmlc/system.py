"""All that a folder says, in the terms of a study."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from pima_core.arrays import Bools
from pima_core.errors import InputError
from pima_core.formats.rts_gmlc.case import SourceData
from pima_core.formats.rts_gmlc.columns import key_of
from pima_core.formats.rts_gmlc.generators import names_of
from pima_core.formats.rts_gmlc.pointers import REQUIREMENT, read_pointers
from pima_core.formats.rts_gmlc.reading import Reading
from pima_core.formats.rts_gmlc.reserves import Product, read_products
from pima_core.formats.rts_gmlc.roles import Sections, sections_of
from pima_core.formats.rts_gmlc.simulations import read_simulations
from pima_core.formats.rts_gmlc.storage import Store, read_storage
from pima_core.formats.tables.table import listed


@dataclass(frozen=True, eq=False)
class System:
    data: SourceData
    first_day: date  # of those that every series has
    last_day: date
    periods: int  # of a day in real time
    sections: Sections  # none of them empty
    stores: list[Store]
    products: list[Product]  # whose eligible generators are those that pima lets hold reserve
    notices: tuple[str, ...]
    warnings: tuple[str, ...]


def read_system(folder: Path, data: SourceData) -> System:
    """`data` holds the case of this folder of tables."""
    reading = Reading(folder, data)
    simulations, (stores, owners) = read_simulations(reading), read_storage(reading)
    pointed = read_pointers(reading, simulations, owners)
    sections = sections_of(reading, pointed, [store.name for store in stores])
    if dry := [store.name for store in stores if not store.charge_mw and store.name not in sections["inflow"]]:
        reading.warnings.append(f"these have no Natural_Inflow, and give only what they begin with: {listed(dry)}")

    generators, products = data.case.generators, read_products(reading, pointed[REQUIREMENT], simulations)
    follows_series = np.isin(generators.name, [*sections["wind"], *sections["solar"], *sections["fixed"]])
    runs = generators.in_service | np.isin(generators.name, [store.name for store in stores])
    products = list(_held(reading, products, runs & ~follows_series))
    required = {key_of(name): pair for name, pair in pointed[REQUIREMENT].items()}
    sections["limits"] = {each.name: required[key_of(each.name)] for each in products if key_of(each.name) in required}

    profiles = [profile for columns in sections.values() for pair in columns.values() for profile in pair if profile]
    if not profiles:
        raise InputError(str(folder), "timeseries_pointers.csv names no series that a study could use")
    first, last = max(each.first_day for each in profiles), min(each.last_day for each in profiles)
    if first > last:
        raise InputError(str(folder), f"the series have no day in common: one ends on {last}, one begins on {first}")
    if any((each.first_day, each.last_day) != (first, last) for each in profiles):
        reading.notices.append(f"the series cover different days: all have those from {first} to {last}")
    if any(pair.day_ahead.mw.shape[1] > 24 for columns in sections.values() for pair in columns.values()):
        reading.notices.append("the day-ahead market is hourly, and takes the means of shorter periods")
    periods = int(np.lcm.reduce([each.mw.shape[1] for each in profiles]))
    notices, warnings = (tuple(dict.fromkeys(lines)) for lines in (reading.notices, reading.warnings))
    sections = {section: columns for section, columns in sections.items() if columns}
    return System(data, first, last, periods, sections, stores, products, notices, warnings)


def _held(reading: Reading, products: list[Product], able: Bools) -> Iterator[Product]:
    """The products that some of the `able` generators may hold."""
    generators, barred = reading.data.case.generators, np.zeros(len(able), dtype=bool)
    area = reading.data.case.buses.area[generators.bus]
    for product in products:
        barred |= product.eligible & generators.in_service & ~able
        inside = np.isin(area, product.areas or area)
        if (product.eligible & able & generators.in_service & inside).any():
            yield product._replace(eligible=product.eligible & able)
        else:
            reading.warnings.append(f"the reserve {product.name} is left out: no eligible unit can hold it")
    if barred.any():
        reading.notices.append(
            f"farms and fixed output hold no reserve, though eligible: {names_of(generators, barred)}"
        )
    if len(products) > 1:
        reading.notices.append("one MW may serve several reserve products, so less may be held than their sum")
