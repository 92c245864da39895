"""One thread's share of an Engine: it drives the kernel, and does what compiled code cannot."""

from collections.abc import Iterator
from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.ese import clearing
from pima_core.ese.certify.findings import new_findings
from pima_core.ese.certify.outages import Threats, new_threats
from pima_core.ese.certify.resting import ForecastPrices, price_screen_of
from pima_core.ese.certify.screen import no_screen
from pima_core.ese.choose.projection import new_choice
from pima_core.ese.guess.predictor import Words, blank_guesses, guess_all
from pima_core.ese.guess.sources import Guesser, guess_from_classifier, guess_from_nearest, guess_last, guess_nothing
from pima_core.ese.kernel import CERTIFY_AS_GIVEN, NO_HINT, START_HERE, Kernel, Scratch, give_hint, new_hint
from pima_core.ese.moving_on import move_on, same_grid
from pima_core.ese.problem.columns import Columns
from pima_core.ese.problem.network import Grid, fill_flows, grid_of, placement_of
from pima_core.ese.problem.outages import outages_of
from pima_core.ese.problem.rows import Elements, elements_of, rows_of
from pima_core.ese.problem.scenario import battery_numbers, inputs_of, invalid_input
from pima_core.ese.settle.buffer import MOST_SCENARIOS, batch_of, enlarged, new_buffer, set_aside
from pima_core.ese.settle.settlement import accounts_of
from pima_core.ese.solve.line_search import new_step
from pima_core.ese.solve.working import new_working
from pima_core.ese.starts import NO_ROOM
from pima_core.ese.tune.core import first_core, fitted_core, load_core
from pima_core.ese.tune.forecast import from_forecast, no_slack, without_forecast
from pima_core.ese.tune.screen import screen_of
from pima_core.ese.tune.usage import FIRST_SCREEN, FIRST_TUNING, new_usage, sampled_moves, take_turn_to_tune
from pima_core.learning.classifier import Classifier
from pima_core.market.certified import INFEASIBLE, UNCERTIFIED, Batch
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.native.pinned import pinned

if TYPE_CHECKING:
    from pima_core.optimization.dcopf import Solution

ROW_BUDGET = 2**25  # doubles (256 MB) for the rows that are formed
FIRST_ROW_BUDGET = 2**21  # which grows fourfold whenever it is used up
SPARE_ROOM = 64  # for active rows beyond the balances, at first
WORTH_PREPARING = 4096  # scenarios of a new interval, from which it pays to solve its forecast first
LAST_RESORTS = ("clarabel", "piqp", "highs")
Posed = tuple[Floats, Floats, Words]  # scenarios, their `battery_numbers` and their guesses


