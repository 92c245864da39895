"""A network's generators, storage units and links in one hour: their limits and their costs."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.formats.matpower.columns import POLYNOMIAL, PW_LINEAR
from pima_core.formats.matpower.costs import read_costs
from pima_core.formats.matpower.fields import Field
from pima_core.formats.pypsa.components import Components, View
from pima_core.formats.pypsa.storage import storage_curves
from pima_core.grid.case import Costs, DcLines, Generators
from pima_core.names import typed_key

_FUELS = {"wind": "wind", "solar": "solar", "ccgt": "gas", "ocgt": "gas"}  # by a part of the carrier's name


class _Offers(NamedTuple):
    min_mw: Floats
    max_mw: Floats
    costs: list[list[float]]  # rows as in MATPOWER's gencost

    def followed_by(self, other: "_Offers") -> "_Offers":
        return _Offers(
            np.append(self.min_mw, other.min_mw), np.append(self.max_mw, other.max_mw), self.costs + other.costs
        )

    def convex_costs(self) -> Costs:
        table = np.zeros((len(self.costs), max(map(len, self.costs), default=0)))
        for row, numbers in zip(table, self.costs, strict=True):
            row[: len(numbers)] = numbers
        return read_costs(Field(table), self.min_mw, self.max_mw)


def generators(view: View, *, with_storage: bool) -> Generators:
    """The generators, and then the storage units if they are to run for this hour alone."""
    units, storage = view["generators"], view["storage_units"]
    tables, offers, fuel = [units], _generator_offers(units), fuels(units)
    if with_storage:
        tables, fuel = [units, storage], fuel + ["storage"] * len(storage)
        offers = offers.followed_by(_storage_offers(storage))
    ramp_30 = np.zeros(len(fuel))
    ramp_30[: len(units)] = np.nan_to_num(hourly_ramp(units) / 2, posinf=0.0)
    return Generators(
        bus=np.concatenate([table.bus_rows("bus") for table in tables]),
        in_service=np.concatenate([units.active & ~must_be_off(units), *(table.active for table in tables[1:])]),
        min_mw=offers.min_mw,
        max_mw=offers.max_mw,
        ramp_30=ramp_30,
        costs=offers.convex_costs(),
        fuel=tuple(fuel),
        name=tuple(name for table in tables for name in table.names),
    )


def dc_lines(view: View) -> DcLines:
    links = view["links"]
    terms = zip(links.finite("marginal_cost_quadratic"), links.finite("marginal_cost"), strict=True)
    offers = _Offers(*_limits(links), [[POLYNOMIAL, 0, 0, 3, c2, c1, 0] for c2, c1 in terms])
    return DcLines(
        from_bus=links.bus_rows("bus0"),
        to_bus=links.bus_rows("bus1"),
        in_service=links.active,
        min_mw=offers.min_mw,
        max_mw=offers.max_mw,
        fixed_loss=np.zeros(len(links)),
        loss_share=1 - links.finite("efficiency"),
        costs=offers.convex_costs(),
        name=links.names,
        always_on=len(links) > 0,
    )


def hourly_ramp(units: Components) -> Floats:
    """MW an hour, by the tighter of the two limits; inf for none."""
    share = np.fmin(units.values("ramp_limit_up"), units.values("ramp_limit_down"))
    with np.errstate(invalid="ignore"):
        ramp = share * units.capacity("p_nom") * np.abs(units.finite("sign")) / units.view.hours_of_a_snapshot
    return np.where(np.isnan(ramp), np.inf, ramp)


def fuels(units: Components) -> list[str]:
    return units.view.once(("fuels",), lambda: [_fuel(typed_key(carrier)) for carrier in units.texts("carrier")])


def must_be_off(table: Components) -> Bools:
    """The committable units that cannot reach their minimum, as on an outage, or are set to 0 below it."""
    low, high, fixed = table.megawatts("p_min_pu"), table.megawatts("p_max_pu"), table.values("p_set")
    cannot_run = np.where(np.isnan(fixed), low > high, (fixed == 0) & ((low > 0) | (high < 0)))
    return table.switches("committable") & cannot_run


def _fuel(carrier: str) -> str:
    return next((fuel for part, fuel in _FUELS.items() if part in carrier), carrier)


def _limits(table: Components) -> tuple[Floats, Floats]:
    """A `p_set` fixes the power, as in PyPSA's optimisation."""
    low, high = (np.where(must_be_off(table), 0.0, table.megawatts(limit)) for limit in ("p_min_pu", "p_max_pu"))
    fixed = table.values("p_set")
    checked = ~table.switches("committable") | (len(table.view.shares) == 1)  # a mean may be of times on and off
    table.refuse(checked & (low > high), "its p_min_pu is above its p_max_pu")
    outside = (fixed < low - 1e-6) | (fixed > high + 1e-6)
    table.refuse(checked & outside, "its p_set, which fixes its power, is outside its limits")
    return np.where(np.isnan(fixed), low, fixed), np.where(np.isnan(fixed), high, fixed)


def _generator_offers(units: Components) -> _Offers:
    """The grid gets `sign` times PyPSA's p, which may thus be a demand, or be in kW."""
    sign, committable = units.finite("sign"), units.switches("committable")
    units.refuse(sign == 0, "its sign is 0")
    sign = np.where(sign == 0, 1.0, sign)
    (low, high), off = _limits(units), must_be_off(units)
    startup, shutdown, constant = (
        units.finite(f"{name}_cost") * committable for name in ("start_up", "shut_down", "stand_by")
    )
    constant[off] = 0.0
    quadratic, slope = units.finite("marginal_cost_quadratic") / sign**2, units.finite("marginal_cost") / sign
    costs = np.column_stack(
        [np.full(len(units), POLYNOMIAL), startup, shutdown, np.full(len(units), 3), quadratic, slope, constant]
    ).tolist()
    if (curves := units.curves.get("marginal_cost")) is not None:
        curved = units.curved("marginal_cost")
        units.refuse(
            curved & ((quadratic != 0) | (sign < 0)), "its cost is piecewise, with a quadratic term or a negative sign"
        )
        for row in np.flatnonzero(curved):
            share, price = curves[units.names[row]][["p_pu", "marginal_cost"]].dropna().to_numpy(float).T
            power = share * units.capacity("p_nom")[row]
            cost = constant[row] + np.concatenate([[0], np.cumsum(price[1:] * np.diff(power))])
            costs[row] = [
                PW_LINEAR,
                startup[row],
                shutdown[row],
                len(power),
                *np.column_stack([power * sign[row], cost]).flat,
            ]
            if not off[row]:
                low[row], high[row] = max(low[row], power[0]), min(high[row], power[-1])
    return _Offers(np.minimum(low * sign, high * sign), np.maximum(low * sign, high * sign), costs)


def _storage_offers(storage: Components) -> _Offers:
    curves = storage_curves(storage)
    costs = [[PW_LINEAR, 0, 0, len(curve), *(number for corner in curve for number in corner)] for curve in curves]
    return _Offers(np.array([curve[0][0] for curve in curves]), np.array([curve[-1][0] for curve in curves]), costs)
