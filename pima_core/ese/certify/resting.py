"""Equations (4c) to (4g) for the resting columns: at its price, each must want to stay at its bound."""

from pima_core.arrays import Floats
from pima_core.ese.certify.findings import Findings, note
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.rows import Rows
from pima_core.ese.solve.line_search import NEGLIGIBLE, Step
from pima_core.ese.solve.working import Working
from pima_core.native.compiled import compiled
from pima_core.native.dense import BLOCK, combine, largest_magnitude
from pima_core.native.simd import LANES, bits, load, lowest_bit


@compiled
def check_prices(columns: Columns, rows: Rows, work: Working, first: int, last: int, findings: Findings) -> None:
    price, lowest, highest = columns.price, columns.lowest_price, columns.highest_price
    combine(rows.entries, work.active.slot, work.active.multiplier, work.basis.count.size, price, first, last)
    for start in range(first, last, LANES):
        prices = load(price, start)
        found = bits((prices < load(lowest, start)) | (prices > load(highest, start)))
        while found:
            j, found = start + lowest_bit(found), found & (found - 1)
            note(findings, j, max(lowest[j] - price[j], price[j] - highest[j]))


@compiled
def find_restless(columns: Columns, rows: Rows, work: Working, shed_bound: Floats, findings: Findings) -> None:
    """Note the resting columns whose price asks them to move. It leaves the prices of all but shed load in `columns`.

    Shed load is priced only in blocks where the price could reach a penalty, if every row had its highest entry there.
    """
    check_prices(columns, rows, work, 0, columns.offered, findings)
    size, weights, blocks = work.basis.count.size, work.basis.blend, -(-(columns.count - columns.offered) // BLOCK)
    for i in range(size):
        weights[i] = abs(work.active.multiplier[i])
    combine(rows.most_for_shed, work.active.slot, weights, size, shed_bound, 0, blocks)
    for start in range(0, blocks, LANES):
        found = bits(load(shed_bound, start) > load(columns.cheapest_shed, start))
        while found:
            first, found = columns.offered + BLOCK * (start + lowest_bit(found)), found & (found - 1)
            check_prices(columns, rows, work, first, first + BLOCK, findings)


@compiled
def find_in_the_way(
    columns: Columns, rows: Rows, work: Working, step: Step, farthest: float, findings: Findings
) -> None:
    """Note the resting columns that the step would move before a multiplier has moved `farthest`, the soonest first."""
    size, rate = work.basis.count.size, columns.rate
    scale = largest_magnitude(step.multiplier, size)
    combine(rows.entries, work.active.slot, work.active.multiplier, size, columns.price, 0, columns.count)
    combine(rows.entries, work.active.slot, step.multiplier, size, rate, 0, columns.count)
    for j in range(columns.count):
        threshold = columns.highest_price[j] if rate[j] > 0 else columns.lowest_price[j]
        when = (threshold - columns.price[j]) / rate[j]
        if abs(rate[j]) > NEGLIGIBLE * scale and when * scale < farthest:
            note(findings, j, -when)
