"""The table that says what the numbers in a part's lists stand for, so that parts can be read without pima."""

from collections.abc import Sequence

import pyarrow as pa

from pima_core.market.hour import Hour
from pima_core.results.codec import Cleared, interval_columns


def names_of(cleared: Sequence[Cleared]) -> pa.Table:
    """A row for each interval, `column` and `number` that occurs, with its `label`."""
    rows, counts = list[tuple[str, int, str]](), []
    for each in cleared:
        hour, before = each.result.hour, len(rows)
        rows += [("binding_branch", at + 1, hour.limits.label(at)) for at in each.result.binding.distinct()[0].tolist()]
        rows += [("marginal_injection", at + 1, _piece(hour, at)) for at in each.result.marginal.distinct()[0].tolist()]
        counts.append(len(rows) - before)
    columns = {"column": pa.string(), "number": pa.int32(), "label": pa.string()}
    named = {name: pa.array([row[at] for row in rows], kind) for at, (name, kind) in enumerate(columns.items())}
    return pa.table(interval_columns([each.interval for each in cleared], counts) | named)


def _piece(hour: Hour, number: int) -> str:
    """`gen_17`, `gen_17_piece_2`, `dcline_1`, `charging_<name>`, `load_7`, `shed_bus_5` or `relaxed_<limit>`."""
    injections = hour.injections
    if number >= len(injections):
        return f"relaxed_{hour.limits.label(number - len(injections))}"
    if number >= injections.shed.start:
        return f"shed_bus_{hour.case.buses.number[injections.bus[number]]}"
    if number >= injections.loads.start:
        return f"load_{hour.load_areas[number - injections.loads.start]}"
    if hour.batteries and injections.batteries.start <= number < injections.batteries.stop:
        piece, battery = divmod(number - injections.batteries.start, len(hour.batteries))
        levels = [
            f"{way}_{{}}_to_{level}" for way in ("charging", "discharging") for level in ("least", "plan", "most")
        ]
        return ["charging_{}", "discharging_{}", *levels][int(piece)].format(hour.batteries.name[battery])
    kind, owner = ("gen", injections.generator) if injections.generator[number] >= 0 else ("dcline", injections.dc_line)
    piece = 1 if number < injections.units.stop else int((owner[: number + 1] == owner[number]).sum())
    return f"{kind}_{owner[number] + 1}" + (f"_piece_{piece}" if piece > 1 else "")
