"""The KKT conditions (4) on the working problem. They trust nothing of how the answer was found.

The certificate is these, `resting` for the other columns, and `limits` for the other rows. Every test here is written
as "not within", so that NaN fails it and never reaches those two.
"""

from pima_core.ese.problem.columns import UNBOUNDED
from pima_core.ese.problem.rows import Rows
from pima_core.ese.solve.working import PINNED, Working, measure_residual, price_columns
from pima_core.native.compiled import compiled
from pima_core.native.simd import LANES, bits, load

TOLERANCE = 1e-5  # MW, and $/MWh
BALANCE, LIMIT, BOUND, STATIONARITY, SIGN, COMPLEMENTARITY = (1 << bit for bit in range(6))


@compiled
def check_rows(work: Working, rows: Rows) -> int:
    """Equations (1b), (1c), (4a) and (4b): only a limit that binds has a shadow price, which is never negative."""
    measure_residual(work, rows)
    failed = 0
    for i in range(work.basis.counts.rows):
        residual, multiplier = work.active.residual[i], work.active.multiplier[i]
        if i < rows.islands:
            failed |= 0 if abs(residual) <= TOLERANCE else BALANCE
        else:
            failed |= (0 if residual <= TOLERANCE else LIMIT) | (0 if multiplier >= -TOLERANCE else SIGN)
            failed |= 0 if multiplier <= TOLERANCE or residual >= -TOLERANCE else COMPLEMENTARITY
    return failed


@compiled
def check_columns(work: Working) -> int:
    """Equations (1d) to (1f) and (4c) to (4g). Price less marginal cost is the multiplier of a bound."""
    price_columns(work, work.active.multiplier, work.price)
    offers, failed, at_edge = work.offers, 0, 0
    for c in range(work.extent.first, work.extent.last, LANES):
        output = load(work.output, c)
        above, below = output - load(offers.lower, c), load(offers.upper, c) - output
        margin = load(work.price, c) - load(offers.linear, c) - 2.0 * load(offers.quadratic, c) * output
        inside = (above >= -TOLERANCE) & (below >= -TOLERANCE) & (abs(output) < UNBOUNDED / 2)
        at_lower, at_upper = above <= TOLERANCE, below <= TOLERANCE
        content = ((margin <= TOLERANCE) | at_upper) & ((margin >= -TOLERANCE) | at_lower)
        at_edge |= bits((at_lower | at_upper) & (abs(margin) <= TOLERANCE) & (load(work.state, c) < PINNED))
        if bits(~(inside & content)):
            failed |= BOUND if bits(~inside) else 0
            failed |= SIGN if bits(~content & (at_lower | at_upper)) else 0
            failed |= STATIONARITY if bits(~(content | at_lower | at_upper)) else 0
    work.extent.at_edge = at_edge
    return failed
