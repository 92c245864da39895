"""Scenarios as a caller holds them, to one array in the order of `hour.inputs`."""

import re
import warnings
from collections.abc import Container, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.market.labels import farm_name, generator_labels
from pima_core.names import name_key


def as_scenarios(hour: Hour, given: ArrayLike) -> Floats:
    """(scenarios, inputs). One scenario may come as a vector. Columns with headings are found by them, in any order."""
    table: Any = given  # of whichever library
    try:
        if isinstance(table, list | tuple) and table and _headings(table[0]):  # records, such as a frame's rows
            return np.vstack([as_scenarios(hour, record) for record in table])
        if hasattr(table, "dims") and hasattr(table, "coords") and not isinstance(table, Mapping):  # xarray's array
            table = table.to_pandas()
        if headings := _headings(table):
            table = np.column_stack(
                [np.asarray(table[heading]) for heading in _in_order(hour, headings)] or [np.zeros(0)]
            )
        scenarios = np.asarray(table, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError("scenarios", f"they are not a table of MW ({error})") from None
    scenarios = scenarios[None] if scenarios.ndim == 1 else scenarios
    if scenarios.ndim != 2 or scenarios.shape[1] != len(hour.expected):
        raise InputError("scenarios", f"their shape is {scenarios.shape}, not (scenarios, {len(hour.expected)})")
    return scenarios


def _headings(table: Any) -> list[str]:
    """Of a data frame, an Arrow table, a series, a mapping or a structured array. Numbers are no headings."""
    if isinstance(table, np.ndarray):
        names = table.dtype.names or ()
    elif isinstance(table, Mapping) or hasattr(table, "keys"):
        names = table.keys()
    else:
        names = getattr(table, "column_names", None) or getattr(table, "columns", ())
    return [name for name in names if isinstance(name, str)]


def _in_order(hour: Hour, headings: Sequence[str]) -> list[str]:
    """Headings are spelt as in a scenario file. Those that name nothing are passed over, unless all are such."""
    labels = _labels_by_key(hour)
    found: dict[str, str] = {}
    for heading in headings:
        label, *others = labels.get(name_key(heading), [""])
        if others:
            cause = f"several generators have this name: choose among {', '.join([label, *others])}"
            raise InputError("scenarios", cause, f"column {heading}")
        if label in found:
            raise InputError("scenarios", f'it gives {label} again, after "{found[label]}"', f"column {heading}")
        found |= {label: heading} if label else {}
    if hour.inputs and not found and not any(_mentions(heading, labels) for heading in headings):
        warnings.warn(f"no heading names an input, so the columns count as {', '.join(hour.inputs[:5])}", stacklevel=4)
        return list(headings)
    if missing := [label for label in hour.inputs if label not in found]:
        raise InputError("scenarios", f"no column gives {', '.join(missing[:5])}; they have {', '.join(headings[:5])}")
    return [found[label] for label in hour.inputs]


def _labels_by_key(hour: Hour) -> dict[str, list[str]]:
    generators, labels = generator_labels(hour.case), dict[str, list[str]]()
    for name, label in zip(generators.names, generators.labels, strict=True):
        if name:
            labels.setdefault(name_key(name), []).append(label)
    for row in hour.farm_rows:
        if not generators.names[row]:
            labels.setdefault(name_key(farm_name(hour.case, row)), []).append(generators.labels[row])
    return labels | {name_key(label): [label] for label in (*generators.labels, *hour.inputs)}


def _mentions(heading: str, keys: Container[str]) -> bool:
    """Whether some of a heading's words are a name, as in `South (kW)`. Such a column is not taken by its position."""
    words = re.findall(r"[^\W_]+", heading)[:12]
    return any(name_key(" ".join(words[start:stop])) in keys for start, stop in combinations(range(len(words) + 1), 2))
