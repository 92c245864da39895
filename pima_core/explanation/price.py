"""Why one bus has its price in one scenario, and what would move it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pima_core.errors import InfeasibleError, InputError
from pima_core.explanation.parts import against_load, island_means
from pima_core.explanation.sensitivity import Neighbourhood, Response
from pima_core.explanation.touching import relaxations
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.optimization.infeasibility import why_infeasible

_SAME_PRICE = 1e-5  # $/MWh: the certificate's tolerance


@dataclass(frozen=True)
class LineShare:
    """One term of the congestion component in equation (5)."""

    branch: str  # or interface_<name>
    from_bus: int | None  # None for an interface
    to_bus: int | None
    limit: str  # "rating", "angle", "interface", or "emergency" for one after an outage
    flow_mw: float  # after the outage, if there is one
    shadow_price: float  # $/MWh; positive where the flow binds from -> to
    ptdf: float  # MW on the branch per MW sent from the bus to the reference
    share: float  # $/MWh: -shadow_price · ptdf
    label: str  # branch_17_after_branch_20
    name: str  # this line, for the loss of that one
    overload_mw: float
    load_weighted_ptdf: float  # per MW sent from the bus to the island's load
    load_weighted_share: float  # $/MWh: -shadow_price · load_weighted_ptdf


@dataclass(frozen=True)
class LoadWeighted:
    """The parts of the LMP in $/MWh, when energy is the island's load-weighted price."""

    energy: float
    losses: float
    congestion: float


@dataclass(frozen=True)
class ReservePrice:
    name: str
    required_mw: float
    price: float  # $/MWh
    shortage_mw: float
    down: bool = False


@dataclass(frozen=True)
class MarginalUnit:
    """Something strictly between its limits, whose marginal cost is therefore the price that it is paid."""

    element: str  # gen_<row>, dcline_<row>, battery_<name>, bus_<number> for shed load, or a limit's element
    kind: str  # "unit", "farm", "dc line", "battery", "shed", "overload" or "shortage"
    name: str
    bus: int | None  # None for an overload or a shortage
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
    """lmp = energy + losses + congestion, and congestion is the sum of the lines' shares.

    Those are against the reference bus. `load_weighted` has the same against the load.
    """

    bus: int
    lmp: float
    energy: float
    congestion: float
    reference_bus: int
    price_range: tuple[float, float]  # all prices that support the same dispatch; one value unless it is degenerate
    lines: tuple[LineShare, ...]  # by falling size of share
    marginal_units: tuple[MarginalUnit, ...]  # by falling size of next_mw
    sensitivities: tuple[Sensitivity, ...]  # in the order of the hour's inputs, without the status of quick-start units
    losses: float
    loss_factor: float  # MW lost per MW sent from the bus to the reference
    reserves: tuple[ReservePrice, ...]
    load_weighted: LoadWeighted


def explain_price(result: Result, bus_number: int) -> Explanation:
    """Explain the LMP at one bus in a result of one scenario."""
    hour = result.hour
    bus = _bus_row(hour, bus_number)
    if result.method[0] == "infeasible":
        cause = why_infeasible(hour, result.inputs[0])
        raise InfeasibleError(f"this scenario has no feasible dispatch, so it has no prices: {cause}")
    if not result.feasible[0]:
        raise InfeasibleError("this scenario has no certified answer, so it has no prices")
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
        sensitivities=tuple(_sensitivity(near, bus, position) for position in range(hour.input_columns.status.start)),
        losses=float(result.losses(bus)[0, 0]),
        loss_factor=float(hour.losses.factor[bus]),
        reserves=tuple(_reserves(result)),
        load_weighted=LoadWeighted(*(float(part[bus]) for part in against_load(result))),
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
    hour, limits, relaxed = result.hour, result.hour.limits, relaxations(result)
    numbers = result.binding.index.astype(np.int64)
    weights, island_of_branch = limits.flow_weights(numbers), hour.network.island[hour.case.branches.from_bus]
    in_island = abs(weights) @ (island_of_branch == hour.network.island[bus]) > 0  # never so for a reserve
    flows, rows = weights @ result.flows()[0], limits.ptdf_rows(numbers)
    ptdfs, to_load = rows[:, bus], (rows - island_means(hour, rows))[:, bus]
    shares = []
    for at in np.flatnonzero(in_island & (result.binding.value != 0)):
        number, element, shadow_price = int(numbers[at]), int(limits.element(numbers[at])), result.binding.value[at]
        is_branch = element < limits.branches.stop
        ends = hour.case.buses.number[hour.network.ends[element]].tolist() if is_branch else [None, None]
        shares.append(
            LineShare(
                branch=limits.label(element),
                from_bus=ends[0],
                to_bus=ends[1],
                limit=_kind_of_limit(hour, number, shadow_price),
                flow_mw=float(flows[at]),
                shadow_price=float(shadow_price),
                ptdf=float(ptdfs[at]),
                share=float(-shadow_price * ptdfs[at]),
                label=limits.label(number),
                name=limits.name(number),
                overload_mw=float(relaxed[element]),
                load_weighted_ptdf=float(to_load[at]),
                load_weighted_share=float(-shadow_price * to_load[at]),
            )
        )
    return shares


