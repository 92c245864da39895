"""The study's market file: the folder's reserves, and prices for what falls short."""

import numpy as np

from pima_core.arrays import Bools
from pima_core.formats.market_file.schema import FORMAT_VERSION
from pima_core.formats.rts_gmlc.reserves import Product
from pima_core.formats.rts_gmlc.system import System
from pima_core.grid.case import Generators
from pima_services.day_ahead.starter import OVERLOAD_STEPS, quoted

SHORTAGE_PRICE = 1000  # $/MWh

_MARKET = """\
# The market's rules. The data prices no overload and no shortage: these steps, of [MW, $/MWh], are assumed.
version = {version}

# [security]                  # against the loss of any one branch, at the LTE Rating
# outages = "all"

[overload]
steps = {steps}
"""


def market_file(system: System) -> bytes:
    start = _MARKET.format(version=FORMAT_VERSION, steps=OVERLOAD_STEPS)
    return "\n".join([start, *(_reserve(system, product) for product in system.products)]).encode()


def _reserve(system: System, product: Product) -> str:
    generators, has_series = system.data.case.generators, product.name in system.sections.get("limits", ())
    lines = [
        "[[reserve]]",
        f"name = {quoted(product.name)}",
        f"mw = {product.mw:.12g}".ljust(30) + "# the study's [[limits]] replace it" * has_series,
        f"minutes = {product.minutes:.12g}",
        f"direction = {quoted(product.direction)}",
        f"areas = {list(product.areas)}" * bool(product.areas),
        f"units = {quoted(fuels_or_names(generators, product.eligible & generators.in_service))}",
        "real_time = false" * (not product.real_time),
        f"shortage = [[100000, {SHORTAGE_PRICE}]]",
    ]
    return "".join(f"{line.rstrip()}\n" for line in lines if line)


def fuels_or_names(generators: Generators, chosen: Bools) -> list[str]:
    """The `chosen` generators, with a fuel in place of all that have it."""
    fuels, taken = np.array(generators.fuel), {"", *(name.casefold() for name in generators.name)}
    whole = {fuel for fuel in set(generators.fuel) - taken if chosen[fuels == fuel].all()}
    names = (generators.fuel[row] if fuels[row] in whole else generators.name[row] for row in np.flatnonzero(chosen))
    return list(dict.fromkeys(names))
