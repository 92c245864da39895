"""How an hour is stored: under the names listed here, whole, or as what differs from another hour.

A stored name is the path to a value, such as `case.generators.max_mw` or `market.interfaces.0.max_mw`. Where a field
of the code is renamed, list it as `stored_name=field`, and files stay as they are.
"""

from typing import TypeVar

import numpy as np

from pima_core.grid.case import Branches, Buses, Case, Costs, DcLines, Generators
from pima_core.market.batteries import Batteries, Plan
from pima_core.market.emissions import Emissions
from pima_core.market.quick_starts import QuickStarts
from pima_core.market.ramps import Ramps
from pima_core.market.rules import Interface, Market, Ratings, Reserve
from pima_core.market.terms import Terms
from pima_core.packing import Schema, Stored

FORMAT_VERSION = 3
SomeTerms = TypeVar("SomeTerms", bound=Terms)

SCHEMA = Schema(
    "hour",
    FORMAT_VERSION,
    {
        Terms: "case farm_rows nameplate shed_penalty curtail_penalty dc_lines load_areas uncertain_rows market "
        "fast_start_rows ramps batteries emissions farm_limit switching quick_starts",
        Case: "source base_mva buses generators branches dc_lines notices",
        Buses: "number kind demand shunt area name base_kv zone owner known_by_name",
        Generators: "bus in_service min_mw max_mw ramp_30 costs fuel name",
        Costs: "quadratic first_line slope intercept startup shutdown fault",
        Branches: "from_bus to_bus in_service reactance tap shift rating min_angle max_angle resistance "
        "emergency_rating name circuit",
        DcLines: "from_bus to_bus in_service min_mw max_mw fixed_loss loss_share costs name always_on",
        Market: "source ratings outages outage_names watched rating_factor overload fast_start_fuels fast_start_max_mw "
        "losses loss_flows interfaces reserves notices",
        Ratings: "branch normal emergency",
        Interface: "name branches weights min_mw max_mw",
        Reserve: "name mw minutes areas shortage down units real_time",
        Ramps: "rows previous up down ceiling price",
        Batteries: "name bus mw mwh charge_efficiency discharge_efficiency charge bid offer charge_mw inflow "
        "final_mwh holds_reserve length plan",
        Plan: "least charge most bid offer",
        QuickStarts: "rows scheduled status minutes_on next_start cost delay min_up min_down minutes",
        Emissions: "per_mwh per_hour_on",
    },
)


def pack_terms(terms: Terms) -> bytes:
    return SCHEMA.pack(terms)


def unpack_terms(shape: type[SomeTerms], data: bytes, source: str) -> SomeTerms:
    return SCHEMA.unpack(shape, data, source, _added_since)


def _added_since(version: int, stored: Stored) -> Stored:
    """Version 1 has only what the paper's market needs of a case."""
    if version > 1:
        return {}
    buses, branches = len(stored["case.buses.number"]), len(stored["case.branches.tap"])
    return {
        "case.buses.base_kv": np.zeros(buses),
        "case.branches.resistance": np.zeros(branches),
        "case.branches.emergency_rating": np.zeros(branches),
        "case.branches.name": ("",) * branches,
    }
