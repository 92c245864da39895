"""The proof that a scenario has no dispatch. It trusts nothing of the step that suggests it."""

from pima_core.arrays import Floats
from pima_core.ese.problem.columns import RESTING, Columns
from pima_core.ese.problem.rows import Rows
from pima_core.ese.solve.line_search import Step
from pima_core.ese.solve.working import Working, price_columns
from pima_core.native.compiled import compiled
from pima_core.native.dense import combine, largest_magnitude

LEAST_SHORTFALL = 1e-6  # MW, for a largest weight of one


@compiled
def proves_infeasible(columns: Columns, rows: Rows, work: Working, step: Step, inputs: Floats) -> bool:
    """Farkas' lemma: weighted by the step, the active rows ask for more than all columns together can give."""
    size, weight, shortfall = work.basis.counts.rows, step.multiplier, 0.0
    for i in range(size):
        if i >= rows.islands:
            weight[i] = max(weight[i], 0.0)  # or the inequality would turn round
        shortfall += weight[i] * rows.base[work.active.slot[i]]

    price_columns(work, weight, step.price)
    for c in range(work.extent.first, work.extent.last):
        shortfall -= max(step.price[c] * work.offers.lower[c], step.price[c] * work.offers.upper[c])
    combine(rows.entries, work.active.slot, weight, size, columns.rate, 0, columns.size)
    for j in range(columns.size):
        if columns.place[j] == RESTING:
            given = inputs[columns.input[j]] if columns.upper_gain[j] != 0 else 0.0
            lower = columns.offers.lower[j] + columns.lower_gain[j] * given
            upper = columns.offers.upper[j] + columns.upper_gain[j] * given
            shortfall -= max(columns.rate[j] * lower, columns.rate[j] * upper)
    return shortfall > LEAST_SHORTFALL * largest_magnitude(weight, size)
