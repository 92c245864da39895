"""The statistics of an hour as tables. Their names and columns are public, and described in docs/risk.md."""

import math

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.result import METHODS, TOTALS
from pima_core.risk.columns import (
    Columns,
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
from pima_core.risk.loadings import bus_loadings, distinct, zone_weights
from pima_core.risk.statistics import CHECKS, Statistics
from pima_core.risk.sums import Sums

PRICES_AT_ONCE = 64  # that are expanded for the whole sample and sorted
SIGNED_TOTALS = ("cost", "congestion_rent", "revenue_surplus", "duality_gap")
EVENTS = {"shed_mw": "shed", "curtailed_mw": "curtailment"}


def tabulate(statistics: Statistics, hour: Hour) -> dict[str, pa.Table]:
    sums = statistics.sums
    cost, *zone_prices = statistics.histograms
    loadings = bus_loadings(hour.network, sums.branches)
    areas, weights = zone_weights(hour.case.buses)
    zones = _price_columns(sums, weights @ loadings) | stacked([histogram_columns("lmp", one) for one in zone_prices])
    tables = {
        "summary": _summary(statistics, cost) | chosen(zones, slice(1)),
        "buses": _buses(statistics, hour, loadings),
        "zones": _areas(hour, areas) | chosen(zones, slice(1, None)),
        "branches": _branches(sums, hour),
        "farms": _farms(sums, hour),
        "units": _units(sums, hour),
        "cost_distribution": {"low": cost.low, "high": cost.high, "scenarios": cost.count},
    }
    return {name: _arrow(columns) for name, columns in tables.items()}


def _summary(statistics: Statistics, cost: Histogram) -> Columns:
    totals = statistics.sums.totals
    scenarios = statistics.methods.sum(keepdims=True)
    columns: Columns = {"scenarios": scenarios} | dict(zip(METHODS, statistics.methods[:, None], strict=True))
    columns |= estimate_share(columns["infeasible"], scenarios.item()).columns("infeasible_probability")
    for position, name in enumerate(TOTALS):
        total = totals[position : position + 1]
        columns |= moment_columns(name, total, floor=-math.inf if name in SIGNED_TOTALS else 0.0)
        if name in EVENTS:
            columns |= probability_columns(EVENTS[name], total)
    for check, passed in zip(CHECKS, statistics.passed[:, None], strict=True):
        columns |= estimate_share(passed, totals.count).columns(f"{check}_share")
    return columns | histogram_columns("cost", cost) | risk_columns("cost", cost)


def _price_columns(sums: Sums, loadings: Floats) -> Columns:
    return mean_columns("lmp", *sums.multipliers.combined(loadings), sums.multipliers.count)


def _buses(statistics: Statistics, hour: Hour, loadings: Floats) -> Columns:
    sums, sample, buses = statistics.sums, statistics.sample, hour.case.buses
    multipliers = sample.multipliers(sums.branches)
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
    }


def _areas(hour: Hour, areas: Ints) -> Columns:
    buses = hour.case.buses
    return {"area": areas, "load_mw": np.array([buses.load[buses.area == area].sum() for area in areas])}


def _branches(sums: Sums, hour: Hour) -> Columns:
    branches, number = hour.case.branches, hour.case.buses.number
    shadow_price = sums.shadow_price.placed(sums.branches, len(branches))
    return {
        "branch": np.arange(len(branches)) + 1,
        "from_bus": number[branches.from_bus],
        "to_bus": number[branches.to_bus],
        "rating_mw": np.where(np.isinf(branches.rating), np.nan, branches.rating),
        **probability_columns("binding", shadow_price),
        **moment_columns("shadow_price", shadow_price, floor=0.0),
        **moment_columns("rent", sums.rent.placed(sums.branches, len(branches))),
    }


def _farms(sums: Sums, hour: Hour) -> Columns:
    return {
        **_generators(hour, hour.farm_rows),
        "forecast_mw": hour.forecast,
        **moment_columns("available_mw", sums.available, floor=0.0),
        **probability_columns("curtailment", sums.curtailed),
        **moment_columns("curtailed_mw", sums.curtailed, floor=0.0),
        **moment_columns("revenue", sums.revenue),
    }


def _units(sums: Sums, hour: Hour) -> Columns:
    return {
        **_generators(hour, hour.unit_rows),
        "fuel": np.array(hour.case.generators.fuel, dtype=str)[hour.unit_rows],
        **moment_columns("profit", sums.profit),
        **probability_columns("make_whole", sums.make_whole),
        **moment_columns("make_whole", sums.make_whole, floor=0.0),
    }


def _generators(hour: Hour, rows: Ints) -> Columns:
    generators = hour.case.generators
    return {
        "generator": rows + 1,
        "name": np.array(generators.name, dtype=str)[rows],
        "bus": hour.case.buses.number[generators.bus[rows]],
    }


def _arrow(columns: Columns) -> pa.Table:
    """NaN becomes null, which Parquet, CSV and JSON all understand."""
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
