"""What storage bids in real time: what the day-ahead schedule found its energy to be worth.

A MWh more than planned is worth the best use that the schedule still has for it. A MWh less costs the cheapest way to
make it up. Both follow backward from the last interval. A battery bids the first while it is above its planned charge
and the second while it is below, so at the day-ahead prices it keeps to its schedule.

That holds only near the plan. Energy that there is no time left to sell is worth nothing, and energy that there is no
time left to make up is worth the schedule's highest price. So a battery ends where it was to end.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.market.batteries import Batteries, Plan

MARGIN = 1e-3  # $/MWh by which a price must beat the schedule's for a battery to leave its schedule
LEAST_SPREAD = 0.01  # $/MWh between a stated bid and the offer that is set for it, or the other way round
DEAREST = 1000.0  # $/MWh for energy that cannot be made up
_NEAR = 1e-4  # MW or MWh from a limit


class Scheduled(NamedTuple):
    """(intervals, batteries)"""

    output: Floats  # MW
    price: Floats  # $/MWh that a MWh given earns, net of the reserve prices that it wins or loses


def states_its_bids(batteries: Batteries) -> Bools:
    """Such a battery buys and sells at its own prices, and follows no plan."""
    return ~np.isnan(batteries.bid + batteries.offer)


def planned(intervals: Sequence[Batteries], schedule: Scheduled) -> list[Batteries]:
    """The batteries of consecutive intervals, with the charges and bids of this schedule. The first has its charge."""
    first, charges = intervals[0], [intervals[0].charge]
    for batteries, output in zip(intervals, schedule.output, strict=True):
        charges.append(batteries.charge_after(charges[-1], output))
    charge, stated = np.minimum(np.round(charges, 7), first.mwh), states_its_bids(first)
    if stated.all():
        return [replace(each, charge=start) for each, start in zip(intervals, charge, strict=False)]
    more, less = _worth(intervals, schedule, charge)
    # (4, intervals, batteries) for a charge below the least level, below the plan, above it, and above the most
    worth = np.array([np.maximum(less, _dearest(first, schedule)), less, more, np.minimum(more, 0.0)])
    margin = MARGIN * np.array([2, 1, -1, -2])[:, None, None]
    bids, offers = worth * first.charge_efficiency + margin, worth / first.discharge_efficiency + margin
    # Where energy is worth nothing or less, those would have it charge and discharge at once.
    offers[:2], bids[2:] = np.maximum(offers, bids + MARGIN)[:2], np.minimum(bids, offers - MARGIN)[2:]
    bids, offers = (
        np.where(np.isnan(first.bid), np.fmin(bids, first.offer - LEAST_SPREAD), first.bid).round(5),
        np.where(np.isnan(first.offer), np.fmax(offers, first.bid + LEAST_SPREAD), first.offer).round(5),
    )
    levels = np.where(stated, np.nan, _levels(intervals, charge[1:]))
    return [
        replace(
            each,
            charge=charge[at],
            bid=bids[-1, at],
            offer=offers[0, at],
            plan=Plan(least, wanted, most, bids[:-1, at].ravel(), offers[1:, at].ravel()),
        )
        for at, (each, least, wanted, most) in enumerate(zip(intervals, *levels, strict=True))
    ]


def _levels(intervals: Sequence[Batteries], charge: Floats) -> Floats:
    """(3, intervals, batteries) MWh, as in `Plan`, around the planned `charge`."""
    first, inflow = intervals[0], np.array([each.inflow_mwh for each in intervals])
    later = np.arange(len(intervals))[::-1, None] * first.length  # hours
    at_rest = charge[-1] - (inflow[::-1].cumsum(axis=0)[::-1] - inflow)  # from which the inflow alone leads to the end
    least, most = (
        at_rest - later * first.most_taken * first.charge_efficiency,
        at_rest + later * first.mw / first.discharge_efficiency,
    )
    return np.array([np.clip(least, 0.0, charge), charge, np.clip(most, charge, first.mwh)]).round(7)


def _dearest(batteries: Batteries, schedule: Scheduled) -> Floats:
    """(batteries,) $ for a MWh in store, at the schedule's highest price."""
    return np.asarray(np.maximum(schedule.price.max(axis=0), 0.0) / batteries.charge_efficiency)


def _worth(intervals: Sequence[Batteries], schedule: Scheduled, charge: Floats) -> tuple[Floats, Floats]:
    """(intervals, batteries) $ for a MWh more, and for a MWh less, at the end of each. `charge` has one more row."""
    first, (output, price) = intervals[0], schedule
    buying, selling = price / first.charge_efficiency, price * first.discharge_efficiency
    charging, discharging = output < -_NEAR, output > _NEAR
    can_give, can_take = output < first.mw - _NEAR, output > _NEAR - first.most_taken
    use = np.where(charging, buying, np.where(can_give, selling, -np.inf))
    refill = np.where(discharging, selling, np.where(can_take, buying, DEAREST))
    is_full, is_empty, inflow = (
        charge[1:] > first.mwh - _NEAR,
        charge[1:] < _NEAR,
        np.array([each.inflow_mwh for each in intervals]),
    )
    drawn = np.where(discharging, output / first.discharge_efficiency, output * first.charge_efficiency) * first.length
    spills = charge[:-1] + inflow - drawn > first.mwh + _NEAR
    is_marginal = (charging | discharging) & can_give & can_take

    final = first.charge if first.final_mwh is None else first.final_mwh
    more, less = np.zeros((2, *output.shape))
    less[-1] = np.where((final > 0) & (charge[-1] < final + _NEAR), _dearest(first, schedule), 0.0)
    for at in range(len(output) - 2, -1, -1):
        later = at + 1
        more[at] = np.maximum(
            use[later], np.where(is_full[later], np.where(inflow[later] > 0, 0.0, -DEAREST), more[later])
        )
        less[at] = np.minimum(
            refill[later], np.where(is_empty[later], DEAREST, np.where(spills[later], 0.0, less[later]))
        )
    # The interval's own price must leave the battery where the schedule has it.
    less = np.where(is_marginal, use, np.maximum(less, use))
    return np.where(is_marginal, use, np.minimum(np.minimum(more, refill), less)), less