class Worker:
    kernel: Kernel
    _hour: Hour
    _grid: Grid
    _elements: Elements
    _columns: Columns
    _first_threats: Threats
    _first_guesser: Guesser
    _first_room: int

    def __init__(self, hour: Hour, classifier: Classifier | None, nearest: bool) -> None:
        """Without a classifier, guesses are the forecast's active set, or the `nearest` of the first scenarios'."""
        self._nearest = nearest
        self._take_grid(hour)
        self._prepare(hour, classifier)

    def forget(self) -> None:
        """Start again with nothing but the forecast's answer."""
        self._threats, self._room, self._flow_screen = deepcopy(self._first_threats), self._first_room, no_screen()
        self._guesser, self._examples = self._first_guesser, list[Batch]()
        self._usage, self._core = new_usage(self._columns), first_core(self._hour, self._columns, self._guesser)
        self._row_budget = min(FIRST_ROW_BUDGET, ROW_BUDGET)
        self._drop_rows()
        self._assemble()

    def clear(self, scenarios: Floats, first: int) -> Iterator[Batch]:
        """The caller numbers them from `first`. Batches grow as the kernel learns, and it is tuned between them."""
        done = 0
        while done < len(scenarios):
            if take_turn_to_tune(self._usage):
                self._tune()
            size = min(max(FIRST_TUNING, self._usage.counts.scenarios), MOST_SCENARIOS)
            yield (batch := self._clear_batch(scenarios[done : done + size], first + done))
            done += size
            if self._nearest and not self._usage.counts.tuned_at:
                self._examples = [*self._examples, batch][:FIRST_TUNING]

    def polish(self, scenario: Floats, solution: "Solution") -> Batch | None:
        """Carry a general solver's answer to one scenario, (1, inputs), through the ESE and the certificate."""
        self._buffer.counts.scenarios = 0
        solved = any(self._run_from(self._posed(scenario), solution, use) for use in (START_HERE, CERTIFY_AS_GIVEN))
        return batch_of(self._buffer, scenario, np.arange(1)) if solved else None

    def move_to(self, hour: Hour, classifier: Classifier | None, scenarios: int) -> None:
        """Go on to another interval, of which so many scenarios are to come."""
        before = self._hour
        if classifier is None and scenarios < WORTH_PREPARING and move_on(self.kernel, before, hour):
            self._hour, self._forecast, self._examples = hour, no_slack(self._columns.size), []
            if not self._guesser.keeps_last:
                self._guesser = self._first_guesser = guess_last(hour, self._elements)
                self._assemble()
            return
        if same_grid(hour, before):
            self._elements, self._first_threats = elements_of(hour), self._threats
            fill_flows(self._grid, hour)
        else:
            self._take_grid(hour)
        self._prepare(hour, classifier)

    def _take_grid(self, hour: Hour) -> None:
        self._grid, self._elements, self._outages = grid_of(hour), elements_of(hour), outages_of(hour)
        self._first_threats = new_threats(self._elements, self._outages)

    def _prepare(self, hour: Hour, classifier: Classifier | None) -> None:
        """Arrange the columns by the forecast's answer, which is also the first guess where there is no classifier."""
        self._hour, self._buffer = hour, new_buffer(hour)
        self._first_guesser = guess_nothing(hour, self._elements)
        self._first_room = len(hour.network.reference) + SPARE_ROOM
        self._arrange(*without_forecast(hour))

        forecast = self._run_one(hour.expected[None])
        if forecast and forecast.method_code[0] != INFEASIBLE:
            self._first_threats, self._first_room = self._threats, self._room
            self._first_guesser = guess_from_nearest(hour, self._elements, Result(hour, (forecast,)))
            arrangement = from_forecast(hour, self.kernel)
        else:
            arrangement = without_forecast(hour)
        if classifier:
            self._first_guesser = guess_from_classifier(hour, self._elements, classifier)
        self._arrange(*arrangement)

    def _clear_batch(self, scenarios: Floats, first: int) -> Batch:
        """In the order of their guesses, so that the active set seldom changes from one scenario to the next."""
        guesses = self._guesses(scenarios)
        columns = self._hour.input_columns
        if self._guesser.keeps_last and self._hour.ramps:  # each starts from the one before, which should be like it
            net_load = scenarios[:, columns.loads].sum(axis=1) - scenarios[:, columns.farms].sum(axis=1)
            order = np.argsort(net_load - scenarios[:, columns.previous].sum(axis=1), kind="stable")
        else:
            order = np.lexsort(guesses.T)
        ordered, self._buffer.counts.scenarios = scenarios.take(order, axis=0), 0
        posed = ordered, battery_numbers(self._hour, ordered), guesses.take(order, axis=0)
        while (status := self._run(posed)) != clearing.SOLVED:
            if status == clearing.BAD_INPUT:
                raise invalid_input(self._hour, self._inputs, scenarios, first)
            stop = self._buffer.counts.scenarios + 1
            self._last_resort((posed[0][:stop], posed[1][:stop], posed[2][:stop]))
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return batch_of(self._buffer, scenarios, places)

    def _guesses(self, scenarios: Floats) -> Words:
        guesses = blank_guesses(self._guesser.predictor, len(scenarios))
        guess_all(self._predictor, scenarios, guesses)
        return guesses

    def _posed(self, scenarios: Floats) -> Posed:
        return scenarios, battery_numbers(self._hour, scenarios), self._guesses(scenarios)

    def _run_one(self, scenario: Floats) -> Batch | None:
        solved = self._run(self._posed(scenario)) == clearing.SOLVED
        return batch_of(self._buffer, scenario, np.arange(1)) if solved else None

    def _run(self, posed: Posed, solution: "Solution | None" = None, use: int = NO_HINT) -> int:
        """Give the kernel more memory for as long as it asks for it."""
        while True:
            fits = solution is None or give_hint(self.kernel, solution, use)
            status = clearing.clear(self._pinned, *posed) if fits else NO_ROOM
            self.kernel.hint.counts.use = NO_HINT
            if status == clearing.BUFFER_FULL:
                self._buffer = enlarged(self._buffer)
            elif status == NO_ROOM:
                # Emptying the store of formed rows is enough, unless it is not full, or one scenario has filled it.
                if self._rows.counts.formed < len(self._rows.key) or self._emptied_at == self._usage.counts.scenarios:
                    self._room *= 2
                if self._rows.counts.formed >= len(self._rows.key):
                    self._row_budget = min(4 * self._row_budget, ROW_BUDGET)
                self._drop_rows()
            else:
                return status
            self._assemble()

    def _run_from(self, posed: Posed, solution: "Solution", use: int) -> bool:
        return solution.status == "solved" and self._run(posed, solution, use) == clearing.SOLVED

    def _last_resort(self, posed: Posed) -> None:
        """Answer the last of these scenarios by a general solver, or mark it as infeasible or uncertified."""
        from pima_core.optimization.dcopf import Status, solve_dcopf

        method = UNCERTIFIED
        for solver in LAST_RESORTS:
            solution = solve_dcopf(self._hour, posed[0][-1], solver)
            if solution.status is Status.INFEASIBLE:
                method = INFEASIBLE  # unless another solver's answer is certified
            if solution.status is Status.UNBOUNDED:
                raise InputError(
                    self._hour.case.source, "the cost has no minimum: it falls without end as outputs grow"
                )
            if any(self._run_from(posed, solution, use) for use in (START_HERE, CERTIFY_AS_GIVEN)):
                return
        set_aside(self._buffer, method)

    def _tune(self) -> None:
        hour, usage = self._hour, self._usage
        if self._examples:
            examples = Result(hour, tuple(self._examples))[:FIRST_TUNING]
            self._guesser, self._examples = guess_from_nearest(hour, self._elements, examples), []
        self._core = fitted_core(hour, self._columns, usage)
        if usage.counts.scenarios >= FIRST_SCREEN:
            self._flow_screen = screen_of(hour, self.kernel, self._core, sampled_moves(usage, self._core))
        self._assemble()

    def _arrange(self, columns: Columns, forecast: ForecastPrices) -> None:
        hour = self._hour
        self._columns, self._forecast, self._inputs = columns, forecast, inputs_of(hour, columns)
        self._grid = self._grid._replace(placement=placement_of(hour, columns.injection))
        self._accounts = accounts_of(hour, columns)
        self.forget()

    def _drop_rows(self) -> None:
        slots = max(min(self._row_budget // (self._columns.size + 64), 2 * len(self._hour.limits)), 4 * self._room)
        self._rows, self._emptied_at = rows_of(self._hour, self._columns, slots), self._usage.counts.scenarios

    def _assemble(self) -> None:
        """A kernel with an empty working problem."""
        hour, columns, elements, rows, room = self._hour, self._columns, self._elements, self._rows, self._room
        work = new_working(columns, elements, rows, room)
        load_core(columns, work, self._core)
        elements.relaxation[:], self._flow_screen.counts.rows_dropped = 0.0, -1
        keys, unwanted, pending = (
            np.zeros(size, dtype=np.int64) for size in (len(self._guesser.row_key), room, len(work.state))
        )
        self.kernel = Kernel(
            self._inputs, columns, elements, rows, self._grid, self._outages,
            self._guesser, new_hint(hour, room), work, new_step(work), new_choice(work),
            price_screen_of(self._forecast, columns, self._core, len(rows.key)), self._flow_screen, self._threats,
            self._accounts, self._buffer, self._usage, Scratch(keys, unwanted, pending, new_findings(1024)),
        )  # fmt: skip
        self._pinned, self._predictor = pinned(self.kernel), pinned(self._guesser.predictor)
