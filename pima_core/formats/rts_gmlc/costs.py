"""A unit's costs from its heat rates, fuel price and VOM."""

import re
from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.formats.matpower.columns import POLYNOMIAL, PW_LINEAR
from pima_core.formats.matpower.costs import read_costs
from pima_core.formats.matpower.fields import Field
from pima_core.formats.rts_gmlc.columns import numbers
from pima_core.formats.tables import Table, name_key
from pima_core.grid.case import Costs

FUEL_PRICE = "Fuel Price $/MMBTU"
_LEAST_HEAT_RATE = 100  # Btu/kWh; a smaller number is in another unit
_MOST_SHARE = 1.5  # of PMax; a larger number is in another unit


def start_heat(table: Table, state: str) -> Floats:
    """MMBtu for a start from `Cold`, `Warm` or `Hot`. The published heading says MBTU, and means the same."""
    return numbers(table, table.find(f"Start Heat {state} MMBTU") or f"Start Heat {state} MBTU", minimum=0)


def unit_costs(table: Table, min_mw: Floats, max_mw: Floats, thermal: Bools) -> Costs:
    """A `thermal` unit without a fuel price or a heat rate has no cost, and cannot be dispatched."""
    price, variable = numbers(table, FUEL_PRICE), numbers(table, "VOM", 0.0)
    shares, rates = _curves(table)
    rows, faults = np.zeros((len(table), 4 + 2 * max(shares.shape[1], 1))), [""] * len(table)
    for row in range(len(table)):
        burns = bool(np.nan_to_num(price[row]))
        share, rate = _points(table, row, shares[row], rates[row]) if burns else (np.zeros(0), np.zeros(0))
        if thermal[row] and price[row] != 0 and not len(share):
            lacking = "Output_pct_0 and HR_avg_0" if burns else FUEL_PRICE
            faults[row] = f"it has no cost: {table.place(row)} of gen.csv gives no {lacking}"
        mw = share * max_mw[row]
        if len(mw) > 1 and max_mw[row] > 0:
            cost = price[row] * np.cumsum(np.diff(mw, prepend=0.0) * rate / 1000) + variable[row] * mw
            curve = [PW_LINEAR, 0, 0, len(mw), *np.column_stack([mw, cost]).flat]
        else:
            curve = [POLYNOMIAL, 0, 0, 2, variable[row] + (price[row] * rate[0] / 1000 if len(mw) else 0.0), 0]
        rows[row, : len(curve)] = curve
    costs = read_costs(Field(rows, 1, table.lines.tolist()), min_mw, max_mw)
    heat = np.zeros(len(table))
    for state in ("Hot", "Warm", "Cold"):  # the coldest that is given
        heat = np.where(np.isnan(given := start_heat(table, state)), heat, given)
    return replace(
        costs,
        startup=heat * np.nan_to_num(price) + numbers(table, "Non Fuel Start Cost $", 0.0, minimum=0),
        shutdown=numbers(table, "Non Fuel Shutdown Cost $", 0.0, minimum=0),
        fault=tuple(own or other.replace("(", "(gen.csv, ", 1) for own, other in zip(faults, costs.fault, strict=True)),
    )


def _rate_heading(point: int) -> str:
    return f"HR_incr_{point}" if point else "HR_avg_0"


def _curves(table: Table) -> tuple[Floats, Floats]:
    """(generators, points) shares of PMax, and Btu/kWh up to each from the one before. NaN where not given."""
    found = (re.fullmatch(r"(?:outputpct|hrincr)(\d{1,3})", name_key(heading)) for heading in table.columns)
    points = range(max((int(each[1]) for each in found if each), default=0) + 1)
    shares = np.column_stack([numbers(table, f"Output_pct_{point}", minimum=0) for point in points])
    return shares, np.column_stack([numbers(table, _rate_heading(point), minimum=0) for point in points])


def _points(table: Table, row: int, shares: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """One unit's curve, without the empty cells and zeros that fill its row."""
    given = np.flatnonzero((shares > 0) | ((rates > 0) & np.isnan(shares)))
    count = int(given[-1]) + 1 if len(given) else int(rates[0] > 0)
    for point in range(count):
        share, rate = f"Output_pct_{point}", _rate_heading(point)
        if np.isnan(shares[point]) or np.isnan(rates[point]):
            raise table.error(row, share if np.isnan(shares[point]) else rate, "the heat-rate curve lacks this number")
        if shares[point] > _MOST_SHARE:
            raise table.error(row, share, f"{shares[point]:g} is not a share of PMax: write 40% as 0.4")
        if point and shares[point] < shares[point - 1]:
            raise table.error(row, share, f"the output falls from {shares[point - 1]:g} to {shares[point]:g}")
        if 0 < rates[point] < _LEAST_HEAT_RATE:
            raise table.error(row, rate, f"{rates[point]:g} is too little for Btu/kWh: is it in MMBtu/MWh?")
    rises = np.diff(shares[:count], prepend=-1.0) > 0
    return shares[:count][rises], rates[:count][rises]
