"""Rare events: what a scenario lacks in an interval, and how the chance of that differs between two runs."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.result import Result
from pima_core.risk.estimates import Estimate, Z
from pima_core.risk.moments import Moments

NEGLIGIBLE_MW = 1e-5  # the certificate's tolerance
EVENTS = {
    "either": "Short of reserve or shedding load",
    "shortage": "Short of reserve",
    "shed": "Shedding load",
    "overload": "Overloading a limit",
    "no_dispatch": "Without a dispatch",
}


def beyond_rounding(mw: Floats) -> Floats:
    """0 in place of what is negligible or not known."""
    return np.where(mw > NEGLIGIBLE_MW, mw, 0.0)


def lacking_mw(result: Result) -> Floats:
    """(scenarios,) reserve that is missing and load that is shed; 0 without a dispatch."""
    return beyond_rounding(result.shortage_mw) + beyond_rounding(result.shed_mw)


def in_trouble(result: Result) -> Floats:
    """(scenarios,) 1 for the event "either", which a scenario without a dispatch also has."""
    return np.asarray(1.0 * ((lacking_mw(result) > 0) | ~result.feasible))


def change_in_chance(differences: Moments) -> Estimate:
    """From the moments of paired differences, each -1, 0 or 1.

    The interval is Bonett and Price's (2012): Wald's, with one more pair that differs in each direction. Unlike
    Student's, it does not shrink to a point when no pair differs.
    """
    count, mean = differences.count, differences.mean
    net, differing = count * mean, differences.squares + count * mean**2
    centre = net / (count + 2)
    half_width = Z * np.sqrt(((differing + 2) / (count + 2) - centre**2) / (count + 2))
    return Estimate(mean, np.maximum(centre - half_width, -1.0), np.minimum(centre + half_width, 1.0))
