"""One thread's share of an Engine: it drives the kernel, and does what compiled code cannot."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.ese import clearing, tuning
from pima_core.ese.certify.findings import new_findings
from pima_core.ese.certify.outages import new_threats
from pima_core.ese.certify.screen import no_screen, screen_of
from pima_core.ese.guess.sources import guess_from_classifier, guess_from_nearest, guess_nothing
from pima_core.ese.kernel import CERTIFY_AS_GIVEN, NO_HINT, START_HERE, Kernel, Scratch, new_hint
from pima_core.ese.problem.columns import columns_of
from pima_core.ese.problem.network import grid_of
from pima_core.ese.problem.outages import outages_of
from pima_core.ese.problem.rows import elements_of, rows_of
from pima_core.ese.problem.scenario import inputs_of, moved_numbers
from pima_core.ese.settle.buffer import batch_of, new_buffer
from pima_core.ese.settle.settlement import accounts_of
from pima_core.ese.solve.line_search import new_step
from pima_core.ese.solve.working import new_working
from pima_core.ese.starts import NO_ROOM
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged
from pima_core.market.result import INFEASIBLE, TOTALS, UNCERTIFIED, Batch, Result
from pima_core.market.terms import MOST_MW
from pima_core.native.dense import padded_zeros
from pima_core.native.pinned import Pinned

if TYPE_CHECKING:
    from pima_core.optimization.dcopf import Solution

ROW_BUDGET = 2**25  # doubles (256 MB) for the rows that are formed
SPARE_ROOM = 64  # for active rows beyond the balances, at first
LAST_RESORTS = ("clarabel", "piqp", "highs")


class Worker:
    def __init__(self, hour: Hour, classifier: Classifier | None, nearest: bool) -> None:
        """Without a classifier, guesses are the forecast's active set, or the `nearest` of the first scenarios'."""
        self._hour, self._classifier, self._nearest = hour, classifier, nearest
        self._grid, self._elements, self._buffer = grid_of(hour), elements_of(hour), new_buffer(hour)
        self.forget()

    def forget(self) -> None:
        """Start with nothing but the forecast's answer, whose bounds are where the columns rest."""
        hour, elements, columns = self._hour, self._elements, columns_of(self._hour)
        self._columns, self._outages, self._accounts = columns, outages_of(hour), accounts_of(hour, columns)
        self._threats, self._screen = new_threats(elements, self._outages), no_screen()
        self._room, self._usage = len(hour.network.reference) + SPARE_ROOM, tuning.new_usage(columns)
        self._guess, self._examples = guess_nothing(hour, elements), list[Batch]()
        offered = (np.arange(columns.count) < hour.injections.shed.start) & ~hour.injections.pinned
        self._core: Ints = tuning.ordered(columns, offered | tuning.restless_columns(hour, columns))
        self._drop_rows()
        self._assemble()

        while (status := self._run(hour.expected[None])) == NO_ROOM:
            self._make_room()
        solved = [batch_of(self._buffer, hour.expected[None])] if status == clearing.SOLVED else []
        if solved and solved[0].method_code[0] != INFEASIBLE:
            at_upper = (columns.output >= columns.offers.upper) & (columns.offers.upper > columns.offers.lower)
            at_upper[hour.injections.shed] = False
            columns.rest[at_upper] = columns.offers.upper[at_upper]
        if self._classifier:
            self._guess = guess_from_classifier(hour, elements, self._classifier)
        elif solved:
            self._guess = guess_from_nearest(hour, elements, Result(hour, tuple(solved)))
        self._usage = tuning.new_usage(columns)
        self._assemble()

    def clear(self, scenarios: Floats, first: int) -> Iterator[Batch]:
        """At most a buffer's worth, from the caller's number `first`."""
        done, moved = 0, moved_numbers(self._hour, scenarios)
        while done < len(scenarios):
            status = clearing.clear(self._pinned, scenarios[done:], moved[done:])
            if answered := int(self._buffer.count.scenarios):
                yield (batch := batch_of(self._buffer, scenarios[done : done + answered]))
                done += answered
                self._tune_if_due(batch)
            if status == clearing.BAD_INPUT:
                raise self._bad_input(scenarios[done], first + done)
            if status == NO_ROOM:
                self._make_room()
            elif status == clearing.UNSOLVED:
                yield self._last_resort(scenarios[done : done + 1])
                done += 1

    def polish(self, scenario: Floats, solution: "Solution") -> Batch | None:
        """Carry a general solver's answer to one scenario, (1, inputs), through the ESE and the certificate."""
        for use in (START_HERE, CERTIFY_AS_GIVEN) if solution.status == "solved" else ():
            while (status := self._run_from(scenario, solution, use)) == NO_ROOM:
                self._make_room()
            if status == clearing.SOLVED:
                return batch_of(self._buffer, scenario)
        return None

    def _run(self, scenarios: Floats) -> int:
        return clearing.clear(self._pinned, scenarios, moved_numbers(self._hour, scenarios))

    def _run_from(self, scenario: Floats, solution: "Solution", use: int) -> int:
        limits, prices, own = (
            solution.binding.copy(),
            solution.shadow_price.copy(),
            solution.binding < self._elements.count,
        )
        prices[own] *= np.sign(self._elements.twin_share[limits[own]])
        limits[own] = self._elements.first_twin[limits[own]]
        hint, (keys, row) = self.kernel.hint, np.unique(2 * limits + (prices > 0), return_inverse=True)
        multipliers = [*solution.island_prices, *np.bincount(row, np.abs(prices))]
        if len(multipliers) > self._room:
            self._room = 2 * len(multipliers)
            self._drop_rows()
            self._assemble()
            return self._run_from(scenario, solution, use)
        hint.count.use, hint.count.rows, hint.key[: len(keys)] = use, len(keys), keys
        hint.multiplier[: len(multipliers)], hint.relaxation[:] = multipliers, solution.relaxation
        hint.output[:] = np.where(np.abs(solution.output) < 1e-10, 0.0, solution.output)
        status = self._run(scenario)
        hint.count.use = NO_HINT
        return status

    def _last_resort(self, scenario: Floats) -> Batch:
        from pima_core.optimization.dcopf import Status, solve_dcopf

        for solver in LAST_RESORTS:
            solution = solve_dcopf(self._hour, scenario[0], solver)
            if solution.status is Status.INFEASIBLE:
                return no_answers(self._hour, scenario, INFEASIBLE)
            if solution.status is Status.UNBOUNDED:
                raise InputError(
                    self._hour.case.source, "the cost has no minimum: it falls without end as outputs grow"
                )
            if (batch := self.polish(scenario, solution)) is not None:
                return batch
        return no_answers(self._hour, scenario, UNCERTIFIED)

    def _tune_if_due(self, latest: Batch) -> None:
        hour, count = self._hour, self._usage.count
        if self._nearest and count.patience == tuning.FIRST_PATIENCE:
            self._examples = [*self._examples, latest][: tuning.FIRST_PATIENCE]
        if count.misses < count.patience:
            return
        if self._examples:
            examples = Result(hour, tuple(self._examples))[: tuning.FIRST_PATIENCE]
            self._guess, self._examples = guess_from_nearest(hour, self._elements, examples), []
        count.misses, count.patience = 0, min(2 * count.patience, tuning.MOST_PATIENCE)
        self._core, centre, spread = tuning.fitted_core(hour, self._columns, self._usage)
        self._screen = screen_of(hour, self._columns, self._elements, self._core, centre, spread)
        self._assemble()

    def _make_room(self) -> None:
        if self._rows.count.formed < len(self._rows.key) or self._rows_served == self._usage.count.scenarios:
            self._room *= 2
        self._drop_rows()
        self._assemble()

    def _drop_rows(self) -> None:
        slots = max(min(ROW_BUDGET // (self._columns.count + 64), 2 * len(self._hour.limits)), 4 * self._room)
        self._rows, self._rows_served = rows_of(self._hour, self._columns, slots), self._usage.count.scenarios

    def _assemble(self) -> None:
        """A kernel with an empty working problem."""
        hour, columns, elements, room = self._hour, self._columns, self._elements, self._room
        work = new_working(columns, elements, self._rows, room)
        tuning.load_core(hour, columns, work, self._core)
        elements.relaxation[:] = 0.0
        keys, unwanted, pending = (
            np.zeros(size, dtype=np.int64) for size in (len(self._guess.row_key), room, len(work.state))
        )
        scratch = Scratch(keys, unwanted, pending, padded_zeros(len(columns.cheapest_shed)), new_findings(1024))
        self.kernel = Kernel(
            inputs_of(hour), columns, elements, self._rows, self._grid, self._outages,
            self._guess, new_hint(hour, room), work, new_step(work), self._screen, self._threats,
            self._accounts, self._buffer, self._usage, scratch,
        )  # fmt: skip
        self._pinned = cast(Kernel, Pinned(self.kernel))

    def _bad_input(self, inputs: Floats, position: int) -> InputError:
        least = self.kernel.inputs.least
        column = int(np.argmin((inputs >= least) & (inputs < MOST_MW)))
        cause = f"{inputs[column]:g} is not a number of MW from {least[column]:,.0f} to {MOST_MW:,.0f}"
        return InputError("scenarios", cause, f"row {position}, column {self._hour.inputs[column]}")


def no_answers(hour: Hour, scenarios: Floats, method: int) -> Batch:
    count = len(scenarios)
    nothing = Ragged(np.zeros(count + 1, dtype=np.int64), np.zeros(0, dtype=np.int32), np.zeros(0))
    prices, totals = (np.full((count, width), np.nan) for width in (len(hour.network.reference), len(TOTALS)))
    return Batch(scenarios, np.full(count, method, dtype=np.uint8), prices, nothing, nothing, totals)
