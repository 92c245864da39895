"""The statistics of an hour as tables. Their names and columns are public, and described in docs/risk.md."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats, Ints
from pima_core.market.batteries import Batteries
from pima_core.market.certified import METHODS, TOTALS
from pima_core.market.hour import Hour
from pima_core.market.prices import bus_loadings
from pima_core.risk.columns import (
    Columns,
    arrow_table,
    chosen,
    histogram_columns,
    mean_columns,
    moment_columns,
    probability_columns,
    risk_columns,
    sample_columns,
    stacked,
)
from pima_core.risk.estimates import estimate_share
from pima_core.risk.histogram import Histogram
from pima_core.risk.loadings import distinct, zone_weights
from pima_core.risk.moments import Moments
from pima_core.risk.statistics import CHECKS, Statistics
from pima_core.risk.sums import MARKET_TOTALS, OF_ELEMENTS, Sums

PRICES_AT_ONCE = 64  # that are expanded for the whole sample and sorted
SIGNED_TOTALS = ("cost", "congestion_rent", "revenue_surplus", "duality_gap", "loss_surplus")
EVENTS = {
    "shed_mw": "shed",
    "curtailed_mw": "curtailment",
    "overload_mw": "overload",
    "shortage_mw": "shortage",
    "ramp_excess_mw": "ramp_excess",
}


def table_names(hour: Hour) -> list[str]:
    """Those that an hour's market has."""
    further = {
        "limits": hour.market,
        "interfaces": hour.rules.interfaces,
        "requirements": hour.rules.reserves,
        "batteries": hour.batteries,
    }
    return [
        "summary",
        "buses",
        "zones",
        "branches",
        "farms",
        "units",
        "cost_distribution",
        *filter(further.get, further),
    ]


def tabulate(statistics: Statistics, hour: Hour, names: Iterable[str] | None = None) -> dict[str, pa.Table]:
    """The estimates with their confidence intervals, by table name: of `names`, or of all that the hour has."""
    sums, (cost, *zone_prices), loadings = (
        statistics.sums,
        statistics.histograms,
        bus_loadings(hour, statistics.sums.limits),
    )
    parts, (areas, weights) = _price_parts(sums, hour, loadings), zone_weights(hour.case.buses)

    def zones(rows: slice) -> Columns:
        columns = _price_columns(sums, weights[rows] @ loadings)
        columns |= stacked([histogram_columns("lmp", one) for one in zone_prices[rows] or zone_prices[:1]])
        return chosen(columns, slice(len(zone_prices[rows]))) | {
            name: weights[rows] @ part for name, part in parts.items()
        }

    tables: dict[str, Callable[[], Columns]] = {
        "summary": lambda: _summary(statistics, cost) | zones(slice(1)) | _totals(MARKET_TOTALS, sums.market_totals),
        "buses": lambda: _buses(statistics, hour, loadings, parts),
        "zones": lambda: _areas(hour, areas) | zones(slice(1, None)),
        "branches": lambda: _branches(sums, hour),
        "farms": lambda: _farms(sums, hour),
        "units": lambda: _units(sums, hour),
        "cost_distribution": lambda: {"low": cost.low, "high": cost.high, "scenarios": cost.count},
        "limits": lambda: _limits(sums, hour),
        "interfaces": lambda: _interfaces(sums, hour),
        "requirements": lambda: _requirements(statistics, hour),
        "batteries": lambda: _batteries(sums, hour, hour.batteries) if hour.batteries else {},
    }
    return {name: arrow_table(tables[name]()) for name in (table_names(hour) if names is None else names)}


def _summary(statistics: Statistics, cost: Histogram) -> Columns:
    totals = statistics.sums.totals
    scenarios = statistics.methods.sum(keepdims=True)
    columns: Columns = {"scenarios": scenarios} | dict(zip(METHODS, statistics.methods[:, None], strict=True))
    columns |= estimate_share(columns["infeasible"], scenarios.item()).columns("infeasible_probability")
    columns |= _totals(TOTALS, totals)
    for check, passed in zip(CHECKS, statistics.passed[:, None], strict=True):
        columns |= estimate_share(passed, totals.count).columns(f"{check}_share")
    return columns | histogram_columns("cost", cost) | risk_columns("cost", cost)


