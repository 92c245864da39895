"""The compiled work on the units of `moving`: placing their pieces in a scenario, and adding up their outputs."""

from typing import Any, NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.moving import BELOW_RAMP, NO_INPUT, ON_THE_STEP, WITHIN_RAMP, Moved, MovingUnits
from pima_core.market.prices import TIE
from pima_core.market.quick_starts import OFF
from pima_core.market.ragged import Ragged
from pima_core.native.compiled import compiled, entry_point

Window = tuple[float, float, float]  # MW: what is available, and the least and the most that exceed no ramp


@compiled
def window_of(unit: Any, scenario: Floats) -> Window:
    """All that a unit takes from a scenario. `ramps.ramp_window` is its NumPy form."""
    available = np.inf if unit.available_input == NO_INPUT else scenario[unit.available_input]
    if unit.status_input != NO_INPUT and scenario[unit.status_input] <= OFF:
        available = 0.0
    previous = 0.0 if unit.previous_input == NO_INPUT else scenario[unit.previous_input]
    return available, min(previous - unit.down, available), min(previous + unit.up, unit.ceiling)


@compiled
def place(table: MovingUnits, u: int, window: Window, moved: Moved, row: int) -> None:
    """Write all that is unit u's into one row of `moved`."""
    unit, first, (available, lowest, highest) = table.units[u], table.first_piece[u], window
    top = min(available, unit.max_mw)
    bottom = min(unit.min_mw, top)
    # Where the two cross, every output between them exceeds the ramp by the same amount.
    base, ramp_end = min(max(min(lowest, highest), bottom), top), min(max(lowest, highest, bottom), top)
    slope = cost = no_load = -np.inf
    for k in range(first, table.first_piece[u + 1]):
        piece = table.pieces[k]
        below, within = piece.zone == BELOW_RAMP, piece.zone == WITHIN_RAMP
        start, end = bottom if below else base if within else ramp_end, base if below else ramp_end if within else top
        start = max(start, piece.from_mw, top - piece.far, bottom + piece.low)
        end = min(end, piece.to_mw, top - piece.near, bottom + piece.high)
        width = max(end - start, 0.0)
        moved.lower[row, k], moved.upper[row, k] = -width if below else 0.0, 0.0 if below else width
        anchor = 0.0 if width == 0 else end if below else start
        moved.linear[row, k] = piece.slope + 2 * unit.quadratic * anchor + piece.zone * table.ramp_price
        slope = max(slope, piece.slope if piece.from_mw <= base + ON_THE_STEP else -np.inf)
        cost, no_load = max(cost, piece.slope * base + piece.intercept), max(no_load, piece.intercept)

    moved.lower[row, first], moved.upper[row, first], moved.linear[row, first] = (
        base,
        base + moved.upper[row, first],
        slope,
    )
    excess = max(lowest - base, 0.0) + max(base - highest, 0.0)
    moved.constant[row, u] = cost - slope * base - (no_load if available <= 0 else 0.0) + table.ramp_price * excess
    for reserve in range(len(table.sign)):
        held = min(table.reach[reserve, u], top - base if table.sign[reserve] > 0 else base - bottom)
        moved.headroom[row, reserve, u] = held + table.in_reserve[first, reserve] * base


@entry_point
def place_all(table: MovingUnits, chosen: Ints, scenarios: Floats, moved: Moved) -> None:
    for row in range(len(scenarios)):
        for u in chosen:
            place(table, u, window_of(table.units[u], scenarios[row]), moved, row)


class Priced(NamedTuple):
    """What is known of some cleared scenarios."""

    inputs: Floats
    lmp: Floats  # (scenarios, chosen units)
    reserve_prices: Floats  # (scenarios, reserves)
    marginal: Ragged
    piece_of: Ints  # for each index that `marginal` may have: its place among the moving pieces, or else one beyond


@entry_point
def add_up_outputs(table: MovingUnits, chosen: Ints, priced: Priced, moved: Moved, listed: Floats, mw: Floats) -> None:
    """Fill `mw` (scenarios, chosen units), as `prices.outputs_at` would piece by piece. `listed` is all NaN."""
    marginal = priced.marginal
    for s in range(len(mw)):
        for entry in range(marginal.offsets[s], marginal.offsets[s + 1]):
            listed[priced.piece_of[marginal.index[entry]]] = marginal.value[entry]
        reserves = 0
        for reserve in range(len(table.sign)):
            reserves = reserve + 1 if priced.reserve_prices[s, reserve] != 0 else reserves
        for column, u in enumerate(chosen):
            unit = table.units[u]
            window = window_of(unit, priced.inputs[s])
            mw[s, column] = min(window[0], unit.max_mw)
            if mw[s, column] > unit.min_mw:
                place(table, u, window, moved, 0)
                mw[s, column] = _output(
                    table, u, priced.lmp[s, column], priced.reserve_prices[s, :reserves], moved, listed
                )
        for entry in range(marginal.offsets[s], marginal.offsets[s + 1]):
            listed[priced.piece_of[marginal.index[entry]]] = np.nan


@compiled
def _output(table: MovingUnits, u: int, lmp: float, reserve_prices: Floats, moved: Moved, listed: Floats) -> float:
    total, quadratic = 0.0, table.units[u].quadratic
    for k in range(table.first_piece[u], table.first_piece[u + 1]):
        margin = lmp - moved.linear[0, k]
        for reserve in range(len(reserve_prices)):
            margin -= reserve_prices[reserve] * table.in_reserve[k, reserve]
        wanted = margin / (2 * quadratic) if quadratic > 0 else np.inf if margin > TIE else -np.inf
        total += min(max(wanted, moved.lower[0, k]), moved.upper[0, k]) if np.isnan(listed[k]) else listed[k]
    return total
