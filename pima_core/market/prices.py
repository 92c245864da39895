"""Prices from multipliers, and outputs from prices."""

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.injections import Injections
from pima_core.market.ragged import Ragged

TIE = 1e-6  # $/MWh. Part of the run format: a flat cost runs at its upper bound when the price beats it by this.


def congestion(hour: Hour, binding: Ragged, buses: Ints | slice) -> Floats:
    """The second term of equation (5), (scenarios, buses) in $/MWh."""
    limits, shadow_price = binding.dense()
    return shadow_price @ -hour.limits.ptdf_rows(limits)[:, buses]


def bus_loadings(hour: Hour, limits: Ints) -> Floats:
    """(buses, islands + limits): how each bus's LMP moves with the island prices and these shadow prices."""
    return np.concatenate([hour.balance_weights, -hour.limits.ptdf_rows(limits)]).T


def limit_rows(hour: Hour, limits: Ints) -> Floats:
    """(limits, injections): MW more on each limit's flow, or in its reserve, per MW of each injection."""
    rows = hour.injections.at_injections(hour.limits.ptdf_rows(limits))
    if hour.rules.reserves:
        reserve = hour.limits.element(limits) - hour.limits.reserves.start
        rows[reserve >= 0] -= hour.injections.in_reserve[reserve[reserve >= 0]]
    return rows


def injection_prices(hour: Hour, limits: Ints, multipliers: Floats, which: Ints | slice) -> Floats:
    """(scenarios, injections) $/MWh: the LMP that each earns, less the reserve price that it forgoes.

    `multipliers` are the island prices, and then the shadow prices of `limits`.
    """
    earned: Floats = multipliers @ injection_loadings(hour, limits)[:, which]
    return earned


def injection_loadings(hour: Hour, limits: Ints) -> Floats:
    """(islands + limits, injections): how the price that each earns moves with those multipliers."""
    return np.concatenate([hour.injections.at_injections(hour.balance_weights), -limit_rows(hour, limits)])


def outputs_at(injections: Injections, which: Ints, prices: Floats, inputs: Floats, marginal: Ragged) -> Floats:
    """(scenarios, which) MW: each injection's best response to its price, unless it is listed."""
    (lower, upper, linear), quadratic = injections.offers(inputs, which), injections.quadratic[which]
    margin = prices - linear
    output: Floats = np.where(margin > TIE, upper, lower)
    if (curved := quadratic > 0).any():
        np.divide(margin, 2 * quadratic, out=output, where=curved)
        np.minimum(np.maximum(output, lower, out=output), upper, out=output)
    column = np.full(len(injections) + 1, -1)
    column[which] = np.arange(len(which))
    listed = column[np.minimum(marginal.index, len(injections))]
    output[marginal.scenario[listed >= 0], listed[listed >= 0]] = marginal.value[listed >= 0]
    return output
