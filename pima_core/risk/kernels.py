"""The compiled loops over a block of scenarios. Scenarios run along the last axis, so that each loop vectorises."""

from typing import NamedTuple

from pima_core.arrays import Floats, Ints
from pima_core.market.ragged import Ragged
from pima_core.native.compiled import compiled, entry_point

NEGLIGIBLE = 1e-5  # MW, $/MWh or $/h: the certificate cannot tell less than this from zero


class Offers(NamedTuple):
    """The units' costs. Unit u owns the pieces `first_piece[u]:first_piece[u + 1]`."""

    constant: Floats  # (units,) $/h
    first_piece: Ints
    quadratic: Floats  # (pieces,)
    linear: Floats
    response: Floats  # MW per $/MWh by which the price beats `linear`; huge for a flat cost
    lower: Floats  # MW
    upper: Floats


@entry_point
def scatter(entries: Ragged, first: int, row_of: Ints, matrix: Floats) -> None:
    """Write the entries of the scenarios from `first` on into `matrix` (rows, scenarios); `row_of` -1 skips one."""
    for column in range(matrix.shape[1]):
        for entry in range(entries.offsets[first + column], entries.offsets[first + column + 1]):
            row = row_of[entries.index[entry]]
            if row >= 0:
                matrix[row, column] = entries.value[entry]


@entry_point
def summarise_rows(values: Floats, moments: Floats) -> None:
    """Fill `moments` (3, rows) with the arrays of `Moments` for each row of `values` (rows, scenarios)."""
    for row in range(len(values)):
        _summarise(values[row], moments, row)


@entry_point
def settle_units(offers: Offers, price_row: Ints, prices: Floats, dollars: Floats, moments: Floats) -> None:
    """Summarise each unit at its row of `prices` (distinct prices, scenarios). `dollars` (scenarios,) is scratch.

    `moments` (2, 3, units) takes their profits and their make-whole payments. An optimal unit earns the most that
    it can at its price, so its profit follows from the price alone. That holds also where the price leaves its output
    open: a marginal flat piece earns nothing whatever it produces.
    """
    for unit in range(len(price_row)):
        for scenario in range(len(dollars)):
            dollars[scenario] = -offers.constant[unit]
        for piece in range(offers.first_piece[unit], offers.first_piece[unit + 1]):
            _add_surplus(offers, piece, prices[price_row[unit]], dollars)
        _summarise(dollars, moments[0], unit)
        if moments[0, 2, unit] < len(dollars):  # not always in profit
            for scenario in range(len(dollars)):
                dollars[scenario] = max(-dollars[scenario], 0.0)
            _summarise(dollars, moments[1], unit)


@compiled
def _add_surplus(offers: Offers, piece: int, prices: Floats, dollars: Floats) -> None:
    quadratic, linear, response = offers.quadratic[piece], offers.linear[piece], offers.response[piece]
    lower, upper = offers.lower[piece], offers.upper[piece]
    for scenario in range(len(prices)):
        margin = prices[scenario] - linear
        output = min(max(margin * response, lower), upper)
        dollars[scenario] += (margin - quadratic * output) * output


@compiled
def _summarise(values: Floats, moments: Floats, column: int) -> None:
    """One pass. Deviations are taken from the first value, so that a large mean costs the spread no digits."""
    if len(values) == 0:
        return
    origin, total, squares, positive = values[0], 0.0, 0.0, 0
    for scenario in range(len(values)):
        deviation = values[scenario] - origin
        total += deviation
        squares += deviation * deviation
        positive += values[scenario] > NEGLIGIBLE
    moments[0, column] = origin + total / len(values)
    moments[1, column] = max(squares - total * total / len(values), 0.0)
    moments[2, column] = positive
