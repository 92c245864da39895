"""All that one thread's compiled code reads and writes."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import Findings
from pima_core.ese.certify.outages import Threats
from pima_core.ese.certify.screen import Screen
from pima_core.ese.guess.sources import Guess
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.network import Grid
from pima_core.ese.problem.outages import Outages
from pima_core.ese.problem.rows import Elements, Rows
from pima_core.ese.problem.scenario import Inputs
from pima_core.ese.settle.buffer import ResultBuffer
from pima_core.ese.settle.settlement import Accounts
from pima_core.ese.solve.line_search import Step
from pima_core.ese.solve.working import Working
from pima_core.ese.tuning import Usage
from pima_core.market.hour import Hour
from pima_core.native.records import record

NO_HINT, START_HERE, CERTIFY_AS_GIVEN = range(3)


class HintCounts:
    use: int  # NO_HINT, START_HERE or CERTIFY_AS_GIVEN
    rows: int


class Hint(NamedTuple):
    """A general solver's answer to the next scenario."""

    count: HintCounts
    key: Ints  # of the rows that bind
    multiplier: Floats  # the islands' prices, and then those rows'
    output: Floats  # (columns,) MW
    relaxation: Floats  # (elements,) MW


class Scratch(NamedTuple):
    keys: Ints  # of rows that are to become active
    unwanted: Ints  # (active rows,)
    pending: Ints  # (working columns,)
    shed_bound: Floats  # (blocks of shed load,)
    findings: Findings


class Kernel(NamedTuple):
    inputs: Inputs  # the problem
    columns: Columns
    elements: Elements
    rows: Rows
    grid: Grid
    outages: Outages
    guess: Guess  # the four steps
    hint: Hint
    work: Working
    step: Step
    screen: Screen
    threats: Threats
    accounts: Accounts
    buffer: ResultBuffer
    usage: Usage
    scratch: Scratch


def new_hint(hour: Hour, room: int) -> Hint:
    outputs, relaxations = np.zeros(len(hour.injections)), np.zeros(hour.limits.elements)
    return Hint(record(HintCounts), np.zeros(room, dtype=np.int64), np.zeros(room), outputs, relaxations)