def _totals(names: tuple[str, ...], totals: Moments) -> Columns:
    columns: Columns = {}
    for position, name in enumerate(names):
        total = totals[position : position + 1]
        columns |= moment_columns(name, total, floor=-math.inf if name in SIGNED_TOTALS else 0.0)
        if name in EVENTS:
            columns |= probability_columns(EVENTS[name], total)
    return columns


def _price_columns(sums: Sums, loadings: Floats) -> Columns:
    return mean_columns("lmp", *sums.multipliers.combined(loadings), sums.multipliers.count)


def _price_parts(sums: Sums, hour: Hour, loadings: Floats) -> Columns:
    """(buses,) the three parts of the mean LMP."""
    mean, islands = sums.multipliers.mean + (0 if sums.multipliers.count else np.nan), len(hour.network.reference)
    energy = mean[hour.network.island]
    return {
        "energy_mean": energy,
        "losses_mean": 0.0 - energy * hour.losses.factor,
        "congestion_mean": loadings[:, islands:] @ mean[islands:] + 0 * energy,
    }


def _buses(statistics: Statistics, hour: Hour, loadings: Floats, parts: Columns) -> Columns:
    sums, sample, buses = statistics.sums, statistics.sample, hour.case.buses
    multipliers = sample.multipliers(sums.limits)
    loadings, price_row = distinct(loadings)
    blocks = [loadings[first : first + PRICES_AT_ONCE] for first in range(0, len(loadings), PRICES_AT_ONCE)]
    prices = _price_columns(sums, loadings)
    prices |= stacked([sample_columns("lmp", np.sort(block @ multipliers)) for block in blocks])
    return {
        "bus": buses.number,
        "name": np.array(buses.name, dtype=str),
        "area": buses.area,
        **{name: np.where(buses.in_service, values[price_row], np.nan) for name, values in prices.items()},
        "lmp_rank_error": np.full(len(buses), sample.rank_error(sums.totals.count)),
        **{name: np.where(buses.in_service, values, np.nan) for name, values in parts.items()},
    }


def _areas(hour: Hour, areas: Ints) -> Columns:
    buses = hour.case.buses
    return {"area": areas, "load_mw": np.array([buses.load[buses.area == area].sum() for area in areas])}


def _congestion(shadow_price: Moments, rent: Moments) -> Columns:
    return {
        **probability_columns("binding", shadow_price),
        **moment_columns("shadow_price", shadow_price, floor=0.0),
        **moment_columns("rent", rent),
    }


def _of_elements(moments: Moments, sums: Sums, hour: Hour, kind: slice) -> Moments:
    return moments.placed(sums.elements, hour.limits.elements)[kind]


def _flow_elements(sums: Sums, hour: Hour, kind: slice) -> Columns:
    shadow_price, rent, overload = (_of_elements(getattr(sums, name), sums, hour, kind) for name in OF_ELEMENTS)
    overloads = probability_columns("overload", overload) | moment_columns("overload_mw", overload, floor=0.0)
    return _congestion(shadow_price, rent) | overloads


def _branches(sums: Sums, hour: Hour) -> Columns:
    branches, number = hour.case.branches, hour.case.buses.number
    return {
        "branch": np.arange(len(branches)) + 1,
        "from_bus": number[branches.from_bus],
        "to_bus": number[branches.to_bus],
        "rating_mw": _finite(branches.rating),
        **_flow_elements(sums, hour, hour.limits.branches),
    }


def _interfaces(sums: Sums, hour: Hour) -> Columns:
    limits = hour.limits
    return {
        "name": np.array([each.name for each in hour.rules.interfaces], dtype=str),
        "min_mw": _finite(limits.lower[limits.interfaces]),
        "max_mw": _finite(limits.upper[limits.interfaces]),
        **_flow_elements(sums, hour, limits.interfaces),
    }


