"""Scenarios as a caller holds them, to one array in the order of `hour.inputs`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.market.labels import generator_labels


def as_scenarios(hour: Hour, given: ArrayLike) -> Floats:
    """(scenarios, inputs). One scenario may come as a vector. Columns with headings are found by them, in any order."""
    table: Any = given  # of whichever library
    try:
        if headings := _headings(table):
            table = np.column_stack([np.asarray(table[heading]) for heading in _in_order(hour, headings)] or [[]])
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
    """Headings that name nothing in the case are passed over. If none names anything, their order counts."""
    inputs, generators = hour.inputs, generator_labels(hour.case)
    by_key = {
        name.strip().casefold(): label for name, label in zip(generators.names, generators.labels, strict=True) if name
    }
    by_key |= {label.casefold(): label for label in (*generators.labels, *inputs)}
    found: dict[str, str] = {}
    for heading in headings:
        if (label := by_key.get(heading.strip().casefold())) is None:
            continue
        if label in generators.labels and heading != label:
            label = generators.labels[generators.row(heading, "column")]  # refuses a name that several have
        if label in found:
            raise InputError("scenarios", f'it gives {label} again, after "{found[label]}"', f"column {heading}")
        found[label] = heading
    if not found and inputs:
        return list(headings)
    if missing := [label for label in inputs if label not in found]:
        raise InputError("scenarios", f"no column gives {', '.join(missing[:5])}; they have {', '.join(headings[:5])}")
    return [found[label] for label in inputs]
