"""A result's arrays as data frames, headed as the tables of `pima export` are."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike

from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.market.labels import branch_labels, bus_labels, generator_labels

SCENARIO_COLUMNS = (
    "method", "cost", "energy_price", "shed_mw", "curtailed_mw", "overload_mw", "shortage_mw", "ramp_excess_mw",
    "congestion_rent", "loss_surplus", "reserve_payment", "revenue_surplus", "recovery_shortfall", "make_whole",
    "duality_gap", "price_choice", "dispatch_choice",
)  # fmt: skip
_BY_ELEMENT = {
    **dict.fromkeys(("lmp", "congestion", "losses", "shed"), bus_labels),
    "dispatch": generator_labels,
    **dict.fromkeys(("flows", "overloads"), branch_labels),
}


def frame_of(hour: Hour, member: Callable[[str], Any], table: str, elements: ArrayLike | None) -> pandas.DataFrame:
    """`member` gives the result's property or method of a name."""
    reserves = [f"reserve_{each.name}" for each in hour.rules.reserves]
    interfaces = [f"interface_{each.name}" for each in hour.rules.interfaces]
    headings = {
        **dict.fromkeys(("reserve_prices", "shortages"), reserves),
        **dict.fromkeys(("interface_flows", "interface_overloads"), interfaces),
        "battery_output": list(hour.batteries.name if hour.batteries else ()),
    }
    if table in _BY_ELEMENT:
        labels = _BY_ELEMENT[table](hour.case)
        rows = np.arange(len(labels.labels)) if elements is None else labels.rows(elements)
        frame = pandas.DataFrame(member(table)(rows), columns=[labels.labels[row] for row in rows])
        return frame.rename_axis("scenario")
    if table == "scenarios":
        frame = pandas.DataFrame({name: member(name) for name in SCENARIO_COLUMNS})
    elif table == "inputs":
        frame = pandas.DataFrame(member("inputs"), columns=hour.inputs)
    elif table in headings:
        frame = pandas.DataFrame(member(table)(), columns=headings[table])
    else:
        raise InputError(
            "table", f'"{table}" is not one of {", ".join(["scenarios", "inputs", *_BY_ELEMENT, *headings])}'
        )
    chosen = list(frame.columns) if elements is None else np.atleast_1d(np.asarray(elements)).tolist()
    if unknown := [name for name in chosen if name not in frame.columns]:
        raise InputError("elements", f'"{unknown[0]}" is not one of {", ".join(frame.columns)}')
    return frame[chosen].rename_axis("scenario")
