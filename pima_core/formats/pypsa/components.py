"""One kind of a network's components, as arrays for one hour, with errors that name the component."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from pima_core.arrays import Bools, Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.pypsa.snapshots import step_of
from pima_core.formats.tables.headings import quoted
from pima_core.formats.tables.table import listed


@dataclass(frozen=True, eq=False)
class View:
    """A network in one hour, over which its time series are averaged."""

    network: pypsa.Network
    source: str
    snapshots: Sequence[int]  # positions

    def __getitem__(self, kind: str) -> "Components":
        return Components(self, kind)

    @cached_property
    def hours_of_a_snapshot(self) -> float:
        return float(step_of(self.network.snapshots).total_seconds() / 3600)

    def weighting(self, column: str) -> float:
        return float(self.network.snapshot_weightings[column].iloc[list(self.snapshots)].mean())


@dataclass(frozen=True, eq=False)
class Components:
    view: View
    kind: str  # PyPSA's name of the table, such as "storage_units"

    def __len__(self) -> int:
        return len(self.static)

    @cached_property
    def static(self) -> pd.DataFrame:
        return self.view.network.components[self.kind].static

    @cached_property
    def series(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self.view.network.components[self.kind].dynamic.items() if table.size}

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """Piecewise attributes, with columns by component and then by axis."""
        return {name: table for name, table in self.view.network.components[self.kind].piecewise.items() if table.size}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.static.index))

    @cached_property
    def active(self) -> Bools:
        return self.switches("active") if "active" in self.static else np.ones(len(self), bool)

    def switches(self, attribute: str) -> Bools:
        return np.array(self.static[attribute], dtype=bool)

    def texts(self, attribute: str) -> list[str]:
        return [str(text) for text in self.static[attribute].fillna("")]

    def values(self, attribute: str) -> Floats:
        """Each component's time series in this hour, or else its static value. NaN stands for none."""
        values = np.array(self.static[attribute], dtype=float)
        if attribute in self.series:
            table = self.series[attribute]
            rows = self.static.index.get_indexer(table.columns)
            values[rows[rows >= 0]] = table.iloc[list(self.view.snapshots)].to_numpy(float).mean(axis=0)[rows >= 0]
        return values

    def finite(self, attribute: str) -> Floats:
        values = self.values(attribute)
        when = f" at {self.view.network.snapshots[self.view.snapshots[0]]}" if attribute in self.series else ""
        self.refuse(~np.isfinite(values), f"its {attribute} is missing or infinite{when}")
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
        rows = np.array(self.view["buses"].static.index.get_indexer(buses), dtype=np.int64)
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
