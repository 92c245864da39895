"""Clearing the same scenarios in one interval after another, each from the state that it was left in."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.packing import Schema
from pima_core.simulation.starting import Starts, starts_after, status_in

if TYPE_CHECKING:
    from pima_core.ese.engine import Engine


class State(NamedTuple):
    """What an interval leaves to the next."""

    outputs: Floats  # (scenarios, units with ramp limits) MW; NaN after an interval without a dispatch
    charges: Floats  # (scenarios, batteries) MWh
    minutes_on: Floats  # these two are `starting.Starts`
    due: Floats

    def to_bytes(self) -> bytes:
        return _SCHEMA.pack(self)

    @staticmethod
    def from_bytes(data: bytes) -> "State":
        return _SCHEMA.unpack(State, data, "stored state")


_SCHEMA = Schema("state of scenarios", 1, {State: "outputs charges minutes_on due"})


class Simulator:
    """Keeps one engine, which moves on from interval to interval with what it has learned."""

    def __init__(self, state: State | None = None) -> None:
        """Without a `state`, the first interval starts from the one that it expects."""
        self.state = state
        self._engine: Engine | None = None

    def clear(self, hour: Hour, inputs: Floats, classifier: Classifier | None = None) -> Result:
        """`inputs` (scenarios, columns) has at least the hour's drawn inputs. The state supplies the others."""
        from pima_core.ese.engine import Engine  # numba, which a command that hands its work to Ray does without

        if self._engine is None:
            self._engine = Engine(hour, classifier)
        elif self._engine.hour is not hour:
            self._engine.move_to(hour, classifier, len(inputs))
        result = self._engine.clear(with_state(hour, inputs, self.state))
        self.state = state_after(result, self.state) if has_state(hour) else None
        return result

    def forget(self) -> None:
        """Drop the state, and what the engine has learned from the scenarios so far."""
        self.state = None
        if self._engine:
            self._engine.forget()


def has_state(hour: Hour) -> bool:
    """Whether it depends on the interval before."""
    return bool(hour.ramps or hour.batteries or hour.quick_starts)


def with_state(hour: Hour, inputs: Floats, state: State | None = None) -> Floats:
    """(scenarios, hour.inputs): `inputs` within any planned outages of farms, and then the state or the expected one.

    After an interval without a dispatch, units start from their output at the forecast.
    """
    inputs, columns, expected = hour.within_farm_limits(inputs), hour.input_columns, hour.expected
    if not has_state(hour):
        return inputs
    whole = np.empty((len(inputs), len(expected)))
    whole[:, columns.drawn], whole[:, columns.carried] = inputs[:, columns.drawn], expected[columns.carried]
    if state is not None:
        whole[:, columns.previous] = np.where(np.isnan(state.outputs), expected[columns.previous], state.outputs)
        whole[:, columns.charges] = state.charges
    if hour.quick_starts:
        whole[:, columns.status] = status_in(hour, whole, _starts(hour, len(inputs), state))
    if ramps := hour.ramps:
        table = hour.case.generators
        least = np.minimum(table.min_mw[ramps.rows], hour.available(whole)[:, ramps.rows])
        whole[:, columns.previous] = ramps.within_reach(whole[:, columns.previous], least, table.max_mw[ramps.rows])
    return whole


def state_after(result: Result, before: State | None = None) -> State:
    """In a scenario without a dispatch, batteries hold what they held."""
    hour, charges = result.hour, result.inputs[:, result.hour.input_columns.charges]
    if hour.batteries:
        charges = hour.batteries.charge_after(charges, np.nan_to_num(result.battery_output()))
    starts = starts_after(result, _starts(hour, len(result), before))
    if not hour.ramps:
        return State(np.empty((len(result), 0)), charges, *starts)
    outputs = np.maximum(result.ramped_output, np.minimum(least_output(hour), 0.0))  # not -1e-13 MW
    outputs[:, np.isin(hour.ramps.rows, hour.fast_start_rows)] = 0.0  # to the commitment, these are off
    return State(outputs, charges, *starts)


def _starts(hour: Hour, scenarios: int, state: State | None) -> Starts:
    return Starts(state.minutes_on, state.due) if state else Starts.expected(hour.quick_starts, scenarios)


def least_output(hour: Hour) -> Floats:
    """(ramps.rows,) MW."""
    rows = hour.ramps.rows if hour.ramps else np.arange(0)
    return np.where(hour.committed[rows], hour.case.generators.min_mw[rows], 0.0)
