"""All that one thread's compiled code reads and writes."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import Findings
from pima_core.ese.certify.outages import Threats
from pima_core.ese.certify.resting import PriceScreen
from pima_core.ese.certify.screen import FlowScreen
from pima_core.ese.choose.projection import Choice
from pima_core.ese.guess.sources import Guesser
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.network import Grid
from pima_core.ese.problem.outages import Outages
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.problem.scenario import Inputs
from pima_core.ese.settle.buffer import ResultBuffer
from pima_core.ese.settle.settlement import Accounts
from pima_core.ese.solve.line_search import Step
from pima_core.ese.solve.working import Working
from pima_core.ese.tune.usage import Usage
from pima_core.market.hour import Hour
from pima_core.native.records import record

if TYPE_CHECKING:
    from pima_core.optimization.dcopf import Solution

NO_HINT, START_HERE, CERTIFY_AS_GIVEN = range(3)


class HintCounts:
    use: int  # NO_HINT, START_HERE or CERTIFY_AS_GIVEN
    rows: int


class Hint(NamedTuple):
    """A general solver's answer to the next scenario."""

    counts: HintCounts
    key: Ints  # of the rows that bind
    multiplier: Floats  # the islands' prices, and then those rows'
    output: Floats  # (injections,) MW
    relaxation: Floats  # (elements,) MW


class Scratch(NamedTuple):
    keys: Ints  # of rows that are to become active
    unwanted: Ints  # (active rows,)
    pending: Ints  # (working columns,)
    findings: Findings


class Kernel(NamedTuple):
    inputs: Inputs  # the problem
    columns: Columns
    elements: Elements
    rows: Rows
    grid: Grid
    outages: Outages
    guesser: Guesser  # the state of guessing, solving, certifying and settling
    hint: Hint
    work: Working
    step: Step
    choice: Choice
    price_screen: PriceScreen
    flow_screen: FlowScreen
    threats: Threats
    accounts: Accounts
    buffer: ResultBuffer
    usage: Usage
    scratch: Scratch


def new_hint(hour: Hour, room: int) -> Hint:
    outputs, relaxations = np.zeros(len(hour.injections)), np.zeros(hour.limits.elements)
    return Hint(record(HintCounts), np.zeros(room, dtype=np.int64), np.zeros(room), outputs, relaxations)


def give_hint(kernel: Kernel, solution: "Solution", use: int) -> bool:
    """False if it has more binding limits than there is room for."""
    hint, elements = kernel.hint, kernel.elements
    limits, prices, own = solution.binding.copy(), solution.shadow_price.copy(), solution.binding < elements.size
    prices[own] *= np.sign(elements.twin_share[limits[own]])
    limits[own] = elements.first_twin[limits[own]]
    keys, row = np.unique(2 * limits + (prices > 0), return_inverse=True)
    multipliers = [*solution.island_prices, *np.bincount(row, np.abs(prices))]
    if len(multipliers) > len(hint.multiplier):
        return False
    hint.counts.use, hint.counts.rows, hint.key[: len(keys)] = use, len(keys), keys
    hint.multiplier[: len(multipliers)], hint.relaxation[:] = multipliers, solution.relaxation
    hint.output[:] = np.where(np.abs(solution.output) < 1e-10, 0.0, solution.output)
    return True
