"""The certificate: the KKT conditions (4) on the whole network. It trusts nothing of how an answer was found."""

from pima_core.arrays import Floats
from pima_core.ese.active_set import ActiveSet
from pima_core.ese.equations import Point
from pima_core.ese.flows import Rows
from pima_core.ese.line_search import shed_price_bound
from pima_core.ese.problem import UNBOUNDED, Constraints, Offers
from pima_core.native.compiled import compiled
from pima_core.native.lanes import combine

TOLERANCE = 1e-5  # MW, and $/MWh
BALANCE, LIMIT, BOUND, STATIONARITY, SIGN, COMPLEMENTARITY = (1 << bit for bit in range(6))

# Every test below is written as "not within", so that NaN fails it.


@compiled
def check_constraints(constraints: Constraints, value: Floats) -> int:
    """Equations (1b) and (1c)."""
    lower, upper, outside, unbalanced = constraints.lower, constraints.upper, 0, 0
    for c in range(len(lower)):
        outside += not ((value[c] >= lower[c] - TOLERANCE) & (value[c] <= upper[c] + TOLERANCE))
    for island in range(constraints.islands):
        unbalanced += not ((value[island] >= -TOLERANCE) & (value[island] <= TOLERANCE))
    return BALANCE * (unbalanced > 0) | LIMIT * (outside > unbalanced)


@compiled
def check_multipliers(constraints: Constraints, active: ActiveSet, value: Floats) -> int:
    """Equations (4a) and (4b): only a limit that binds has a shadow price, and its sign tells the side."""
    failed = 0
    for i in range(active.count.active):
        c, multiplier = active.constraint[i], active.multiplier[i]
        if c >= constraints.islands and not abs(multiplier) <= TOLERANCE:
            at_upper, at_lower = (
                constraints.upper[c] - value[c] <= TOLERANCE,
                value[c] - constraints.lower[c] <= TOLERANCE,
            )
            if not (at_upper if multiplier > 0 else at_lower):
                failed |= SIGN if at_upper or at_lower else COMPLEMENTARITY
    return failed


@compiled
def check_injections(offers: Offers, point: Point, count: int) -> int:
    """Equations (1d) to (1f) and (4c) to (4g). Price less marginal cost is the multiplier of a bound."""
    lower, upper, output, price, failed = point.lower, point.upper, point.output, point.price, 0
    for j in range(count):
        above, below = output[j] - lower[j], upper[j] - output[j]
        inside = (above >= -TOLERANCE) & (below >= -TOLERANCE) & (abs(output[j]) < UNBOUNDED - 1)
        margin = price[j] - offers.linear[j] - 2 * offers.quadratic[j] * output[j]
        content = ((margin <= TOLERANCE) | (below <= TOLERANCE)) & ((margin >= -TOLERANCE) | (above <= TOLERANCE))
        at_bound = (above <= TOLERANCE) | (below <= TOLERANCE)
        failed |= (0 if inside else BOUND) | (0 if content else SIGN if at_bound else STATIONARITY)
    return failed


@compiled
def certify(offers: Offers, constraints: Constraints, active: ActiveSet, rows: Rows, point: Point) -> int:
    """The conditions that fail, as bits: none for an optimum. `point.value` must be that of `point.output`."""
    count = len(active.state)
    if active.count.considered < count and shed_price_bound(active, rows, active.multiplier) <= offers.cheapest_shed:
        count = active.count.considered  # nothing is shed, and provably no bus would gain by it
    combine(rows.row, active.slot, active.multiplier, active.count.active, point.price, count)
    failed = check_constraints(constraints, point.value) | check_multipliers(constraints, active, point.value)
    return failed | check_injections(offers, point, count)
