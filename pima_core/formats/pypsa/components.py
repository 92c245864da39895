"""One kind of a network's components, as arrays for one hour, with errors that name the component."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pypsa

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.pypsa.snapshots import Shares, durations_of, times_of
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class View:
    """A network in one hour, over which its time series are averaged."""

    network: pypsa.Network
    source: str
    shares: Shares
    _kept: dict[tuple[str, ...], Any] = field(default_factory=dict)  # what is the same in every hour

    def __getitem__(self, kind: str) -> "Components":
        return Components(self, kind)

    def during(self, shares: Shares) -> "View":
        return replace(self, shares=shares)

    def once(self, key: tuple[str, ...], compute: Callable[[], Value]) -> Value:
        """pandas is slow, so all the hours of a network share what is taken from its tables."""
        if key not in self._kept:
            self._kept[key] = compute()
        kept: Value = self._kept[key]
        return kept

    @property
    def times(self) -> pd.Index:
        return times_of(self.network.snapshots)

    @property
    def durations(self) -> Floats:
        """Hours, of each of the network's snapshots."""
        return self.once(("durations",), lambda: durations_of(self.network.snapshot_weightings))

    @property
    def hours_of_a_snapshot(self) -> float:
        """The usual duration."""
        return self.once(("step",), lambda: float(np.quantile(self.durations, 0.5, method="lower")) or 1.0)

    def mean(self, series: Floats) -> Floats:
        """Of (snapshots, ...) values. It is exact for a value that does not change."""
        values, shares = series[list(self.shares)], np.array(list(self.shares.values()))
        return np.asarray(np.where((values == values[0]).all(axis=0), values[0], shares @ values))

    def weighting(self, column: str) -> float:
        return float(self.mean(self.network.snapshot_weightings[column].to_numpy(float)))


@dataclass(frozen=True, eq=False)
class Components:
    view: View
    kind: str  # PyPSA's name of the table, such as "storage_units"

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _tables(self) -> pypsa.Components:
        return self._once("tables", lambda: self.view.network.components[self.kind])

    @property
    def static(self) -> pd.DataFrame:
        return self._tables.static

    @property
    def defaults(self) -> pd.DataFrame:
        """PyPSA's table of this kind's attributes."""
        return self._tables.defaults

    @cached_property
    def series(self) -> dict[str, pd.DataFrame]:
        """Without those that PyPSA loads and does not use, which are `unused_series`."""
        return self._once("series", lambda: self._series_of(static=False))

    @property
    def unused_series(self) -> list[str]:
        """The attributes that have a time series, although PyPSA takes one value for them."""
        return list(self._series_of(static=True))

    def _series_of(self, *, static: bool) -> dict[str, pd.DataFrame]:
        steady = self.defaults.index[~self.defaults["varying"]]
        return {name: each for name, each in self._tables.dynamic.items() if each.size and (name in steady) == static}

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """Piecewise attributes, with columns by component and then by axis."""
        return self._once("curves", lambda: {name: each for name, each in self._tables.piecewise.items() if each.size})

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._once("names", lambda: tuple(map(str, self.static.index)))

    @cached_property
    def active(self) -> Bools:
        return self.switches("active") if "active" in self.static else np.ones(len(self), bool)

    def switches(self, attribute: str) -> Bools:
        return self._once(f"switches {attribute}", lambda: np.array(self.static[attribute], dtype=bool)).copy()

    def texts(self, attribute: str) -> list[str]:
        return self._once(f"texts {attribute}", lambda: [str(text) for text in self.static[attribute].fillna("")])

    def values(self, attribute: str) -> Floats:
        """Each component's time series in this hour, or else its static value. NaN stands for none."""
        values = self._once(f"values {attribute}", lambda: np.array(self.static[attribute], dtype=float)).copy()
        if attribute in self.series:
            rows, series = self._series(attribute)
            values[rows] = self.view.mean(series)
        return values

    def differs(self, attribute: str) -> Bools:
        """Whether an attribute has another value than its default, in any snapshot of the view."""
        default = self.defaults.at[attribute, "default"]
        if attribute not in self.static:
            return np.zeros(len(self), bool)
        if isinstance(default, str):
            return np.array([text != default for text in self.texts(attribute)], bool)
        values = np.tile(np.array(self.static[attribute], dtype=float), (len(self.view.shares), 1))
        if attribute in self.series:
            rows, series = self._series(attribute)
            values[:, rows] = series[list(self.view.shares)]
        return np.asarray(~np.isclose(values, float(default), rtol=0, atol=0, equal_nan=True).all(axis=0))

    def curved(self, attribute: str) -> Bools:
        """Whether an attribute is piecewise."""
        names = self.curves[attribute].columns.get_level_values(0) if attribute in self.curves else []
        return np.isin(self.names, names) if len(names) else np.zeros(len(self), bool)

    def finite(self, attribute: str) -> Floats:
        values = self.values(attribute)
        if (wrong := ~np.isfinite(values) & self.active).any():
            when = f" at {self.view.times[next(iter(self.view.shares))]}" if attribute in self.series else ""
            self.refuse(wrong, f"its {attribute} is missing or infinite{when}")
        return np.where(np.isfinite(values), values, 0.0)

    def capacity(self, nominal: str) -> Floats:
        """MW of `p_nom` or `s_nom`. What may be expanded has its optimised size, if the network was solved."""
        expanded = self.switches(f"{nominal}_extendable") & self.view.network.is_solved
        capacity = np.where(expanded, np.maximum(self.values(f"{nominal}_opt"), 0.0), self.values(nominal))
        self.refuse(~(capacity >= 0), f"its {nominal} is negative or missing")
        return capacity

    def megawatts(self, per_unit: str, nominal: str = "p_nom") -> Floats:
        """A limit in per unit times the capacity, where nothing times infinity is nothing."""
        share = self.finite(per_unit)
        return share * np.where(share == 0, 0.0, self.capacity(nominal))

    def bus_rows(self, attribute: str) -> Ints:
        buses = self.texts(attribute)
        index = self.view["buses"].static.index
        rows = self._once(f"rows {attribute}", lambda: np.array(index.get_indexer(buses), dtype=np.int64))
        for row in np.flatnonzero(rows < 0):
            raise self.error(row, f"its {attribute}, {quoted(buses[row])}, is not among the buses")
        return rows

    def refuse(self, wrong: Bools, cause: str) -> None:
        """Raise for the first wrong component that is active."""
        for row in np.flatnonzero(wrong & self.active):
            raise self.error(row, cause)

    def error(self, row: int | np.intp, cause: str) -> InputError:
        return InputError(self.view.source, cause, f"{self.kind} {quoted(self.names[row])}")

    def listed(self, chosen: Bools) -> str:
        """The active ones of `chosen`, for a notice; "" if there are none."""
        names = [self.names[row] for row in np.flatnonzero(chosen & self.active)]
        return f"{self.kind.replace('_', ' ')} {listed(names, most=4)}" if names else ""

    def _series(self, attribute: str) -> tuple[Ints, Floats]:
        """The rows of the components that have a time series, and those series (snapshots, rows)."""

        def taken() -> tuple[Ints, Floats]:
            rows = self.static.index.get_indexer(self.series[attribute].columns)
            return rows[rows >= 0], self.series[attribute].to_numpy(float)[:, rows >= 0]

        return self._once(f"series {attribute}", taken)

    def _once(self, key: str, compute: Callable[[], Value]) -> Value:
        return self.view.once((self.kind, key), compute)
