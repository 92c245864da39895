"""One thread's share of an Engine: it drives the kernel, and does what compiled code cannot."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError, PimaError
from pima_core.ese import clearing, memory
from pima_core.ese.active_set import AT_LOWER
from pima_core.ese.labels import keys_of
from pima_core.ese.prediction import predictor_of
from pima_core.ese.problem import UNBOUNDED, Circuits, Problem
from pima_core.ese.repair import NO_ROOM, SOLVED, UNSOLVED
from pima_core.ese.settlement import ledger_of
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.market.ragged import Ragged
from pima_core.market.result import INFEASIBLE, Batch
from pima_core.native.lanes import LANES
from pima_core.native.pinned import Pinned

if TYPE_CHECKING:
    from pima_core.optimization.dcopf import Solution

HOPS = 12  # between regions, before a scenario is repaired
FULL_BOOK = 64 * memory.BATCH  # entries
LAST_RESORTS = ("clarabel", "piqp", "highs")


class Worker:
    def __init__(
        self, hour: Hour, problem: Problem, circuits: Circuits, classifier: Classifier | None, start: int
    ) -> None:
        self._hour, self._problem, self._circuits = hour, problem, circuits
        # Dividing deviations by the root of the forecast makes the screening bound tight for proportional noise.
        self._spread = np.sqrt(np.maximum(hour.expected, 1.0))
        self._predictor = predictor_of(classifier, problem, circuits, self._spread)
        self._ledger = ledger_of(hour, problem, circuits)
        self._book = memory.new_book(hour, FULL_BOOK)
        shed = np.arange(len(hour.injections))[hour.injections.shed]
        self._policy = memory.record(
            start=start,
            hops=HOPS,
            repairs_per_region=0.6 * (len(self._spread) + 1),  # what building one costs
            least_reach=0.3 * float(np.linalg.norm(self._spread[: len(hour.farm_rows)])),
            full_book=FULL_BOOK,
            all_shed_at_zero=keys_of(2 * shed),
        )
        self._first_room = problem.constraints.islands + 2 * LANES
        self.forget()

    def forget(self) -> None:
        """Start with nothing but the forecast's answer."""
        self._restart(self._first_room)
        self._first_room = len(self.kernel.work.active.constraint)

    def clear(self, scenarios: Floats, first: int, ahead: int) -> Iterator[Batch]:
        """At most a book's worth, from the caller's number `first`. About `ahead` are left for this worker."""
        done = 0
        while done < len(scenarios):
            self.kernel.progress["ahead"] = ahead - done
            status = self._run(scenarios[done:])
            if entered := int(self._book.count["scenarios"]):
                yield self._batch(scenarios[done : done + entered])
                done += entered
            if status == clearing.BAD_INPUT:
                raise _bad_input(self._hour, scenarios[done], first + done)
            if status == NO_ROOM:
                self._restart(self._more_room())
            elif status == UNSOLVED:
                yield self._last_resort(scenarios[done : done + 1])
                done += 1

    def polish(self, scenario: Floats, solution: "Solution") -> Batch | None:
        """Carry a general solver's answer to one scenario, (1, inputs), through the ESE and the certificate."""
        status = NO_ROOM if solution.status == "solved" else UNSOLVED
        while status == NO_ROOM:
            limits = self._hint(solution)
            status = self._run(scenario)
            self.kernel.hint.count["from_solver"] = 0
            if status == NO_ROOM:
                self._restart(self._more_room(limits))
        return self._batch(scenario) if status == SOLVED else None

    def nothing(self) -> Batch:
        return self._batch(np.zeros((0, len(self._spread))))

    def _last_resort(self, scenario: Floats) -> Batch:
        from pima_core.optimization.dcopf import Status, solve_dcopf

        source, outcomes = self._hour.case.source, []
        for solver in LAST_RESORTS:
            solution = solve_dcopf(self._hour, scenario[0], solver)
            if solution.status is Status.INFEASIBLE:
                return self._infeasible(scenario)
            if solution.status is Status.UNBOUNDED:
                raise InputError(source, "the cost has no minimum: it falls without end as outputs grow")
            if (batch := self.polish(scenario, solution)) is not None:
                return batch
            outcomes.append(f"{solver}: {solution.status}")
        raise PimaError(f"{source}: no answer passes the certificate ({'; '.join(outcomes)})")

    def _restart(self, room: int) -> None:
        hour, problem = self._hour, self._problem
        while True:
            self.kernel = clearing.Kernel(
                self._policy,
                memory.record(seen=0, ahead=0),
                problem,
                self._predictor,
                memory.new_regions(hour),
                memory.new_survey(hour, problem, self._spread),
                memory.new_workspace(hour, problem, room),
                memory.new_hint(hour, problem),
                memory.new_answer(hour, room),
                self._ledger,
                self._book,
                np.ones(len(self._spread) + 1),
            )
            self._pinned: Any = Pinned(self.kernel)
            if self._run(hour.expected[None]) != NO_ROOM:
                break
            room *= 2

    def _run(self, scenarios: Floats) -> int:
        return clearing.clear(self._pinned, scenarios)

    def _more_room(self, limits: int = 0) -> int:
        return max(2 * len(self.kernel.work.active.constraint), self._problem.constraints.islands + limits + LANES)

    def _hint(self, solution: "Solution") -> int:
        hint, circuits, constraints = self.kernel.hint, self._circuits, self._problem.constraints
        owner = np.repeat(np.arange(len(constraints.base)), np.diff(circuits.first))
        network, injections = self._hour.network, self._hour.injections
        flow = network.flows(injections.placement @ solution.output - injections.fixed_load)
        slack = np.where(solution.shadow_price > 0, network.upper - flow, flow - network.lower)
        # An interior point gives every limit some shadow price. Those that bind have more of it than slack.
        shadow_price = np.where(np.abs(solution.shadow_price) > slack, solution.shadow_price, 0.0)
        shares = np.sign(circuits.share) * shadow_price[circuits.branch]
        multiplier = np.bincount(owner, shares, minlength=len(constraints.base))
        limits = np.flatnonzero(np.abs(multiplier) > 1e-6)
        hint.count["limits"], hint.count["from_solver"] = len(limits), 1
        hint.constraint[: len(limits)], hint.side[: len(limits)] = limits, np.sign(multiplier[limits])
        hint.multiplier[: constraints.islands + len(limits)] = [*solution.island_prices, *multiplier[limits]]
        hint.state[:], hint.output[:] = AT_LOWER, np.where(np.abs(solution.output) < 1e-10, 0.0, solution.output)
        return len(limits)

    def _batch(self, scenarios: Floats) -> Batch:
        book, count = self._book, len(scenarios)
        binding, marginal = book.binding_offsets[count], book.marginal_offsets[count]
        return Batch(
            scenarios,
            book.method_code[:count].copy(),
            book.island_prices[:count].copy(),
            Ragged(
                book.binding_offsets[: count + 1].copy(),
                book.binding_index[:binding].copy(),
                book.binding_value[:binding].copy(),
            ),
            Ragged(
                book.marginal_offsets[: count + 1].copy(),
                book.marginal_index[:marginal].copy(),
                book.marginal_value[:marginal].copy(),
            ),
            book.totals[:count].copy(),
        )

    def _infeasible(self, scenario: Floats) -> Batch:
        book = self._book
        book.method_code[0], book.island_prices[0], book.totals[0] = INFEASIBLE, np.nan, np.nan
        book.binding_offsets[1] = book.marginal_offsets[1] = 0
        return self._batch(scenario)


def _bad_input(hour: Hour, inputs: Floats, position: int) -> InputError:
    column = int(np.argmin((inputs >= 0) & (inputs < UNBOUNDED)))
    cause = f"{inputs[column]:g} is not a number of MW from 0 to {UNBOUNDED:,.0f}"
    return InputError("scenarios", cause, f"row {position}, column {hour.inputs[column]}")
