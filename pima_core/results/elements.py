"""Choosing the columns or rows of a run's tables: by label (`bus_17`), by the label's number, or by name."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Ints
from pima_core.market.hour import Hour
from pima_core.market.labels import Labels, branch_labels, bus_labels, generator_labels

Elements = Iterable[str | int] | str | int

ROWS_BY = {  # statistics table -> the kind of its elements, and the column that says which one a row is
    "buses": ("bus", "bus"),
    "zones": ("zone", "area"),
    "branches": ("branch", "branch"),
    "limits": ("branch", "branch"),
    "farms": ("farm", "generator"),
    "units": ("generator", "generator"),
    "interfaces": ("interface", "name"),
    "requirements": ("reserve", "name"),
    "batteries": ("battery", "name"),
    "generators": ("generator", "generator"),
    "prices": ("zone", "area"),
}


def labels_of(kind: str, hour: Hour) -> Labels:
    case, names = hour.case, hour.case.generators.name
    if of_case := {"bus": bus_labels, "generator": generator_labels, "branch": branch_labels}.get(kind):
        return of_case(case)
    if kind == "zone":
        return Labels(case.source, kind, [f"zone_{area}" for area in np.unique(case.buses.area)], ())
    if kind == "farm":
        return Labels(case.source, kind, hour.farms, [names[row] for row in hour.farm_rows])
    if kind == "input":
        named = dict(zip(generator_labels(case).labels, names, strict=True))
        return Labels(case.source, kind, hour.inputs, [named.get(label, "") for label in hour.inputs])
    if kind == "award":
        holders = [*generator_labels(case).labels, *labels_of("battery", hour).labels]
        labels = [f"reserve_{each.name}_{holder}" for each in hour.rules.reserves for holder in holders]
        return Labels(case.source, kind, labels, ())
    own_names = {
        "interface": [each.name for each in hour.rules.interfaces],
        "reserve": [each.name for each in hour.rules.reserves],
        "battery": list(hour.batteries.name if hour.batteries else ()),
    }[kind]
    return Labels(case.source, kind, [f"{kind}_{name}" for name in own_names], own_names)


def listed(elements: Elements) -> list[str]:
    return [str(each).strip() for each in ([elements] if isinstance(elements, str | int | Integral) else elements)]


def chosen_rows(labels: Labels, elements: Elements) -> Ints:
    """In the order given, each once. A number is that of a label, so a bus's own, or a 1-based row."""
    by_number = {label.partition("_")[2]: label for label in reversed(labels.labels)}
    texts = [by_number.get(text, text) if text.isdigit() else text for text in listed(elements)]
    return np.array(list(dict.fromkeys(labels.rows(texts).tolist())), dtype=np.int64)


def chosen_statistics(table: pa.Table, name: str, hour: Hour, elements: Elements) -> pa.Table:
    kind, column = ROWS_BY[name]
    labels = labels_of(kind, hour)
    keys = [labels.labels[row].partition("_")[2] for row in chosen_rows(labels, elements)]
    return table.filter(pc.is_in(table[column].cast(pa.string()), pa.array(keys, pa.string())))
