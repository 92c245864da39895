"""Default bids for batteries: what their energy is worth at the day-ahead prices of the hours still to come.

The worth of each state of charge follows by dynamic programming, backward from the end of the day, for a battery that
takes prices as given. In each hour it bids what an hour of charging would add to that worth, and offers at what an
hour of discharging would take from it. So at the day-ahead prices it earns the most that such bids can.
"""

from dataclasses import replace

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.batteries import Batteries

LEAST_SPREAD = 0.01  # $/MWh between a bid and the offer
_LEVELS = 1001  # states of charge at which the worth is kept


def with_default_bids(batteries: Batteries, prices: Floats) -> list[Batteries]:
    """The batteries in each hour, from (hours, batteries) day-ahead $/MWh at their buses.

    Each has its bids, where they were NaN, and the charge that it holds if those prices come true.
    """
    plans = np.array([_Battery(batteries, number).plan(prices[:, number]) for number in range(len(batteries))])
    return [replace(batteries, charge=charge, bid=bid, offer=offer) for charge, bid, offer in plans.transpose(1, 2, 0)]


class _Battery:
    def __init__(self, batteries: Batteries, number: int) -> None:
        self.mwh, self.initial = batteries.mwh[number], batteries.charge[number]
        self.bid, self.offer = batteries.bid[number], batteries.offer[number]
        self.inward, self.outward = batteries.charge_efficiency[number], batteries.discharge_efficiency[number]
        self.rise, self.fall = batteries.mw[number] * self.inward, batteries.mw[number] / self.outward  # MWh an hour
        self.levels = np.linspace(0, self.mwh, _LEVELS)

    def plan(self, prices: Floats) -> list[tuple[float, float, float]]:
        """The charge at the start of each hour, and the bid and the offer for it."""
        charge, hours = self.initial, []
        for price, worth in zip(prices, self._worth_after_each_hour(prices), strict=True):
            bid, offer = self._bids(worth, charge)
            hours.append((charge, bid, offer))
            charge = np.clip(charge + self.rise * (price < bid) - self.fall * (price > offer), 0, self.mwh)
        return hours

    def _worth_after_each_hour(self, prices: Floats) -> list[Floats]:
        """(hours, levels) $. Ending below the initial charge costs the day's highest price, so that it is restored."""
        levels, surplus = self.levels, self.levels - self.initial
        dearest, cheapest = max(prices.max(), 0) / self.inward, min(prices.min(), 0) / self.inward
        worth = [surplus * np.where(surplus < 0, dearest, cheapest)]
        fuller, emptier = np.minimum(levels + self.rise, self.mwh), np.maximum(levels - self.fall, 0)
        for price in prices[:0:-1]:
            charging = np.interp(fuller, levels, worth[0]) - price * (fuller - levels) / self.inward
            discharging = np.interp(emptier, levels, worth[0]) + price * (levels - emptier) * self.outward
            worth.insert(0, np.max([worth[0], charging, discharging], axis=0))
        return worth

    def _bids(self, worth: Floats, charge: float) -> tuple[float, float]:
        """A battery that expects to be full bids for its last hour of charging, and an empty one offers its first."""

        def slope(low: float, high: float) -> float:
            ends = np.clip([low, high], 0, self.mwh)
            return float(np.diff(np.interp(ends, self.levels, worth))[0] / np.diff(ends)[0])

        step = self.levels[1]
        low = charge if charge < self.mwh - step else self.mwh - self.rise
        high = charge if charge > step else self.fall
        bid, offer = slope(low, low + self.rise) * self.inward, slope(high - self.fall, high) / self.outward
        if bid > offer:  # either beats resting, so both move to the price at which they earn the same
            bought, sold = min(self.rise, self.mwh - charge) / self.inward, min(self.fall, charge) * self.outward
            bid = offer = (bid * bought + offer * sold) / (bought + sold)
        # Rounded to cents, so that last-digit differences between machines leave the hour's fingerprint alone.
        bid, offer = round(bid, 2), round(offer, 2) if np.isnan(self.offer) else self.offer
        if np.isnan(self.bid):
            return min(bid, offer - LEAST_SPREAD), offer
        return self.bid, max(offer, self.bid + LEAST_SPREAD) if np.isnan(self.offer) else offer