def _limits(sums: Sums, hour: Hour) -> Columns:
    """The limits on flows that ever bind."""
    limits = hour.limits
    rows = np.flatnonzero(limits.element(sums.limits) < limits.reserves.start)
    numbers, element = sums.limits[rows], limits.element(sums.limits[rows])
    lower, upper = limits.bounds(numbers)
    forward = sums.multipliers.mean[len(hour.network.reference) + rows] > 0
    return {
        "limit": numbers + 1,
        "label": np.array([limits.label(number) for number in numbers], dtype=str),
        "name": np.array([limits.name(number) for number in numbers], dtype=str),
        "branch": np.ma.masked_where(element >= limits.branches.stop, element + 1),
        "limit_mw": _finite(np.where(forward, upper, lower)),
        **_congestion(sums.shadow_price[rows], sums.rent[rows]),
    }


def _requirements(statistics: Statistics, hour: Hour) -> Columns:
    sums, kind = statistics.sums, hour.limits.reserves
    price, shortage = (_of_elements(each, sums, hour, kind) for each in (sums.element_shadow_price, sums.relaxed))
    return {
        "name": np.array([each.name for each in hour.rules.reserves], dtype=str),
        "required_mw": hour.limits.lower[kind],
        **probability_columns("binding", price),
        **moment_columns("price", price, floor=0.0),
        **sample_columns("price", np.sort(0.0 - statistics.sample.binding.columns(kind).toarray().T)),
        **probability_columns("shortage", shortage),
        **moment_columns("shortage_mw", shortage, floor=0.0),
    }


def _farms(sums: Sums, hour: Hour) -> Columns:
    return {
        **_generators(hour, hour.farm_rows),
        "forecast_mw": hour.forecast,
        **moment_columns("available_mw", sums.available, floor=0.0),
        **probability_columns("curtailment", sums.curtailed),
        **moment_columns("curtailed_mw", sums.curtailed, floor=0.0),
        **moment_columns("revenue", sums.revenue),
        "fuel": np.array(hour.case.generators.fuel, dtype=str)[hour.farm_rows],
    }


def _units(sums: Sums, hour: Hour) -> Columns:
    columns = {
        **_generators(hour, hour.unit_rows),
        "fuel": np.array(hour.case.generators.fuel, dtype=str)[hour.unit_rows],
        **moment_columns("profit", sums.profit),
        **probability_columns("make_whole", sums.make_whole),
        **moment_columns("make_whole", sums.make_whole, floor=0.0),
    }
    if hour.ramps:
        excess = sums.ramp_excess.placed(hour.ramps.rows, len(hour.case.generators))[hour.unit_rows]
        columns |= probability_columns("ramp_excess", excess) | moment_columns("ramp_excess_mw", excess, floor=0.0)
    return columns


def _batteries(sums: Sums, hour: Hour, batteries: Batteries) -> Columns:
    return {
        "name": np.array(batteries.name, dtype=str),
        "bus": hour.case.buses.number[batteries.bus],
        "bid": batteries.bid,
        "offer": batteries.offer,
        **probability_columns("charging", sums.charging),
        **moment_columns("charging_mw", sums.charging, floor=0.0),
        **probability_columns("discharging", sums.discharging),
        **moment_columns("discharging_mw", sums.discharging, floor=0.0),
        **moment_columns("charge_mwh", sums.charge, floor=0.0),
        **moment_columns("revenue", sums.battery_revenue),
    }


def _generators(hour: Hour, rows: Ints) -> Columns:
    generators = hour.case.generators
    return {
        "generator": rows + 1,
        "name": np.array(generators.name, dtype=str)[rows],
        "bus": hour.case.buses.number[generators.bus[rows]],
    }


def _finite(megawatts: Floats) -> Floats:
    return np.where(np.isinf(megawatts), np.nan, megawatts)
