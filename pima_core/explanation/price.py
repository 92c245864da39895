"""Why one bus has its price in one scenario, and what would move it."""

import math
from dataclasses import dataclass

import numpy as np

from pima_core.errors import InfeasibleError, InputError
from pima_core.explanation.sensitivity import Neighbourhood, Response
from pima_core.market.hour import Hour
from pima_core.market.result import Result

_SAME_PRICE = 1e-5  # $/MWh: the certificate's tolerance


@dataclass(frozen=True)
class LineShare:
    """One term of the congestion component in equation (5)."""

    branch: str
    from_bus: int
    to_bus: int
    limit: str  # "rating" or "angle"
    flow_mw: float
    shadow_price: float  # $/MWh; positive where the flow binds from -> to
    ptdf: float  # MW on the branch per MW sent from the bus to the reference
    share: float  # $/MWh: -shadow_price · ptdf


@dataclass(frozen=True)
class MarginalUnit:
    """Something strictly between its limits, whose marginal cost is therefore the price that it is paid."""

    element: str  # gen_<row>, dcline_<row>, or bus_<number> for shed load
    kind: str  # "unit", "farm", "dc line" or "shed"
    name: str
    bus: int
    output_mw: float
    marginal_cost: float  # $/MWh
    next_mw: float  # its part in serving one more MW at the explained bus; NaN if that cannot be served


@dataclass(frozen=True)
class Sensitivity:
    """The price's one-sided derivatives by one input, in $/MWh per MW. NaN where no dispatch can follow.

    With t MW more, the price changes by jump_up + t · slope_up; with t MW less, by jump_down - t · slope_down.
    """

    input: str
    name: str
    mw: float
    slope_up: float
    slope_down: float
    jump_up: float
    jump_down: float


@dataclass(frozen=True)
class Explanation:
    """lmp = energy + congestion, and congestion is the sum of the lines' shares."""

    bus: int
    lmp: float
    energy: float
    congestion: float
    reference_bus: int
    price_range: tuple[float, float]  # all prices that support the same dispatch; one value unless it is degenerate
    lines: tuple[LineShare, ...]  # by falling size of share
    marginal_units: tuple[MarginalUnit, ...]  # by falling size of next_mw
    sensitivities: tuple[Sensitivity, ...]  # in the order of the hour's inputs


def explain_price(result: Result, bus_number: int) -> Explanation:
    """Explain the LMP at one bus in a result of one scenario."""
    hour = result.hour
    bus = _bus_row(hour, bus_number)
    if not result.feasible[0]:
        raise InfeasibleError("this scenario has no feasible dispatch, so it has no prices")
    island, lmp = hour.network.island[bus], float(result.lmp(bus)[0, 0])
    near = Neighbourhood.of(result)
    below, above = (_unless_noise(leeway) for leeway in near.price_leeway(bus))
    return Explanation(
        bus=bus_number,
        lmp=lmp,
        energy=float(result.island_prices[0, island]),
        congestion=float(result.congestion(bus)[0, 0]),
        reference_bus=int(hour.case.buses.number[hour.network.reference[island]]),
        price_range=(lmp - below, lmp + above),
        lines=tuple(sorted(_line_shares(result, bus), key=lambda line: -abs(line.share))),
        marginal_units=tuple(sorted(_marginal_units(near, bus), key=lambda unit: -abs(unit.next_mw))),
        sensitivities=tuple(_sensitivity(near, bus, position) for position in range(len(hour.inputs))),
    )


def _bus_row(hour: Hour, number: int) -> int:
    numbers = hour.case.buses.number.tolist()
    if number not in numbers:
        raise InputError(hour.case.source, f"there is no bus {number}")
    row: int = numbers.index(number)
    if not hour.case.buses.in_service[row]:
        raise InputError(hour.case.source, f"bus {number} is isolated (type 4), so it has no price")
    return row


def _line_shares(result: Result, bus: int) -> list[LineShare]:
    network, branches, numbers = result.hour.network, result.hour.case.branches, result.hour.case.buses.number
    rows = result.binding.index.astype(np.int64)
    columns = zip(rows, result.binding.value, network.ptdf_rows(rows)[:, bus], result.flows(rows)[0], strict=True)
    shares = []
    for row, shadow_price, ptdf, flow in columns:
        if shadow_price and network.island[branches.from_bus[row]] == network.island[bus]:
            limit = network.upper[row] if shadow_price > 0 else -network.lower[row]
            shares.append(
                LineShare(
                    branch=f"branch_{row + 1}",
                    from_bus=int(numbers[branches.from_bus[row]]),
                    to_bus=int(numbers[branches.to_bus[row]]),
                    limit="rating" if limit == branches.rating[row] else "angle",
                    flow_mw=float(flow),
                    shadow_price=float(shadow_price),
                    ptdf=float(ptdf),
                    share=float(-shadow_price * ptdf),
                )
            )
    return shares


def _marginal_units(near: Neighbourhood, bus: int) -> list[MarginalUnit]:
    hour, offers = near.result.hour, near.result.hour.injections
    response, buses = near.to_load(bus), offers.bus
    next_mw = response.output if response else np.full(len(offers), np.nan)
    between = ~(near.at_lower | near.at_upper)[: len(offers)]
    nearby = (hour.network.island[buses] == hour.network.island[bus]) | bool(len(hour.dc_line_rows))
    elements = _elements(hour)
    pieces: dict[str, list[int]] = {}
    for injection, (element, _, _) in enumerate(elements):
        pieces.setdefault(element, []).append(injection)
    return [
        MarginalUnit(
            *elements[injection],
            bus=int(hour.case.buses.number[buses[injection]]),
            output_mw=float(near.output[pieces[elements[injection][0]]].sum()),
            marginal_cost=float(offers.linear[injection] + near.curvature[injection] * near.output[injection]),
            next_mw=float(next_mw[injection]),
        )
        for injection in np.flatnonzero(between & nearby).tolist()
    ]


def _elements(hour: Hour) -> list[tuple[str, str, str]]:
    """The element, its kind and its name, for each injection."""
    case, offers = hour.case, hour.injections

    def generators(which: slice, kind: str) -> list[tuple[str, str, str]]:
        return [(f"gen_{row + 1}", kind, case.generators.name[row]) for row in offers.generator[which]]

    return [
        *generators(offers.units, "unit"),
        *generators(offers.pieces, "unit"),
        *((f"dcline_{row + 1}", "dc line", "") for row in offers.dc_line[offers.dc_lines]),
        *generators(offers.farms, "farm"),
        *((f"load_{area}", "load", "") for area in hour.load_areas),
        *((f"bus_{case.buses.number[row]}", "shed", case.buses.name[row]) for row in offers.bus[offers.shed]),
    ]


def _sensitivity(near: Neighbourhood, bus: int, position: int) -> Sensitivity:
    hour, mw = near.result.hour, float(near.result.inputs[0, position])
    name = hour.case.generators.name[hour.farm_rows[position]] if position < len(hour.farm_rows) else ""
    jump_up, rise = _at_bus(near.to_input(position, +1), bus)
    jump_down, fall = _at_bus(near.to_input(position, -1), bus)
    return Sensitivity(hour.inputs[position], name, mw, rise, 0.0 - fall, jump_up, jump_down)


def _at_bus(response: Response | None, bus: int) -> tuple[float, float]:
    if response is None:
        return math.nan, math.nan
    return _unless_noise(response.jump[bus]), float(response.slope[bus])


def _unless_noise(price: float) -> float:
    return float(price) if abs(price) > _SAME_PRICE else 0.0
