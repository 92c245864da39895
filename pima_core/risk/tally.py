"""The one pass over a shard. It goes a block of scenarios at a time, and prices only generators and zones."""

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.market.hour import Hour
from pima_core.market.prices import TIE
from pima_core.market.result import Result
from pima_core.risk import kernels
from pima_core.risk.loadings import bus_loadings, distinct, zone_weights
from pima_core.risk.moments import Covariance, Moments
from pima_core.risk.sums import Sums

BLOCK = 1024  # scenarios: few enough for their prices to stay in the processor's cache
FLAT_RESPONSE = 1e30  # MW per $/MWh: at any margin, a flat cost runs to a bound


def tally(result: Result) -> tuple[Sums, Floats]:
    """The sums of feasible scenarios, and their (1 + zones, scenarios) load-weighted prices."""
    pricing = _Pricing(result)
    zone_prices = np.empty((len(pricing.zones), len(result)))
    covariance, blocks = Covariance.of(pricing.multipliers(slice(0, 0))), []
    for first in range(0, max(len(result), 1), BLOCK):
        block = slice(first, min(first + BLOCK, len(result)))
        multipliers = pricing.multipliers(block)
        zone_prices[:, block] = pricing.zones @ multipliers
        covariance = covariance.merge(Covariance.of(multipliers))
        blocks.append(pricing.moments(block, multipliers))
    moments = {name: Moments.pooled([block[name] for block in blocks]) for name in blocks[0]}
    return Sums(pricing.branches, covariance, **moments), zone_prices


class _Pricing:
    """What a shard's blocks share: its binding branches, and how the prices that matter move with them."""

    def __init__(self, result: Result) -> None:
        hour = result.hour
        network, generator_bus = hour.network, hour.case.generators.bus
        self.result = result
        self.branches = np.flatnonzero(np.bincount(result.binding.index))
        self.islands = len(network.reference)
        loadings = bus_loadings(network, self.branches)
        self.units, self.price_row = distinct(loadings[generator_bus[hour.unit_rows]])
        self.farms = loadings[generator_bus[hour.farm_rows]]
        self.zones = zone_weights(hour.case.buses)[1] @ loadings
        self.offers = _offers(hour)
        self.branch_row = _numbered(self.branches, len(hour.case.branches))
        self.farm_row = _numbered(np.arange(len(hour.injections))[hour.injections.farms], len(hour.injections))

    def multipliers(self, block: slice) -> Floats:
        """(multipliers, scenarios)."""
        multipliers = np.zeros((self.islands + len(self.branches), block.stop - block.start))
        multipliers[: self.islands] = self.result.island_prices[block].T
        kernels.scatter(self.result.binding, block.start, self.branch_row, multipliers[self.islands :])
        return multipliers

    def moments(self, block: slice, multipliers: Floats) -> dict[str, Moments]:
        """A block's share of the `Sums`, by field."""
        return {
            "totals": _moments(self.result.totals[block].T),
            **self._settlement(multipliers),
            **self._congestion(multipliers[self.islands :]),
            **self._wind(block, self.farms @ multipliers),
        }

    def _settlement(self, multipliers: Floats) -> dict[str, Moments]:
        scratch, moments = np.empty(multipliers.shape[1]), np.zeros((2, 3, len(self.price_row)))
        kernels.settle_units(self.offers, self.price_row, self.units @ multipliers, scratch, moments)
        return {"profit": Moments(len(scratch), *moments[0]), "make_whole": Moments(len(scratch), *moments[1])}

    def _congestion(self, shadow_price: Floats) -> dict[str, Moments]:
        """A branch's rent is its shadow price times its flow, which is at the limit that the sign points to."""
        network = self.result.hour.network
        flow = np.where(shadow_price > 0, network.upper[self.branches, None], network.lower[self.branches, None])
        rent = np.multiply(shadow_price, flow, out=np.zeros_like(flow), where=shadow_price != 0)
        return {"shadow_price": _moments(np.abs(shadow_price)), "rent": _moments(rent)}

    def _wind(self, block: slice, prices: Floats) -> dict[str, Moments]:
        """As `outputs_at`: a farm delivers all or nothing, by its price, unless it is listed as marginal."""
        injections = self.result.hour.injections
        available = np.ascontiguousarray(self.result.inputs[block, : len(self.farms)].T)
        delivered = available * (prices - injections.linear[injections.farms, None] > TIE)
        kernels.scatter(self.result.marginal, block.start, self.farm_row, delivered)
        return {
            "available": _moments(available),
            "curtailed": _moments(available - delivered),
            "revenue": _moments(prices * delivered),
        }


def _moments(values: Floats) -> Moments:
    moments = np.zeros((3, len(values)))
    kernels.summarise_rows(np.ascontiguousarray(values), moments)
    return Moments(values.shape[1], *moments)


def _numbered(members: Ints, size: int) -> Ints:
    """(size,) each member's position among the members, and -1 for all others."""
    position = np.full(size, -1)
    position[members] = np.arange(len(members))
    return position


def _offers(hour: Hour) -> kernels.Offers:
    injections = hour.injections
    pieces = np.argsort(injections.generator[: injections.pieces.stop], kind="stable")
    first_piece = np.append(np.searchsorted(injections.generator[pieces], hour.unit_rows), len(pieces))
    quadratic, lower, upper = injections.quadratic[pieces], injections.lower[pieces], injections.upper[pieces]
    flat = quadratic == 0
    return kernels.Offers(
        constant=injections.unit_constant,
        first_piece=first_piece,
        quadratic=quadratic,
        linear=injections.linear[pieces],
        response=np.divide(0.5, quadratic, out=np.full(len(pieces), FLAT_RESPONSE), where=~flat),
        # An optimal price never favours a flat piece's infinite side by more than rounding.
        lower=np.where(flat & np.isinf(lower), upper, lower),
        upper=np.where(flat & np.isinf(upper), lower, upper),
    )
