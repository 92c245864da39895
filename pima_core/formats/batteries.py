"""The table of batteries: a row for each, with its bus, MW and MWh."""

from collections.abc import Callable

import numpy as np

from pima_core.arrays import Bools
from pima_core.errors import InputError
from pima_core.formats.cells import bus_of_cell, known_columns, notices_of, prices, shares, stored_energy
from pima_core.formats.limits import File
from pima_core.formats.study.unit_table import switches
from pima_core.formats.tables import Table, read_table
from pima_core.grid.case import Case
from pima_core.market.batteries import Batteries
from pima_core.market.terms import MOST_MW

ROUND_TRIP = 0.85
_COLUMNS = {  # each column, and its other headings
    "name": ("battery", "id"),
    "bus": ("bus number", "bus id", "node"),
    "mw": ("power", "power mw", "max mw", "pmax"),
    "mwh": ("energy", "energy mwh", "capacity mwh", "storage mwh", "max mwh"),
    "efficiency": ("round trip efficiency", "round trip", "rte"),
    "initial_mwh": (
        "initial charge",
        "initial charge mwh",
        "initial",
        "charge",
        "initial soc",
        "soc",
        "state of charge",
    ),
    "final_mwh": ("final charge", "final charge mwh", "final", "final soc"),
    "charge_mw": ("pump mw", "charging mw"),
    "reserve": ("holds reserve", "reserves"),
    "bid": ("bid price", "bid $/MWh", "charge price", "charge bid"),
    "offer": ("offer price", "offer $/MWh", "discharge price", "discharge offer", "discharge bid"),
}


def read_batteries(file: File, source: str, case: Case, notices: list[str] | None = None) -> Batteries:
    """The batteries at the start of the day. A bid or offer that is not given is NaN.

    What the table's reader left out is added to `notices`.
    """
    table = read_table(file, source, expected=[*_COLUMNS, *(name for names in _COLUMNS.values() for name in names)])
    column = known_columns(table, _COLUMNS, required=("bus", "mw", "mwh"))
    if notices is not None:
        notices.extend(notices_of(table, column))
    if not len(table):
        raise InputError(table.source, "it lists no battery")

    def refuse(faulty: Bools, name: str, cause: Callable[[int], str]) -> None:
        for row in np.flatnonzero(faulty).tolist():
            raise table.error(row, column.get(name, ""), cause(row))

    bus = np.array([bus_of_cell(table, row, column["bus"], case) for row in range(len(table))])
    mw, mwh = table.numbers(column["mw"], "MW", minimum=0), table.numbers(column["mwh"], "MWh", minimum=0)
    for name, size in (("mw", mw), ("mwh", mwh)):
        refuse((size == 0) | (size >= MOST_MW), name, lambda _: f"it must be above 0 and below {MOST_MW:,.0f}")
    one_way = np.sqrt(shares(table, column.get("efficiency"), ROUND_TRIP))
    refuse(one_way == 0, "efficiency", lambda _: "it must be above 0")
    charge = stored_energy(table, column.get("initial_mwh"), mwh, 0.0)
    refuse(charge > mwh, "initial_mwh", lambda row: f"{charge[row]:g} MWh is more than the battery's {mwh[row]:g}")
    bid, offer = prices(table, column.get("bid")), prices(table, column.get("offer"))
    refuse(offer <= bid, "offer", lambda row: f"it must be above the bid of {bid[row]:g} $/MWh, below which it charges")
    final = stored_energy(table, column.get("final_mwh"), mwh, np.nan)
    refuse(final > mwh, "final_mwh", lambda row: f"{final[row]:g} MWh is more than the battery's {mwh[row]:g}")
    takes = table.numbers(column["charge_mw"], "MW", empty=np.nan, minimum=0) if "charge_mw" in column else None
    refuse(
        np.zeros(0, bool) if takes is None else takes >= MOST_MW,
        "charge_mw",
        lambda _: f"it must be below {MOST_MW:,.0f}",
    )
    if takes is not None:  # one that cannot charge has no round trip, and loses all on the way out
        round_trip = shares(table, column.get("efficiency"), np.nan)
        one_way = np.where(takes == 0, np.nan_to_num(round_trip, nan=1.0), one_way)
    return Batteries(
        *(_names(table, column.get("name")), bus, mw, mwh, one_way, one_way, charge, bid, offer),
        charge_mw=None if takes is None else np.where(np.isnan(takes), mw, takes),
        final_mwh=np.where(np.isnan(final), charge, final),
        holds_reserve=switches(table, column["reserve"], allow_empty=True) == 1 if "reserve" in column else None,
    )


def _names(table: Table, column: str | None) -> tuple[str, ...]:
    given = table.text(column, allow_empty=True) if column else [""] * len(table)
    names = [name or f"battery_{row + 1}" for row, name in enumerate(given)]
    table.refuse_repeats(column or "", [f'battery "{name.casefold()}"' for name in names])
    return tuple(names)
