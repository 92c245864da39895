"""Prices from multipliers, and outputs from prices."""

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.grid.network import Network
from pima_core.market.injections import Injections
from pima_core.market.ragged import Ragged

TIE = 1e-6  # $/MWh. Part of the run format: a flat cost runs at its upper bound when the price beats it by this.


def congestion(network: Network, binding: Ragged, buses: Ints | slice) -> Floats:
    """The second term of equation (5), (scenarios, buses) in $/MWh."""
    branches, shadow_price = binding.dense()
    return shadow_price @ -network.ptdf_rows(branches)[:, buses]


def injection_prices(network: Network, injections: Injections, island_prices: Floats, binding: Ragged) -> Floats:
    """(scenarios, injections but shed load): what each injection earns, in $/MWh."""
    placement = injections.placement[:, : injections.shed.start]
    branches, shadow_price = binding.dense()
    energy: Floats = island_prices @ (network.membership @ placement)
    rows: Floats = network.ptdf_rows(branches) @ placement
    return energy - shadow_price @ rows


def outputs_at(injections: Injections, prices: Floats, inputs: Floats, marginal: Ragged) -> Floats:
    """(scenarios, injections but shed load) MW: each one's best response to its price, unless it is listed."""
    offered = slice(injections.shed.start)
    lower, upper = injections.bounds(inputs, offered)
    margin, quadratic = prices - injections.linear[offered], injections.quadratic[offered]
    wanted = np.where(margin > TIE, np.inf, -np.inf)
    np.divide(margin, 2 * quadratic, out=wanted, where=quadratic > 0)
    output: Floats = np.clip(wanted, lower, upper)
    listed = marginal.index < injections.shed.start
    output[marginal.scenario[listed], marginal.index[listed]] = marginal.value[listed]
    return output
