"""A run's statistics, arranged by interval and ranked as the report shows them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, partial
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.results.codec import in_intervals
from pima_core.results.statistics import tables_in
from pima_core.risk.tables import table_names
from pima_core.scenarios.sampling import is_solar
from pima_core.wording import counted
from pima_services.report.day_ahead import Ahead
from pima_services.report.links import branch_key, interface_key
from pima_services.report.names import Names, clock_labels, reserve_name
from pima_services.runs.run import Run

Row = dict[str, Any]  # a row of a statistics table, with a `label` for the reader; a limit has its `line` on the map

SPIKES_SHOWN = 10
MOST_SHOWN = 25  # intervals that have a map and tables
IN_DETAIL = ("buses", "units", "cost_distribution")  # tables that are made only for the intervals that need them
METHODS = ("predicted", "repaired", "solver", "infeasible", "uncertified")


@dataclass(frozen=True, eq=False)
class Outlook:
    """One interval."""

    interval: Interval
    label: str  # "17:00"; "" for a case, which has no clock
    summary: Row
    zones: list[Row]
    lines: list[Row]  # those that ever bind, by falling rent
    limits: list[Row]  # likewise, with a line once for each outage, and with the interfaces
    interfaces: list[Row]
    overloaded: list[Row]  # lines and interfaces, by falling overload
    reserves: list[Row]
    batteries: list[Row]
    farms: list[Row]  # by falling curtailment, each with its `kind`: wind or solar
    ahead: Ahead | None  # None for a case
    _table: Callable[[str], pa.Table]
    _names: Names

    @cached_property
    def buses(self) -> pa.Table:
        return self._table("buses")

    @cached_property
    def spikes(self) -> list[Row]:
        """Buses, by falling 99th percentile."""
        return _spikes(self.buses, self._names)

    @cached_property
    def least_certain(self) -> Row:
        """The bus with the widest range from the 5th to the 95th percentile."""
        ranges = np.nan_to_num(self.buses["lmp_p95"].to_numpy() - self.buses["lmp_p05"].to_numpy(), nan=-1)
        widest: Row = self.buses.slice(ranges.argmax(), 1).to_pylist()[0]
        return widest | {"label": self._names.bus(widest["bus"])}

    @cached_property
    def units(self) -> list[Row]:
        """By falling make-whole payment."""
        return _generators(self._table("units"), "make_whole_mean", self._names)

    @property
    def cost_distribution(self) -> pa.Table:
        return self._table("cost_distribution")

    @property
    def length(self) -> float:
        """In hours."""
        return self.interval.length

    @property
    def feasible(self) -> int:
        return int(self.summary["scenarios"] - self.summary["infeasible"] - self.summary.get("uncertified", 0))

    @property
    def at_stake(self) -> tuple[float, ...]:
        """Ranks intervals by how much happens: any shedding, then the rent and the cost at risk, then the price."""
        if not self.feasible:
            return ()
        row = self.summary
        dollars = row["congestion_rent_mean"] + row["cost_cvar95"] - row["cost_mean"]
        return row["shed_mw_mean"] if row["shed_probability"] else 0.0, round(dollars), row["lmp_mean"]

    @property
    def at(self) -> str:
        """For the end of a sentence: " at 17:00"."""
        return f" at {self.label}" if self.label else ""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive intervals of one hour. The page has a map and tables for one of them."""

    outlooks: list[Outlook]

    @cached_property
    def shown(self) -> Outlook:
        return max(self.outlooks, key=lambda one: one.at_stake)

    @property
    def label(self) -> str:
        return self.outlooks[0].label