def _kind_of_limit(hour: Hour, number: int, shadow_price: float) -> str:
    if number >= hour.limits.branches.stop:
        return "interface" if number < hour.limits.elements else "emergency"
    bound = hour.network.upper[number] if shadow_price > 0 else -hour.network.lower[number]
    return "rating" if bound == hour.case.branches.rating[number] else "angle"


def _reserves(result: Result) -> Iterator[ReservePrice]:
    for reserve, price, short in zip(
        result.hour.rules.reserves, *result.reserve_prices(), *result.shortages(), strict=True
    ):
        yield ReservePrice(reserve.name, reserve.mw, float(price), float(short), reserve.down)


def _marginal_units(near: Neighbourhood, bus: int) -> list[MarginalUnit]:
    hour, offers = near.result.hour, near.result.hour.injections
    response, buses = near.to_load(bus), offers.bus
    next_mw = response.change if response else np.full(len(near.margin), np.nan)
    between, linear = ~(near.at_lower | near.at_upper), offers.offers(near.result.inputs[0]).linear
    nearby = (hour.network.island[buses] == hour.network.island[bus]) | bool(len(hour.dc_line_rows) or hour.market)
    elements = _elements(hour)
    pieces: dict[str, list[int]] = {}
    for injection, (element, _, _) in enumerate(elements):
        pieces.setdefault(element, []).append(injection)
    units = [
        MarginalUnit(
            *elements[injection],
            bus=int(hour.case.buses.number[buses[injection]]),
            output_mw=float(near.output[pieces[elements[injection][0]]].sum()),
            marginal_cost=float(linear[injection] + near.curvature[injection] * near.output[injection]),
            next_mw=float(next_mw[injection]),
        )
        for injection in np.flatnonzero(between[: len(offers)] & nearby).tolist()
    ]
    relaxed = relaxations(near.result)
    for variable, (number, _, _, price) in enumerate(near.steps, start=len(offers)):
        if between[variable]:
            kind = "overload" if number < hour.limits.reserves.start else "shortage"
            numbers = float(relaxed[number]), price, float(next_mw[variable])
            units.append(MarginalUnit(hour.limits.label(number), kind, "", None, *numbers))
    return units


def _elements(hour: Hour) -> list[tuple[str, str, str]]:
    """The element, its kind and its name, for each injection."""
    case, offers = hour.case, hour.injections
    batteries = [hour.batteries.name[owner] for owner in hour.batteries.owner] if hour.batteries else []

    def generators(which: slice, kind: str) -> list[tuple[str, str, str]]:
        return [(f"gen_{row + 1}", kind, case.generators.name[row]) for row in offers.generator[which]]

    return [
        *generators(offers.units, "unit"),
        *generators(offers.pieces, "unit"),
        *((f"dcline_{row + 1}", "dc line", "") for row in offers.dc_line[offers.dc_lines]),
        *((f"battery_{name}", "battery", "") for name in batteries),
        *generators(offers.farms, "farm"),
        *((f"load_{area}", "load", "") for area in hour.load_areas),
        *((f"bus_{case.buses.number[row]}", "shed", case.buses.name[row]) for row in offers.bus[offers.shed]),
    ]


def _sensitivity(near: Neighbourhood, bus: int, position: int) -> Sensitivity:
    hour, mw = near.result.hour, float(near.result.inputs[0, position])
    _, is_generator, row = hour.inputs[position].partition("gen_")
    name = (
        hour.case.generators.name[int(row) - 1] if is_generator and position < hour.input_columns.charges.start else ""
    )
    jump_up, rise = _at_bus(near.to_input(position, +1), bus)
    jump_down, fall = _at_bus(near.to_input(position, -1), bus)
    return Sensitivity(hour.inputs[position], name, mw, rise, 0.0 - fall, jump_up, jump_down)


def _at_bus(response: Response | None, bus: int) -> tuple[float, float]:
    if response is None:
        return math.nan, math.nan
    return _unless_noise(response.jump[bus]), float(response.slope[bus])


def _unless_noise(price: float) -> float:
    return float(price) if abs(price) > _SAME_PRICE else 0.0
