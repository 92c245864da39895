"""Why a scenario has no feasible dispatch, in an engineer's words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pima_core.arrays import Floats
from pima_core.market.hour import Hour
from pima_core.market.rules import Steps
from pima_core.market.terms import MOST_MW

NOTICEABLE = 1e-6  # MW
NAMED = 5  # islands or limits in one message
GIVING_WAY = 1e7  # $/MWh


def why_infeasible(hour: Hour, inputs: Floats) -> str:
    return "; ".join(list(_imbalances(hour, inputs))[:NAMED]) or _conflict(hour, inputs)


def _imbalances(hour: Hour, inputs: Floats) -> Iterator[str]:
    network, injections = hour.network, hour.injections
    supply = sparse.coo_array(hour.balance_weights @ injections.placement)
    supply.eliminate_zeros()
    extremes = [supply.data * bound[supply.col] for bound in injections.bounds(inputs)]
    least, most = (np.bincount(supply.row, ends, len(network.reference)) for ends in np.sort(extremes, axis=0))
    for island, load in enumerate(hour.balance_weights @ injections.fixed_load - 2 * hour.losses.total):
        buses = np.count_nonzero(network.island == island)
        where = f" in the island of bus {hour.case.buses.number[network.reference[island]]} ({buses} buses)"
        where = where.replace("(1 buses)", "(1 bus)") if len(network.reference) > 1 else ""
        if load - most[island] > NOTICEABLE:
            yield f"capacity is short by {load - most[island]:,.6g} MW{where}"
        elif least[island] - load > NOTICEABLE:
            yield f"the units' minimum output exceeds the load by {least[island] - load:,.6g} MW{where}"


def _conflict(hour: Hour, inputs: Floats) -> str:
    """Let every hard limit give way at a price that dwarfs all costs, and name those that do or that hold them back."""
    from pima_core.ese.engine import Engine

    rules = hour.rules
    reserves = tuple(replace(reserve, shortage=_giving_way(reserve.shortage)) for reserve in rules.reserves)
    elastic = replace(hour, market=replace(rules, overload=_giving_way(rules.overload), reserves=reserves))
    result, limits = Engine(elastic).clear(inputs), hour.limits
    if not result.feasible[0]:
        return "the limits of its units and DC lines cannot all be met"
    relaxed = np.concatenate([result.overloads()[0], result.interface_overloads()[0], result.shortages()[0]])
    priced = [sum(mw for mw, _ in limits.steps(element)) for element in range(limits.elements)]
    excess, (_, binding, shadow_price) = np.maximum(relaxed - priced, 0.0), result.binding
    in_conflict = binding[np.abs(shadow_price) > 1e-2 * GIVING_WAY]
    in_conflict = in_conflict[np.argsort(-excess[limits.element(in_conflict)], kind="stable")]
    named = [
        limits.name(limit) + (f" by {mw:,.4g} MW" if mw > NOTICEABLE else "")
        for limit, mw in zip(in_conflict[:NAMED], excess[limits.element(in_conflict)], strict=False)
    ]
    more = f", and {len(in_conflict) - NAMED} more" if len(in_conflict) > NAMED else ""
    return f"hard limits must give way by at least {excess.sum():,.4g} MW in all. In conflict: {'; '.join(named)}{more}"


def _giving_way(steps: Steps) -> Steps:
    return (*steps, (MOST_MW, max([GIVING_WAY, *(2 * price for _, price in steps)])))
