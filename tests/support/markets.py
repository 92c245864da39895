"""Seeded small markets with every rule in them, and the comparison of pima's answers with the independent model."""

import os
from dataclasses import replace

import numpy as np
import pytest

from pima_core import Hour
from pima_core.market.batteries import Batteries, Plan
from pima_core.market.quick_starts import QuickStarts
from pima_core.market.ramps import Ramps
from pima_core.market.rules import Interface, Market, Ratings, Reserve
from pima_core.optimization.markets import apply_market
from tests.support.grids import Grid, branch, bus, gen, random_grid
from tests.support.market_model import MarketModel

REAL_TIME = 100_000


def real_time_seeds(count):
    return range(REAL_TIME, REAL_TIME + int(os.environ.get("PIMA_TEST_SEEDS", count)))


def random_case(rng):
    """`random_grid`, at times with a second island, and with shifters, a tie, minimums and units out of service."""
    grid = random_grid(rng.integers(2**31), buses=int(rng.integers(3, 9)))
    if rng.random() < 0.3:
        units = [gen(101, 90, (0.05, 20, 30)), gen(103, 60, 20), gen(102, 40, 45)]
        lines = [branch(101, 102, rating=40), branch(102, 103, rating=50), branch(101, 103, 0.2, rating=40)]
        buses = [bus(101), bus(102, 70, kind=rng.choice([1, 3]), area=2), bus(103, 20)]
        grid = Grid(grid.buses + buses, units + grid.gens, grid.branches + lines)
    case = grid.case()
    lines, units = case.branches, case.generators
    count, is_unit = len(lines), np.array(units.fuel) != "wind"
    tie = (np.arange(count) == rng.integers(count)) & (rng.random() < 0.3)
    lines = replace(
        lines,
        reactance=np.where(tie, 0.0, lines.reactance),
        resistance=rng.choice([0, 0.01, 0.03], count),
        shift=rng.choice([0, 1.5, -2], count, p=[0.9, 0.05, 0.05]),
        in_service=rng.random(count) < 0.95,
        emergency_rating=np.where(np.isfinite(lines.rating), lines.rating, 50) * rng.choice([0, 1, 1.25, 2], count),
    )
    units = replace(
        units,
        min_mw=is_unit * units.max_mw * rng.choice([0, 0, 0, 0.2], len(units)),
        ramp_30=units.max_mw * rng.choice([0, 0.25, 0.5, 1.5], len(units)),
        in_service=~is_unit | (rng.random(len(units)) < 0.85) | (np.arange(len(units)) == 0),
    )
    return replace(case, branches=lines, generators=units)


