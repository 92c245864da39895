"""What is looked at to tell how two runs' inputs differ: the kinds of element, their traits, and the market's rules."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pima_core.analysis.pairing import NEW, earlier_rows
from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_services.report.figures import significant
from pima_services.report.links import branch_key, interface_key
from pima_services.report.names import Names

Place = dict[str, str | int]  # the choice that shows an element on the map; empty if it is not there


class Trait(NamedTuple):
    name: str
    unit: str | None  # None for whether the element is in service
    of: Callable[[Hour], ArrayLike]  # a value for each element: inf for none, NaN for not known


class Rule(NamedTuple):
    text: str
    members: Hashable = None  # what else must agree


@dataclass(frozen=True)
class Kind:
    noun: tuple[str, str]  # one, and many
    keys: Callable[[Hour], Sequence[Hashable]]  # what makes each element the same one in another run
    label: Callable[[Names, Hour, int], str]
    place: Callable[[Hour, int], Place]
    traits: tuple[Trait, ...]  # the first is its size

    def earlier_rows(self, hour: Hour, earlier: Hour) -> Ints:
        """Each element's row in `earlier`, or NEW. Those of one key, as parallel lines are, pair off in order."""
        known = {key: row for row, key in enumerate(_numbered(self.keys(earlier)))}
        return np.array([known.get(key, NEW) for key in _numbered(self.keys(hour))], dtype=np.int64)

    def size(self, hour: Hour, row: int) -> str:
        """For the end of a sentence: " (rating 240 MW)"."""
        name, unit, of = self.traits[0]
        value = np.asarray(of(hour), dtype=float)[row]
        return f" ({name} {significant(value)} {unit})" if np.isfinite(value) else ""


class _Generators(Kind):
    def earlier_rows(self, hour: Hour, earlier: Hour) -> Ints:
        """As `--like` pairs them."""
        return earlier_rows(hour.case, earlier.case)


def rules_of(hour: Hour) -> dict[str, Rule]:
    """By what a reader calls them."""
    rules, watched = hour.rules, hour.rules.watched if hour.rules.outages else ()
    ends = _ends(hour.case.buses.number, hour.case.branches.from_bus, hour.case.branches.to_bus)
    outages = frozenset(tuple(ends[row] for row in outage) for outage in rules.outages)
    fast_start = ", ".join(rules.fast_start_fuels)
    if fast_start and np.isfinite(rules.fast_start_max_mw):
        fast_start += f" up to {significant(rules.fast_start_max_mw)} MW"
    return {
        "Outages to withstand": Rule(f"{len(rules.outages):,}", outages),
        "Branches watched after an outage": Rule(f"{len(watched):,}", frozenset(ends[row] for row in watched)),
        "Factor on emergency ratings": Rule(significant(rules.rating_factor)),
        "Price of overloads": Rule(_prices(price for _, price in rules.overload) or "hard limits", rules.overload),
        "Fast-start units": Rule(fast_start or "none"),
        "Losses": Rule("counted" if rules.losses else "not counted"),
        "Ramp limits": Rule(f"an excess at {_prices([hour.ramps.price])}" if hour.ramps else "none"),
        "DC lines": Rule("dispatched" if hour.dc_lines else "not dispatched"),
        "Penalty for shedding": Rule("no shedding" if hour.shed_penalty is None else _prices([hour.shed_penalty])),
        "Penalty for curtailment": Rule(_prices([hour.curtail_penalty])),
    }


def _prices(prices: Iterable[float]) -> str:
    listed = " / ".join(map(significant, prices))
    return listed and f"{listed} $/MWh"


def _numbered(keys: Sequence[Hashable]) -> list[tuple[Hashable, int]]:
    seen, numbered = Counter[Hashable](), []
    for key in keys:
        numbered.append((key, seen[key]))
        seen[key] += 1
    return numbered


def _ends(numbers: Ints, start: Ints, end: Ints) -> list[tuple[int, int]]:
    return list(zip(numbers[start].tolist(), numbers[end].tolist(), strict=True))


def _at_bus(hour: Hour, bus: int) -> Place:
    return {"bus": int(hour.case.buses.number[bus])}


def _generator_label(names: Names, hour: Hour, row: int) -> str:
    generators = hour.case.generators
    return names.generator(row + 1, generators.name[row], int(hour.case.buses.number[generators.bus[row]]))


def _linear_cost(hour: Hour) -> Floats:
    """Of a cost in pieces, the mean of their slopes."""
    costs = hour.case.generators.costs
    return np.add.reduceat(costs.slope, costs.first_line[:-1]) / np.diff(costs.first_line)


def _of_batteries(field: str) -> Callable[[Hour], ArrayLike]:
    return lambda hour: getattr(hour.batteries, field)


def _stated_price(field: str) -> Callable[[Hour], ArrayLike]:
    """A bid that comes from the day-ahead schedule is a result of a change, and not one that the user made."""
    return lambda hour: (
        np.where(hour.batteries.is_planned, np.nan, getattr(hour.batteries, field)) if hour.batteries else []
    )


def _battery_keys(hour: Hour) -> list[tuple[str, int]]:
    batteries = hour.batteries
    return list(zip(batteries.name, hour.case.buses.number[batteries.bus].tolist(), strict=True)) if batteries else []


def _battery_label(names: Names, hour: Hour, row: int) -> str:
    name, bus = _battery_keys(hour)[row]
    return f"battery {name} at {names.bus(bus)}"


