"""What may vary, from interval to interval or from scenario to scenario.

This table orders and names a scenario's columns, gives a study's readers each quantity's unit and range, and is
printed in the manual's reference.
"""

from typing import NamedTuple

MOST_MW = 1e6  # no input or output reaches this
MOST_PRICE = 1e6  # $/MWh or $/MMBtu


class Quantity(NamedTuple):
    element: str
    attribute: str
    unit: str
    least: float
    most: float
    keys: tuple[str, ...] = ()  # the sections of a study that give it by date
    column: str = ""  # its heading in a scenario, where {} stands for an element; "" if all scenarios agree in it


FARM_OUTPUT = Quantity("farm", "available output", "MW", 0, MOST_MW, ("wind", "solar"), "gen_{}")
AREA_LOAD = Quantity("area", "load", "MW", 0, MOST_MW, ("load",), "load_{}")
UNIT_CAPACITY = Quantity("unit", "available capacity", "MW", 0, MOST_MW, ("availability", "outages"), "gen_{}")
PREVIOUS_OUTPUT = Quantity("unit", "output in the interval before", "MW", -MOST_MW, MOST_MW, (), "previous_gen_{}")
CHARGE = Quantity("battery", "charge at the start", "MWh", 0, MOST_MW, (), "charge_{}")
STATUS = Quantity("quick-start unit", "0 for off, 1 for on, 2 for starting", "", 0, 2, (), "on_gen_{}")
INFLOW = Quantity("reservoir", "inflow", "MW", 0, MOST_MW, ("inflow",))
FIXED_OUTPUT = Quantity("unit", "fixed output", "MW", -MOST_MW, MOST_MW, ("fixed",))
OFFER = Quantity("unit", "offer price", "$/MWh", -MOST_PRICE, MOST_PRICE, ("offers",))
FUEL_PRICE = Quantity("fuel", "price", "$/MMBtu", -MOST_PRICE, MOST_PRICE, ("fuel",))
BRANCH_RATING = Quantity("branch", "rating", "MW", 0, MOST_MW, ("limits", "outages"))
INTERFACE_MAX = Quantity("interface", "upper limit", "MW", -MOST_MW, MOST_MW, ("limits",))
RESERVE_REQUIREMENT = Quantity("reserve", "requirement", "MW", 0, MOST_MW, ("limits",))

DRAWN = (FARM_OUTPUT, AREA_LOAD, UNIT_CAPACITY)  # a sampler or a scenario file gives these
CARRIED = (PREVIOUS_OUTPUT, CHARGE, STATUS)  # the interval before leaves these
SCENARIO_INPUTS = (*DRAWN, *CARRIED)  # in the order of a scenario's columns, which stored models depend on
QUANTITIES = (
    *SCENARIO_INPUTS, INFLOW, FIXED_OUTPUT, OFFER, FUEL_PRICE, BRANCH_RATING, INTERFACE_MAX, RESERVE_REQUIREMENT,
)  # fmt: skip
