"""The unit commitment as a mixed-integer program: what ties the hours' dispatches together."""

import numpy as np

from pima_core.arrays import Bools, Ints
from pima_core.market.violations import ViolationFinder
from pima_core.optimization.commitment.candidates import Candidates
from pima_core.optimization.commitment.dispatch import TOLERANCE_MW, HourlyDispatch
from pima_core.optimization.commitment.held_rows import HeldRows
from pima_core.optimization.commitment.problem import Problem
from pima_core.optimization.commitment.program import Program
from pima_core.optimization.commitment.reserves import add_market_reserves, add_spinning_reserve
from pima_core.optimization.modelling import ABSENT
from pima_core.optimization.storage import StorageColumns


class Statement:
    """Columns are arrays (hours, generators). Only `on` has to be integer: `start` and `stop` follow from it."""

    def __init__(self, program: Program, problem: Problem) -> None:
        self._program, self._problem, self._units = program, problem, problem.units
        self._switchable = np.broadcast_to(problem.switchable, problem.max_mw.shape)
        self._first_hour = (np.arange(len(problem.hours)) == 0)[:, None]
        self._first_mw = self._units.first_mw(problem.min_mw, problem.max_mw)
        self._last_mw = self._units.last_mw(problem.min_mw, problem.max_mw)

        self.must_be_on, self.may_be_on = self._initial_obligations()
        self.candidates = candidates = Candidates(program, problem, self.must_be_on)
        self.seldom_binding = HeldRows(program)  # rules that a unit gets once a solution breaks them
        self.on = program.variables(self.must_be_on, self.may_be_on, problem.no_load_cost, where=problem.available)
        self._start, self._stop = self._add_switching()
        switches = np.where(self._switchable, self.on, ABSENT)
        hours = problem.market_hours
        finders = {rows: ViolationFinder(hour) for rows, hour in {hour.limits.rows: hour for hour in hours}.items()}
        self.storage = stores = StorageColumns(program, problem.batteries) if problem.batteries else None
        self.hours = [
            HourlyDispatch(program, candidates, hour, switches[number], finders[hour.limits.rows], stores, number)
            for number, hour in enumerate(hours)
        ]
        most_pieces = max(int(np.diff(hour.case.generators.costs.first_line).max()) for hour in hours) + 1
        self.output = np.array([hour.unit_pieces(most_pieces) for hour in self.hours])  # one more axis, to sum

        self._add_minimum_times()
        self._add_start_and_stop_limits()
        self._add_ramps()
        self.reserve_short, spinning = add_spinning_reserve(program, candidates, problem, self.on, self.output)
        self.shortage, of_market = add_market_reserves(program, candidates, problem, self.on, self.output, stores)
        self.requirements = [*spinning, *of_market]

    def _initial_obligations(self) -> tuple[Bools, Bools]:
        """Where units must and may be on.

        Each first serves out the minimum time that it began the day before. An outage ends that duty.
        """
        problem, units, hour = self._problem, self._units, np.arange(len(self._problem.hours))[:, None]
        stays_on = (units.initial_hours > 0) & (hour < units.min_up - units.initial_hours)
        too_high_to_stop = self._first_hour & (units.initial_mw > self._last_mw + TOLERANCE_MW)
        obliged = (stays_on | too_high_to_stop) & (problem.out.cumsum(axis=0) == 0)
        return (obliged | problem.always_wanted | ~self._switchable) & ~problem.held_off, ~problem.held_off

    def _add_switching(self) -> tuple[Ints, Ints]:
        """on[t] − on[t−1] = start[t] − stop[t]. A unit of unknown history begins the day as it likes, for free."""
        program, units = self._program, self._units
        follows = self._switchable & ~(self._first_hour & (units.initial_hours == 0))
        chosen = ~self._problem.always_wanted
        start = program.variables(0.0, 1.0, units.startup_cost * chosen, where=follows)
        stop = program.variables(0.0, 1.0, units.shutdown_cost * chosen, where=follows)
        was_on = 1.0 * (self._first_hour & (units.initial_hours > 0))
        terms = (1, self.on), (-1, _earlier(self.on)), (-1, start), (1, stop)
        self.candidates.require(*terms, at_least=was_on, at_most=was_on, where=follows)
        return start, stop

    def _add_minimum_times(self) -> None:
        """A recent start keeps a unit on, and a recent stop keeps it off: the convex hull of these rules."""
        outages_so_far = self._problem.out.cumsum(axis=0)
        recent_starts = _within(self._start, self._units.min_up, outages_so_far)
        recent_stops = _within(self._stop, self._units.min_down, 0 * outages_so_far)
        self.candidates.require((1, recent_starts), (-1, self.on), at_most=0, where=self._switchable)
        self.seldom_binding.hold((1, recent_stops), (1, self.on), at_most=1, where=self._switchable)

    def _add_start_and_stop_limits(self) -> None:
        at_start, at_stop = self._problem.max_mw - self._first_mw, self._problem.max_mw - self._last_mw
        limited, brief = self._switchable & (at_start + at_stop > 0), self._units.min_up == 1
        headroom = (1, self.output), (-self._problem.max_mw, self.on)
        chosen_stops = np.where(self._problem.out, ABSENT, self._stop)  # an outage may come at any output
        starting, stopping = (at_start, self._start), (at_stop, _earlier(chosen_stops[::-1])[::-1])
        # One row holds both limits, and is tighter than two, unless a unit can start and stop around a single hour.
        self.seldom_binding.hold(*headroom, starting, stopping, at_most=0, where=limited & ~brief)
        self.seldom_binding.hold(*headroom, starting, at_most=0, where=limited & brief)
        self.seldom_binding.hold(*headroom, stopping, at_most=0, where=limited & brief)

    def _add_ramps(self) -> None:
        """A forced change is no ramp: where a unit's limits move by more than its ramp, its output may move as far."""
        problem, units, now, before = self._problem, self._units, self.output, _earlier(self.output)
        span = problem.max_mw.max(axis=0) - problem.min_mw.min(axis=0)
        slow = problem.available & (units.ramp < span) & ~self._first_hour & ~problem.out
        ramp = np.where(np.isfinite(units.ramp), units.ramp, 0.0)
        least = np.maximum(problem.min_mw, 0.0)
        last_before, least_before, most_before = (
            np.roll(each, 1, axis=0) for each in (self._last_mw, least, problem.max_mw)
        )
        up, down = np.maximum(ramp, least - least_before), np.maximum(ramp, most_before - problem.max_mw)
        rise = (1, now), (-1, before), (-up, self.on)
        fall = (1, before), (-1, now), (-down, _earlier(self.on))
        self.seldom_binding.hold(
            *rise, (up - self._first_mw, self._start), (least_before, self._stop), at_most=0, where=slow
        )
        self.seldom_binding.hold(*fall, (down - last_before, self._stop), (least, self._start), at_most=0, where=slow)

        known = problem.available & self._first_hour & np.isfinite(units.initial_mw + units.ramp)
        initial = np.clip(units.initial_mw, problem.min_mw[0] - ramp, problem.max_mw[0] + ramp)
        self.candidates.require((1, now), (-initial - ramp, self.on), at_most=0, where=known)
        self.candidates.require((1, now), (-initial + ramp, self.on), at_least=0, where=known)


def _earlier(columns: Ints, hours: int = 1) -> Ints:
    """The columns of so many hours before."""
    shifted = np.full_like(columns, ABSENT)
    shifted[hours:] = columns[: len(columns) - hours]
    return shifted


def _within(columns: Ints, hours: Ints, stretch: Ints) -> Ints:
    """(hours, generators, window) the columns of each unit's last `hours`, the present one included.

    Only the hours count that have the same number in `stretch` (hours, generators) as the present one.
    """

    def counted(back: int) -> Ints:
        return np.where((back < hours) & (_earlier(stretch, back) == stretch), _earlier(columns, back), ABSENT)

    return np.stack([counted(back) for back in range(min(int(hours.max()), len(columns)))], axis=-1)