def _emergency_rating(hour: Hour) -> Floats:
    """The case has 0 for a branch that has none of its own."""
    stated = hour.case.branches.emergency_rating
    return np.where(stated > 0, stated, np.inf)


def _no_load_cost(hour: Hour) -> Floats:
    generators = hour.case.generators
    return _own(hour, generators.costs.at(np.zeros(len(generators))))


def _own(hour: Hour, values: ArrayLike) -> Floats:
    """A trait of generators that the market overwrites for its fast-start units."""
    own = np.array(values, dtype=float)
    own[list(hour.fast_start_rows)] = np.nan
    return own


BRANCHES = Kind(
    noun=("branch", "branches"),
    keys=lambda hour: _ends(hour.case.buses.number, hour.case.branches.from_bus, hour.case.branches.to_bus),
    label=Names.branch,
    place=lambda _, row: {"line": branch_key(row)},
    traits=(
        Trait("rating", "MW", lambda hour: hour.case.branches.rating),
        Trait("status", None, lambda hour: hour.case.branches.in_service),
        Trait("emergency rating", "MW", _emergency_rating),
        Trait("reactance", "per unit", lambda hour: hour.case.branches.reactance),
        Trait("resistance", "per unit", lambda hour: hour.case.branches.resistance),
        Trait("tap ratio", "", lambda hour: hour.case.branches.tap),
        Trait("phase shift", "degrees", lambda hour: hour.case.branches.shift),
        Trait("least angle", "degrees", lambda hour: hour.case.branches.min_angle),
        Trait("greatest angle", "degrees", lambda hour: hour.case.branches.max_angle),
    ),
)
KINDS = (
    BRANCHES,
    _Generators(
        noun=("generator", "generators"),
        keys=lambda hour: hour.case.generators.name,
        label=_generator_label,
        place=lambda hour, row: _at_bus(hour, hour.case.generators.bus[row]),
        traits=(
            Trait("greatest output", "MW", lambda hour: hour.case.generators.max_mw),
            Trait("least output", "MW", lambda hour: _own(hour, hour.case.generators.min_mw)),
            Trait("status", None, lambda hour: _own(hour, hour.case.generators.in_service)),
            Trait("bus", "", lambda hour: hour.case.buses.number[hour.case.generators.bus]),
            Trait("linear cost", "$/MWh", _linear_cost),
            Trait("quadratic cost", "$/MW²h", lambda hour: hour.case.generators.costs.quadratic),
            Trait("no-load cost", "$/h", _no_load_cost),
            Trait("ramp", "MW in 30 minutes", lambda hour: hour.case.generators.ramp_30),
        ),
    ),
    Kind(
        noun=("bus", "buses"),
        keys=lambda hour: hour.case.buses.number.tolist(),
        label=lambda names, hour, row: names.bus(int(hour.case.buses.number[row])),
        place=_at_bus,
        traits=(
            Trait("load", "MW", lambda hour: hour.case.buses.load),
            Trait("status", None, lambda hour: hour.case.buses.in_service),
        ),
    ),
    Kind(
        noun=("battery", "batteries"),
        keys=_battery_keys,
        label=_battery_label,
        place=lambda hour, row: {"bus": _battery_keys(hour)[row][1]},
        traits=(
            Trait("power", "MW", _of_batteries("mw")),
            Trait("capacity", "MWh", _of_batteries("mwh")),
            Trait("efficiency of charging", "", _of_batteries("charge_efficiency")),
            Trait("efficiency of discharging", "", _of_batteries("discharge_efficiency")),
            Trait("bid", "$/MWh", _stated_price("bid")),
            Trait("offer", "$/MWh", _stated_price("offer")),
        ),
    ),
    Kind(
        noun=("DC line", "DC lines"),
        keys=lambda hour: _ends(hour.case.buses.number, hour.case.dc_lines.from_bus, hour.case.dc_lines.to_bus),
        label=lambda _names, _hour, row: f"DC line {row + 1}",
        place=lambda hour, row: _at_bus(hour, hour.case.dc_lines.from_bus[row]),
        traits=(
            Trait("greatest flow", "MW", lambda hour: hour.case.dc_lines.max_mw),
            Trait("least flow", "MW", lambda hour: hour.case.dc_lines.min_mw),
            Trait("status", None, lambda hour: hour.case.dc_lines.in_service),
        ),
    ),
    Kind(
        noun=("interface", "interfaces"),
        keys=lambda hour: [each.name for each in hour.rules.interfaces],
        label=lambda _, hour, row: f"interface {hour.rules.interfaces[row].name}",
        place=lambda hour, row: {"line": interface_key(hour.rules.interfaces[row].name)},
        traits=(
            Trait("greatest flow", "MW", lambda hour: [each.max_mw for each in hour.rules.interfaces]),
            Trait("least flow", "MW", lambda hour: [each.min_mw for each in hour.rules.interfaces]),
            Trait("number of branches", "", lambda hour: [len(each.branches) for each in hour.rules.interfaces]),
        ),
    ),
    Kind(
        noun=("reserve", "reserves"),
        keys=lambda hour: [each.name for each in hour.rules.reserves],
        label=lambda _, hour, row: f"reserve {hour.rules.reserves[row].name}",
        place=lambda _hour, _row: {},
        traits=(
            Trait("requirement", "MW", lambda hour: [each.mw for each in hour.rules.reserves]),
            Trait("time to deliver", "minutes", lambda hour: [each.minutes for each in hour.rules.reserves]),
        ),
    ),
)
