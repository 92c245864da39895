"""What the units emit."""

from dataclasses import dataclass

from pima_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Emissions:
    """(generators,) tonnes of CO2."""

    per_mwh: Floats
    per_hour_on: Floats  # zero for a unit that bears no no-load cost