def random_market(rng, case):
    count, load = len(case.branches), case.buses.load.sum()

    def some(size):
        return tuple(rng.choice(count, min(size, count), replace=False).tolist())

    def maybe(share, value, otherwise=()):
        return value if rng.random() < share else otherwise

    def interface(name):
        rows, bound = some(rng.integers(1, 4)), float(rng.choice([0, 10, 30]))
        signs = tuple(rng.choice([1.0, -1.0], len(rows)).tolist())
        return Interface(name, rows, signs, maybe(0.7, -bound, -np.inf), maybe(0.7, bound, np.inf))

    def reserve(name):
        mw = round(load * rng.choice([0.05, 0.2, 0.5]))
        shortage = maybe(0.8, ((5.0, float(rng.choice([10, 40]))), (float(mw), 750.0)))
        return Reserve(name, mw, int(rng.choice([10, 30])), maybe(0.4, (int(rng.integers(1, 3)),)), shortage)

    singles = maybe(0.5, range(count), some(3))
    rerated = np.array(some(2))
    return Market(
        ratings=maybe(0.3, Ratings(rerated, rng.choice([30, np.inf], 2), rng.choice([0.0, 45], 2)), None),
        outages=maybe(0.85, (*((row,) for row in singles), *(some(size) for size in maybe(0.6, (2, 2, 3))))),
        watched=maybe(0.7, np.arange(count), np.sort(some(count // 2))),
        rating_factor=maybe(0.7, 1.0, float(rng.choice([0.9, 1.2]))),
        overload=maybe(0.7, maybe(0.7, ((4.0, 20.0), (4.0, 350.0), (1000.0, 4000.0)), ((6.0, 200.0),))),
        fast_start_fuels=maybe(0.5, ("ng",)),
        fast_start_max_mw=maybe(0.5, 80.0, np.inf),
        losses=(losses := rng.random() < 0.5),
        loss_flows=rng.uniform(-40, 40, count).round(1) if losses else None,
        interfaces=tuple(interface(name) for name in ("West", "East")[: rng.integers(3)]),
        reserves=tuple(reserve(name) for name in ("spinning", "slow", "local")[: rng.integers(4)]),
    )


def random_ramps(rng, case):
    units = case.generators
    rows = np.flatnonzero(units.in_service & (np.array(units.fuel) != "wind") & (rng.random(len(units)) < 0.6))
    size = units.max_mw[rows]
    up, down, ceiling = (size * rng.choice([*shares, np.inf], len(rows)) for shares in ([0.2, 0.5], [0.2, 0.5], [0.4]))
    return Ramps(rows, size * rng.choice([0, 0.5, 1], len(rows)), up, down, ceiling, float(rng.choice([15, 5000])))


def random_batteries(rng, case):
    def each(*choices):
        return rng.choice(np.array(choices, dtype=float), 2)

    at, bid = rng.integers(len(case.buses), size=2), each(10, 20, 28)
    return Batteries(("a", "b"), at, each(10, 25), each(20, 40), each(0.9, 1), each(0.9, 1), each(0, 20), bid, bid + 10)


def with_real_time_rules(rng, case, market, batteries):
    """Downward reserves and eligible units; batteries with a plan, an inflow and reserves, in a short interval."""
    load, count = case.buses.load.sum(), len(case.generators)
    others = [
        Reserve(name, round(load * rng.choice([0.1, 0.3])), minutes, (), ((5.0, 15.0), (1e4, 300.0)), down, units)
        for name, minutes, down, units in [
            ("down", 10, True, None),
            ("flex down", 20, True, tuple(np.flatnonzero(rng.random(count) < 0.6).tolist())),
            ("regulation", 5, False, tuple(np.flatnonzero(rng.random(count) < 0.6).tolist())),
        ]
        if rng.random() < 0.7
    ]
    if batteries:
        levels = np.outer([0.4, 1, 1.2], batteries.mwh * rng.choice([0, 0.35, 0.8, np.nan], 2))
        plan = Plan(
            *levels, np.add.outer([6, 4, 1], batteries.bid).ravel(), np.add.outer([-2, -7, -9], batteries.offer).ravel()
        )
        further = {"charge_mw": rng.choice([0.0, 8, 30], 2), "inflow": rng.choice([0.0, 6], 2), "plan": plan}
        batteries = replace(
            batteries, **further, holds_reserve=rng.random(2) < 0.7, length=float(rng.choice([1, 0.25]))
        )
    return replace(market, reserves=(*market.reserves[:1], *others)), batteries


def random_hour(seed):
    """An hour under a random market, and the independent model of it. Seeds from REAL_TIME on have more rules."""
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    market, fuels = random_market(rng, case), np.array(case.generators.fuel)
    areas = [area for area in (1, 2) if case.buses.load[case.buses.area == area].sum() > 0 and rng.random() < 0.5]
    units = np.flatnonzero((fuels != "wind") & (rng.random(len(fuels)) < rng.choice([0, 0.5]))).tolist()
    ramps = random_ramps(rng, case) if rng.random() < 0.4 else None
    ramps = ramps if ramps and len(ramps.rows) else None
    batteries = random_batteries(rng, case) if rng.random() < 0.4 + 0.4 * (seed >= REAL_TIME) else None
    quick = []
    if seed >= REAL_TIME:
        market, batteries = with_real_time_rules(rng, case, market, batteries)
        quick = np.flatnonzero((fuels != "wind") & case.generators.in_service & (rng.random(len(fuels)) < 0.4))
    options = {"load_areas": areas, "shed_penalty": None if rng.random() < 0.1 else 10_000}
    hour = Hour.of(case, **options).with_units([f"gen_{row + 1}" for row in units])
    hour = apply_market(hour, market).with_ramps(ramps).with_batteries(batteries)
    if len(quick):
        ones = np.ones(len(quick))
        hour = replace(hour, quick_starts=QuickStarts(quick, ones > 0, ones, *[60 * ones] * 6, minutes=60))
    return hour, MarketModel(case, market, quick=quick, units=units, ramps=ramps, batteries=batteries, **options)


def random_scenarios(hour, seed, count):
    """The forecast, then near and far scenarios by turns, with failures and with inputs exactly at their limits."""
    rng, columns = np.random.default_rng(seed), hour.input_columns
    noise = np.resize([0.1, 0.6], count)[:, None] * rng.standard_normal((count, len(hour.inputs)))
    scenarios = np.maximum(hour.expected * (1 + noise), 0)
    units = scenarios[:, columns.units]
    units[:] = hour.expected[columns.units] * rng.choice([1, 1, 1, 1.2, 0.5, 0.1, 0], units.shape)
    if hour.ramps:
        shares = rng.choice([0, 0.3, 0.5, 1], (count, len(hour.ramps.rows)))
        scenarios[:, columns.previous] = hour.case.generators.max_mw[hour.ramps.rows] * shares
    if hour.batteries:
        scenarios[:, columns.charges] = hour.batteries.mwh * rng.choice([0, 0.3, 0.8, 1], (count, len(hour.batteries)))
    if hour.quick_starts:
        scenarios[:, columns.status] = rng.choice([0, 1, 2], (count, len(hour.quick_starts.rows)))
    scenarios[0] = hour.expected
    return scenarios


def assert_agrees(model, result):
    """One scenario's dispatch and prices are an optimum of the model, even where it has several."""
    inputs = model.split(result.inputs[0])
    if not result.feasible[0]:
        assert model.solve(*inputs) is None, "the model has a dispatch"
        return
    planned = result.battery_bids()[0] @ result.hour.batteries.is_planned if result.hour.batteries else 0
    cost = pytest.approx(result.cost[0] + planned, rel=1e-7, abs=1e-3)
    pinned = model.solve(*inputs, near=(result.dispatch()[0], result.shed()[0], result.battery_output()[0]))
    assert pinned is not None, "the model has no dispatch"
    assert pinned.cost == cost, "the dispatch does not have this cost"
    priced = model.solve(*inputs, prices=(result.lmp()[0], result.reserve_prices()[0]))
    assert priced.cost == cost, "the market would trade at these prices"
    ours = {
        "flows": result.flows()[0],
        "overloads": np.concatenate([result.overloads()[0], result.interface_overloads()[0]]),
        "shortages": result.shortages()[0],
        "ramp_excess": result.ramp_excess()[0],
    }
    for name, values in ours.items():
        np.testing.assert_allclose(values, getattr(pinned, name), rtol=0, atol=1e-3, err_msg=name)
