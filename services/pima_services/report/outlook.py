"""A run's statistics, arranged by hour and ranked as the report shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.market.hour import Hour
from pima_core.results import period_tables
from pima_core.risk.tables import table_names
from pima_core.scenarios.sampling import is_solar
from pima_services.report.links import branch_key, interface_key
from pima_services.report.names import Names, clock_labels
from pima_services.runs.run import Run

Row = dict[str, Any]  # a row of a statistics table, with a `label` for the reader; a limit has its `line` on the map

SPIKES_SHOWN = 10
METHODS = ("predicted", "repaired", "solver", "infeasible", "uncertified")


@dataclass(frozen=True, eq=False)
class Outlook:
    """One hour."""

    index: int  # among the run's hours
    label: str  # "17:00"; "" for a case, which has no clock
    summary: Row
    buses: pa.Table
    spikes: list[Row]  # buses, by falling 99th percentile
    least_certain: Row  # the bus with the widest range from the 5th to the 95th percentile
    zones: list[Row]
    lines: list[Row]  # those that ever bind, by falling rent
    limits: list[Row]  # likewise, with a line once for each outage, and with the interfaces
    interfaces: list[Row]
    overloaded: list[Row]  # lines and interfaces, by falling overload
    reserves: list[Row]
    batteries: list[Row]
    farms: list[Row]  # by falling curtailment, each with its `kind`: wind or solar
    units: list[Row]  # by falling make-whole payment
    cost_distribution: pa.Table

    @property
    def feasible(self) -> int:
        return int(self.summary["scenarios"] - self.summary["infeasible"] - self.summary.get("uncertified", 0))

    @property
    def at_stake(self) -> tuple[float, ...]:
        """Ranks hours by how much happens: any shedding, then the rent and the cost at risk, then the price."""
        if not self.feasible:
            return ()
        row = self.summary
        dollars = row["congestion_rent_mean"] + row["cost_cvar95"] - row["cost_mean"]
        return row["shed_mw_mean"] if row["shed_probability"] else 0.0, round(dollars), row["lmp_mean"]

    @property
    def at(self) -> str:
        """For the end of a sentence: " at 17:00"."""
        return f" at {self.label}" if self.label else ""


def outlooks_of(run: Run, names: Names, day: date | None) -> list[Outlook]:
    """A run of several days needs a `day`, whose statistics are then worked out from its scenarios."""
    intervals = run.chosen(day)
    kinds = table_names(run.first_hour) if len(run.days) > 1 else run.manifest.statistics_tables
    tables = {name: run.table(name, days=day) for name in kinds if name not in period_tables.NAMES}
    return [
        _outlook(index, label, run.markets[each], {name: _of_hour(tables[name], each.hour) for name in tables}, names)
        for index, (each, label) in enumerate(zip(intervals, clock_labels(intervals), strict=True))
    ]


def methods_of(outlooks: list[Outlook]) -> dict[str, int]:
    """How many scenarios each method answered, and how many have no answer."""
    return {method: sum(one.summary.get(method, 0) for one in outlooks) for method in METHODS}


def over_the_day(rows_by_hour: Iterable[list[Row]], column: str) -> list[tuple[str, float]]:
    """Each label's sum of `column` over the hours, the greatest first."""
    sums: dict[str, float] = {}
    for rows in rows_by_hour:
        for row in rows:
            sums[row["label"]] = sums.get(row["label"], 0.0) + (row[column] or 0.0)
    return sorted(sums.items(), key=lambda item: -item[1])


def farm_kinds(outlooks: list[Outlook]) -> str:
    return kinds_in_words(farm["kind"] for one in outlooks for farm in one.farms)


def kinds_in_words(kinds: Iterable[str]) -> str:
    """What to call farms of these kinds: "wind", "solar" or "wind and solar"."""
    return " and ".join(sorted(set(kinds), reverse=True)) or "wind"


def share_passing(outlooks: list[Outlook], check: str) -> float | None:
    """Of the feasible scenarios of all hours."""
    passed = sum(round(one.summary[f"{check}_share"] * one.feasible) for one in outlooks if one.feasible)
    feasible = sum(one.feasible for one in outlooks)
    return passed / feasible if feasible else None


def _outlook(index: int, label: str, hour: Hour, tables: dict[str, pa.Table], names: Names) -> Outlook:
    def generators(table: str, by: str) -> list[Row]:
        rows = _ranked(tables[table], by)
        return [row | {"label": names.generator(row["generator"], row["name"], row["bus"])} for row in rows]

    def rows(table: str) -> list[Row]:
        """Of a table that only some markets have."""
        return list(tables[table].to_pylist()) if table in tables else []

    def binding(table: str) -> list[Row]:
        return _ranked(tables[table].filter(pc.field("binding_probability") > 0), "rent_mean")

    def on_line(row: Row, label: str) -> Row:
        """The label of an interface's limit is its key."""
        return row | {"label": label, "line": branch_key(row["branch"] - 1) if row["branch"] else label}

    lines = [on_line(row, names.branch(hour, row["branch"] - 1)) for row in binding("branches")]
    limits = [row | {"limit_mw": row["rating_mw"]} for row in lines]
    if "limits" in tables:
        limits = [on_line(row, names.limit(hour, row["limit"] - 1)) for row in binding("limits")]
    interfaces = [row | dict.fromkeys(("label", "line"), interface_key(row["name"])) for row in rows("interfaces")]
    overloaded = [row for row in lines + interfaces if row.get("overload_probability")]
    solar = hour.farm_rows[is_solar(hour)] + 1
    farms = generators("farms", "curtailed_mw_mean")
    buses = tables["buses"]
    ranges = np.nan_to_num(buses["lmp_p95"].to_numpy() - buses["lmp_p05"].to_numpy(), nan=-1)
    widest = buses.slice(ranges.argmax(), 1).to_pylist()[0]
    return Outlook(
        index=index,
        label=label,
        summary=tables["summary"].to_pylist()[0],
        buses=buses,
        spikes=_spikes(buses, names),
        least_certain=widest | {"label": names.bus(widest["bus"])},
        zones=[row | {"label": names.zone(row["area"])} for row in tables["zones"].to_pylist()],
        lines=lines,
        limits=limits,
        interfaces=interfaces,
        overloaded=sorted(overloaded, key=lambda row: -row["overload_mw_mean"]),
        reserves=[row | {"label": row["name"]} for row in rows("requirements")],
        batteries=rows("batteries"),
        farms=[row | {"kind": "solar" if row["generator"] in solar else "wind"} for row in farms],
        units=generators("units", "make_whole_mean"),
        cost_distribution=tables["cost_distribution"],
    )


def _spikes(buses: pa.Table, names: Names) -> list[Row]:
    """Buses behind one bottleneck share a price, and one row stands for them all."""
    prices = np.column_stack([buses[column].to_numpy() for column in ("lmp_p99", "lmp_mean")]).round(2)
    priced = np.flatnonzero(~np.isnan(prices[:, 0]))
    _, first, alike = np.unique(-prices[priced], axis=0, return_index=True, return_counts=True)
    shown = priced[first[:SPIKES_SHOWN]]
    return [
        row | {"label": names.bus(row["bus"]), "position": int(position), "others": int(count) - 1}
        for row, position, count in zip(buses.take(shown).to_pylist(), shown, alike, strict=False)
    ]


def _ranked(table: pa.Table, column: str) -> list[Row]:
    return list(table.sort_by([(column, "descending")]).to_pylist())


def _of_hour(table: pa.Table, key: int | None) -> pa.Table:
    return table if key is None else table.filter(pc.field("hour") == key)
