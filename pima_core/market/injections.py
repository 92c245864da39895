"""The variables of equation (1). Everything dispatchable is a bounded injection with a convex cost."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pima_core.arrays import Bools, Floats, Ints
from pima_core.market.moving import Moving

SHED_PENALTY_STEP = 0.01  # $/MWh per row of the bus table: distinct penalties make the optimum unique
CURTAIL_PENALTY_STEP = 0.001  # $/MWh per position among the farms


class Offers(NamedTuple):
    """The injections in given scenarios, (..., injections)."""

    lower: Floats  # MW
    upper: Floats
    linear: Floats  # $/MWh


@dataclass(frozen=True, eq=False)
class Injections:
    """Injection j costs quadratic · x² + linear · x. A scenario moves bounds, and for `moving` ones `linear` too.

    Stored runs refer to injections by number, so their order is part of the run format: each unit's first piece,
    the units' further pieces, DC lines, batteries, farms, uncertain area loads, shed load.
    """

    quadratic: Floats  # $/MW²h
    linear: Floats  # $/MWh; at the forecast for a moving injection
    lower: Floats  # MW, before a gain moves it; at the forecast for a moving injection
    upper: Floats
    input: Ints  # the scenario's input that moves the bounds, where a gain is not zero
    lower_gain: Floats
    upper_gain: Floats
    generator: Ints  # row in the gen table, or -1
    dc_line: Ints  # row in the dcline table, or -1
    placement: sparse.csc_array  # (buses, injections): MW into each bus per MW of the injection
    fixed_load: Floats  # (buses,) MW that no scenario changes, the loads that stand for losses included
    unit_constant: Floats  # (units,) $/h at the forecast
    constant: float  # $/h: all constant terms at the forecast
    input_cost: Floats  # (inputs,) $/MWh: a farm pays its penalty on all its wind, and earns it back by delivering
    in_reserve: Floats  # (reserves, injections) MW less in reserve for each MW of the injection: 1, -1 or 0
    unit_headroom: (
        Floats  # (reserves, units) MW: a unit holds this, less `in_reserve` times its pieces; at the forecast
    )
    moving: Moving | None
    units: slice  # first pieces
    pieces: slice  # further pieces
    dc_lines: slice
    batteries: slice  # in the order of `Batteries.prices`; charging is negative
    farms: slice
    loads: slice
    shed: slice

    def __len__(self) -> int:
        return len(self.linear)

    @cached_property
    def bus(self) -> Ints:
        """Each injection's bus row; the first one of a DC line or an area."""
        return np.asarray(self.placement.indices[self.placement.indptr[:-1]], dtype=np.int64)

    @property
    def unit_of_piece(self) -> Ints:
        """(first and further pieces,) positions among the units."""
        return np.searchsorted(self.generator[self.units], self.generator[: self.pieces.stop])

    @cached_property
    def pinned(self) -> Bools:
        """Injections whose two bounds coincide in every scenario."""
        pinned: Bools = np.equal(self.lower, self.upper) & np.equal(self.lower_gain, self.upper_gain)
        if self.moving:
            pinned[self.moving.injections] = False
        return pinned

    def at_injections(self, at_buses: Floats) -> Floats:
        """(rows, injections) `at_buses` (rows, buses) times `placement`, without SciPy's cost for each call."""
        placement = self.placement
        at_terminals: Floats = at_buses[:, placement.indices] * placement.data
        if len(placement.data) == len(self):
            return at_terminals
        return np.add.reduceat(at_terminals, placement.indptr[:-1], axis=1)

    def offers(self, inputs: Floats, which: Ints | slice = slice(None)) -> Offers:
        """For scenarios (..., inputs)."""
        lower, upper = (
            _with_gain(bound[which], gain[which], self.input[which], inputs)
            for bound, gain in ((self.lower, self.lower_gain), (self.upper, self.upper_gain))
        )
        linear = np.broadcast_to(self.linear[which], lower.shape)
        if self.moving:
            chosen = np.arange(len(self))[which]
            _, to, at = np.intersect1d(chosen, self.moving.injections, return_indices=True)
            if not len(to):
                return Offers(lower, upper, linear)
            moving = self.moving if at.min() < len(self.moving.pieces) else self.moving.without_units()
            moved, linear, at = (
                moving.at(inputs, chosen),
                linear.copy(),
                at - len(self.moving.pieces) + len(moving.pieces),
            )
            lower[..., to], upper[..., to] = moved.lower[..., at], moved.upper[..., at]
            linear[..., to] = moved.linear[..., at]
        return Offers(lower, upper, linear)

    def bounds(self, inputs: Floats, which: slice = slice(None)) -> tuple[Floats, Floats]:
        """Lower and upper bounds in MW, (..., injections), for scenarios (..., inputs)."""
        return self.offers(inputs, which)[:2]

    def unit_constants(self, inputs: Floats) -> Floats:
        """(..., units) $/h."""
        constants = np.tile(self.unit_constant, (*inputs.shape[:-1], 1))
        if self.moving:
            constants[..., self.moving.table.units["unit"]] = self.moving.at(inputs).constant
        return constants

    def headroom(self, inputs: Floats) -> Floats:
        """(..., reserves) MW that units and batteries hold, but for `in_reserve` times the injections."""
        moving = self.moving
        steady = np.delete(self.unit_headroom, moving.table.units["unit"] if moving else [], axis=1).sum(axis=1)
        moved = moving.at(inputs).headroom.sum(axis=-1) if moving else np.zeros((*inputs.shape[:-1], 1))
        return np.asarray(steady + moved)

    def cost(self, output: Floats, inputs: Floats) -> Floats:
        """Equation (1a) with its constant terms, in $/h, for outputs (..., injections)."""
        constant = self.constant + (self.unit_constants(inputs) - self.unit_constant).sum(axis=-1)
        linear = (output * self.offers(inputs).linear).sum(axis=-1)
        cost: Floats = output**2 @ self.quadratic + linear + inputs @ self.input_cost + constant
        return cost


def _with_gain(bound: Floats, gain: Floats, column: Ints, inputs: Floats) -> Floats:
    """(..., injections) the bound in each scenario. Few injections have a gain."""
    moved, gains = np.empty((*inputs.shape[:-1], len(bound))), gain.nonzero()[0]
    moved[...] = bound
    if len(gains):
        moved[..., gains] = bound[gains] + gain[gains] * inputs[..., column[gains]]
    return moved
