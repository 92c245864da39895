"""Why a scenario has no feasible dispatch, in an engineer's words."""

from collections.abc import Iterator

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.hour import Hour

NOTICEABLE = 1e-6  # MW
NAMED = 5  # islands or branches in one message


def why_infeasible(hour: Hour, inputs: Floats) -> str:
    return "; ".join(list(_imbalances(hour, inputs))[:NAMED]) or _overloads(hour, inputs)


def _imbalances(hour: Hour, inputs: Floats) -> Iterator[str]:
    network, injections = hour.network, hour.injections
    supply = (network.membership @ injections.placement).tocoo()
    supply.eliminate_zeros()
    extremes = [supply.data * bound[supply.col] for bound in injections.bounds(inputs)]
    least, most = (np.bincount(supply.row, ends, len(network.reference)) for ends in np.sort(extremes, axis=0))
    for island, load in enumerate(network.membership @ injections.fixed_load):
        buses = np.count_nonzero(network.island == island)
        where = f" in the island of bus {hour.case.buses.number[network.reference[island]]} ({buses} buses)"
        where = where.replace("(1 buses)", "(1 bus)") if len(network.reference) > 1 else ""
        if load - most[island] > NOTICEABLE:
            yield f"capacity is short by {load - most[island]:,.6g} MW{where}"
        elif least[island] - load > NOTICEABLE:
            yield f"the units' minimum output exceeds the load by {least[island] - load:,.6g} MW{where}"


def _overloads(hour: Hour, inputs: Floats) -> str:
    from pima_core.optimization.dcopf import DcOpf, Status

    elastic = DcOpf(hour, elastic=True)
    if elastic.solve(inputs, "clarabel", accurate=False).status is not Status.SOLVED:
        return "the limits of its units, branches and DC lines cannot all be met"
    overload = elastic.overload.value * hour.case.base_mva
    worst = [row for row in np.argsort(-overload)[:NAMED] if overload[row] > 1e-3 * overload.max()]
    named = ", ".join(f"branch_{row + 1} by {overload[row]:,.4g} MW" for row in worst)
    return f"the ratings and angle limits must give way by at least {overload.sum():,.4g} MW in all, such as {named}"
