"""One solved DC-OPF, as JSON and as text, for `pima solve`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.explanation.parts import against_load, against_reference
from pima_core.market.prices import TIE
from pima_core.market.result import ROUNDING_MW, Result
from pima_services.cli.printing import aligned, figure

_ROWS_SHOWN = 10


class BindingLimit(NamedTuple):
    label: str
    name: str
    flow: float  # MW; after its outage, if it has one
    limit: float  # MW, on the side that binds
    shadow_price: float  # $/MWh


class Overload(NamedTuple):
    label: str
    name: str
    mw: float


def solution_document(result: Result) -> dict[str, object]:
    case = result.hour.case
    document: dict[str, object] = {
        "status": "optimal",
        "objective": float(result.cost[0]),
        "lmp": _by_bus(result, result.lmp()[0]),
        "dispatch": result.dispatch()[0].tolist(),
        "flow": result.flows()[0].tolist(),
    }
    if result.hour.dc_lines:
        document["dc_flow"] = result.dc_flows()[0].tolist()
    for key, names in (("generator_names", case.generators.name), ("branch_names", case.branches.name)):
        if any(names):
            document[key] = names
    return document | (_market_document(result) if result.hour.market else {})


def solution_summary(result: Result, by_load: bool) -> Iterator[tuple[str, str]]:
    buses, lmp, islands = result.hour.case.buses, result.lmp()[0], len(result.hour.network.reference)
    extremes = [int(np.nanargmin(lmp)), int(np.nanargmax(lmp))]
    lowest, highest = (f"{figure(lmp[row])} (bus {buses.labels[row]})" for row in extremes)
    yield "Status", "optimal, certified"
    yield "Objective", f"{figure(result.cost[0], 4)} $/h"
    yield "Load", f"{figure(buses.load.sum())} MW" + (f" in {islands:,} islands" if islands > 1 else "")
    yield "LMP", f"{lowest} to {highest} $/MWh"
    if result.hour.market:
        yield from _market_summary(result, extremes, by_load)
    else:
        yield "Congestion", _binding_lines(result)


def _market_document(result: Result) -> dict[str, object]:
    market = result.hour.rules
    interfaces = zip(market.interfaces, result.interface_flows()[0].tolist(), strict=True)
    reserves = zip(market.reserves, result.reserve_prices()[0].tolist(), result.shortages()[0].tolist(), strict=True)
    return {
        **{part: _by_bus(result, prices) for part, prices in against_reference(result)._asdict().items()},
        "loss_mw": _lost_mw(result),
        "binding": [limit._asdict() for limit in _binding_limits(result)],
        "overloads": {overload.label: overload.mw for overload in _overloads(result)},
        "interfaces": {interface.name: flow for interface, flow in interfaces},
        "reserves": {each.name: {"price": price, "shortage_mw": short} for each, price, short in reserves},
    }


def _market_summary(result: Result, extremes: list[int], by_load: bool) -> Iterator[tuple[str, str]]:
    market, labels = result.hour.rules, result.hour.case.buses.labels
    parts = against_load(result) if by_load else against_reference(result)
    energy = "the load-weighted price" if by_load else "the price at the reference bus"
    splits = [(f"bus {labels[row]}", *(part[row] for part in parts)) for row in dict.fromkeys(extremes)]
    yield "LMP parts", _table(("$/MWh at", *parts._fields), splits) + f"\nEnergy is {energy}."
    if market.losses:
        yield "Losses", f"{figure(_lost_mw(result))} MW"
    limits = [limit[1:] for limit in _binding_limits(result)]
    yield "Congestion", _table(("limit", "MW", "limit MW", "shadow price $/MWh"), limits)
    if market.overload:
        yield "Overloads", _table(("element", "MW"), [overload[1:] for overload in _overloads(result)])
    if market.interfaces:
        flows = zip(market.interfaces, result.interface_flows()[0], strict=True)
        rows = [(each.name, flow, each.min_mw, each.max_mw) for each, flow in flows]
        yield "Interfaces", _table(("name", "MW", "min", "max"), rows)
    if market.reserves:
        found = zip(market.reserves, result.shortages()[0], result.reserve_prices()[0], strict=True)
        rows = [(each.name, each.mw, short, price) for each, short, price in found]
        yield "Reserves", _table(("name", "required MW", "short MW", "price $/MWh"), rows)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str | float]]) -> str:
    cells = [[cell if isinstance(cell, str) else _figure(cell) for cell in row] for row in rows]
    return aligned([headings, *cells], most=_ROWS_SHOWN) if rows else "none"


def _figure(value: float) -> str:
    return "none" if np.isinf(value) else figure(value)


def _by_bus(result: Result, prices: Floats) -> dict[str, float]:
    return dict(zip(result.hour.case.buses.labels, prices.tolist(), strict=True))


def _lost_mw(result: Result) -> float:
    """What the linearised losses come to at this dispatch."""
    hour, offers = result.hour, result.hour.injections
    net = offers.placement[:, : offers.shed.start] @ result.outputs()[0] - offers.fixed_load
    return float(hour.losses.factor @ net - hour.losses.total.sum())


def _binding_limits(result: Result) -> list[BindingLimit]:
    """Those on branches and interfaces, the dearest first."""
    limits, numbers, price = result.hour.limits, result.binding.index.astype(np.int64), result.binding.value
    chosen = np.flatnonzero((np.abs(price) > TIE) & (limits.element(numbers) < limits.reserves.start))
    chosen = chosen[np.argsort(-np.abs(price[chosen]), kind="stable")]
    numbers, price = numbers[chosen], price[chosen]
    lower, upper = limits.bounds(numbers)
    columns = numbers, limits.flow_weights(numbers) @ result.flows()[0], np.where(price > 0, upper, lower), abs(price)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [BindingLimit(limits.label(number), limits.name(number), *figures) for number, *figures in rows]


def _overloads(result: Result) -> list[Overload]:
    limits, mw = result.hour.limits, np.concatenate([result.overloads()[0], result.interface_overloads()[0]])
    largest_first = np.argsort(-mw, kind="stable")[: np.count_nonzero(mw > ROUNDING_MW)].tolist()
    return [Overload(limits.label(element), limits.name(element), float(mw[element])) for element in largest_first]


def _binding_lines(result: Result) -> str:
    branches, labels, flows = result.hour.case.branches, result.hour.case.buses.labels, result.flows()[0]
    binding = sorted(zip(abs(result.binding.value), result.binding.index, strict=True), key=lambda each: -each[0])
    rows = [
        (
            f"branch_{row + 1}",
            f"{labels[branches.from_bus[row]]} to {labels[branches.to_bus[row]]}",
            figure(flows[row]),
            figure(price),
        )
        for price, row in binding
        if price > TIE
    ]
    heading = ("branch", "buses", "MW", "shadow price $/MWh")
    return aligned([heading, *rows], text_columns=2, most=_ROWS_SHOWN) if rows else "none"