def outlooks_of(run: Run, names: Names, day: date | None) -> list[Outlook]:
    """A run of several days needs a `day`. Statistics that are not stored are worked out from the scenarios."""
    intervals, stored = run.chosen(day), cache(run.table)
    kinds = table_names(run.first_hour) if run.by_time else run.manifest.statistics_tables

    def tables(interval: Interval, wanted: list[str]) -> dict[str, pa.Table]:
        if run.by_time:
            return tables_in(run, interval, intervals, wanted)
        return {name: in_intervals(stored(name), [interval]) if run.days else stored(name) for name in wanted}

    ahead = cache(partial(Ahead.of, run))
    return [
        _outlook(
            each,
            label,
            run.markets[each],
            partial(tables, each),
            [name for name in table_names(run.first_hour) if name in kinds and name not in IN_DETAIL],
            ahead(each.whole_hour) if run.days else None,
            names,
        )
        for each, label in zip(intervals, clock_labels(intervals), strict=True)
    ]


def stretches_of(outlooks: list[Outlook]) -> list[Stretch]:
    """The shortest that divide an hour, and of which there are at most MOST_SHOWN."""
    step = outlooks[0].interval.minutes

    def cut(minutes: int) -> list[Stretch]:
        groups = groupby(outlooks, lambda one: (one.interval.hour, one.interval.minute // minutes))
        return [Stretch(list(own)) for _, own in groups]

    cuts = (cut(minutes) for minutes in range(step, 61, step) if 60 % minutes == 0)
    return next(each for each in cuts if len(each) <= MOST_SHOWN)


def period_of(outlooks: list[Outlook]) -> str:
    """Such as `24 hours` or `45 minutes`."""
    minutes = len(outlooks) * outlooks[0].interval.minutes
    return counted(minutes, "minute") if minutes % 60 else counted(minutes // 60, "hour")


def noun_of(interval: Interval) -> str:
    return "hour" if interval.minutes == 60 else "interval"


def methods_of(outlooks: list[Outlook]) -> dict[str, int]:
    """How many scenarios each method answered, and how many have no answer."""
    return {method: sum(one.summary.get(method, 0) for one in outlooks) for method in METHODS}


def over_the_day(rows_by_hour: Iterable[list[Row]], column: str) -> list[tuple[str, float]]:
    """Each label's sum of `column` over the intervals, the greatest first."""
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
    """Of the feasible scenarios of all intervals."""
    passed = sum(round(one.summary[f"{check}_share"] * one.feasible) for one in outlooks if one.feasible)
    feasible = sum(one.feasible for one in outlooks)
    return passed / feasible if feasible else None


def _outlook(
    interval: Interval,
    label: str,
    hour: Hour,
    tabulate: Callable[[list[str]], dict[str, pa.Table]],
    kinds: list[str],
    ahead: Ahead | None,
    names: Names,
) -> Outlook:
    tables = tabulate(kinds)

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
    farms = _generators(tables["farms"], "curtailed_mw_mean", names)
    zones, reserves = (ahead.zones, ahead.reserves) if ahead else ({}, {})
    reserve_names = {each.name: reserve_name(each) for each in hour.rules.reserves}
    return Outlook(
        interval=interval,
        label=label,
        summary=tables["summary"].to_pylist()[0] | {"lmp_ahead": zones.get(None)},
        zones=[row | {"label": names.zone(row["area"]), "lmp_ahead": zones.get(row["area"])} for row in rows("zones")],
        lines=lines,
        limits=limits,
        interfaces=interfaces,
        overloaded=sorted(overloaded, key=lambda row: -row["overload_mw_mean"]),
        reserves=[
            row | {"label": (name := reserve_names[row["name"]]), "price_ahead": reserves.get(name)}
            for row in rows("requirements")
        ],
        batteries=rows("batteries"),
        farms=[row | {"kind": "solar" if row["generator"] in solar else "wind"} for row in farms],
        ahead=ahead,
        _table=lambda name: tabulate([name])[name],
        _names=names,
    )


def _generators(table: pa.Table, by: str, names: Names) -> list[Row]:
    return [row | {"label": names.generator(row["generator"], row["name"], row["bus"])} for row in _ranked(table, by)]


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
