"""A seeded study with ramps, storage and reserves, and its day-ahead market in CVXPY alone."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pandas as pd

from tests.support.grids import Grid, branch, bus, farm, gen

LINES = [(0, 1, 0.1, 90), (1, 2, 0.2, 500), (0, 2, 0.1, 130)]  # buses from 0, reactance and rating
LOAD_SHARES = np.array([0.1, 0.3, 0.6])
LEAST, MOST, RAMP = np.array([[60.0, 30, 10], [220, 160, 200], [24, 60, 240]])  # a unit at each bus
NO_LOAD, STARTUP = np.array([[300.0, 200, 100], [3000, 500, 100]])
ONE_WAY = 0.9  # the battery's efficiency
STUDY = """\
case = "grid.m"
day = 2025-01-15
last_day = {last}
timezone = "UTC"
ramps = true
market = "market.toml"
batteries = "batteries.csv"
load.file = "load.csv"
wind.file = "wind.csv"
inflow.file = "inflow.csv"
penalties.curtail = 0
commitment = {{ units = "units.csv", reserve = 0, gap = {gap} }}
"""
MARKET = """\
[[reserve]]
name = "up"
mw = 70
minutes = 10
shortage = [[1000, 200]]

[[reserve]]
name = "down"
mw = 25
minutes = 20
direction = "down"
units = ["Base", "Middle"]
shortage = [[1000, 150]]
"""


class TwoMarkets:
    """A farm is at the first bus, a reservoir at the second and a battery at the third."""

    def __init__(self, seed, days=1, curved=False):
        rng = np.random.default_rng(seed)
        self.times = pd.date_range("2025-01-15", periods=24 * days, freq="h", tz="UTC")
        clock = self.times.hour.to_numpy()
        self.load = (290 - 110 * np.cos(np.pi * (clock - 5) / 12) + rng.normal(0, 20, len(clock))).round(1)
        self.wind, self.inflow = rng.uniform(0, 50, len(clock)).round(1), rng.uniform(0, 16, len(clock)).round(1)
        self.linear = (np.array([15, 32, 70]) + rng.uniform(0, 5, 3)).round(2)
        self.quadratic = curved * np.array([0.02, 0.05, 0.1])

    def write(self, folder, keys="", reserves=True):
        folder.mkdir(parents=True, exist_ok=True)
        units = [
            gen(at + 1, MOST[at], (self.quadratic[at], self.linear[at], NO_LOAD[at]), min_mw=LEAST[at], name=name)
            for at, name in enumerate(["Base", "Middle", "Peak"])
        ]
        Grid(
            [bus(at + 1, 100 * share) for at, share in enumerate(LOAD_SHARES)],
            [*units, farm(1, 50, name="Ridge")],
            [branch(start + 1, end + 1, x, rating=rating) for start, end, x, rating in LINES],
        ).write(folder / "grid.m")
        of_units = {"ramp": RAMP, "startup_cost": STARTUP, "min_up": 1, "min_down": 1, "initial_hours": [9, 9, -9]}
        tables = {
            "load": {"time": self.times, "1": self.load},
            "wind": {"time": self.times, "Ridge": self.wind},
            "inflow": {"time": self.times, "Lake": self.inflow},
            "units": {"generator": ["Base", "Middle", "Peak"], **of_units},
        }
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
        (folder / "batteries.csv").write_text(
            "name,bus,mw,charge_mw,mwh,efficiency,initial_mwh,reserve\nCells,3,30,20,90,81%,20,yes\nLake,2,40,0,150,,60,\n"
        )
        (folder / "market.toml").write_text(MARKET if reserves else "[overload]\nsteps = [[1000, 2000]]\n")
        gap = 0.02 if self.quadratic.any() else 1e-6
        (folder / "study.toml").write_text(STUDY.format(last=self.times[-1].date(), gap=gap) + keys)
        return folder / "study.toml"

    def day_ahead(self, on=None):
        """The first day's optimum: with the schedule `on` (hours, units), or else with the best one."""
        hours, chosen = 24, on is None
        on = cp.Variable((hours, 3), boolean=True) if chosen else cp.Constant(on)
        output, up, down, shed, angle = (cp.Variable((hours, 3), nonneg=each < 4) for each in range(5))
        taken, given, water, spilled, used, cells_up, cells_down, short_up, short_down = cp.Variable(
            (9, hours), nonneg=True
        )
        least, most, ramp = (np.tile(each, (hours, 1)) for each in (LEAST, MOST, RAMP))
        was_on = cp.vstack([np.array([[1, 1, 0]]), on[:-1]])
        start, stop = cp.Variable((hours, 3), nonneg=True), cp.Variable((hours, 3), nonneg=True)
        rules = [on - was_on == start - stop, start <= on, stop <= 1 - on]
        rules += [output - down >= cp.multiply(least, on), output + up <= cp.multiply(most, on)]
        rules += [up <= ramp / 6, down <= ramp / 3 * [1, 1, 0], used <= self.wind[:hours]]
        edge = np.minimum(np.maximum(ramp, least), most)
        rules += [output[1:] - output[:-1] <= ramp[1:] + cp.multiply((edge - ramp)[1:], start[1:])]
        rules += [output[:-1] - output[1:] <= ramp[1:] + cp.multiply((edge - ramp)[1:], stop[1:])]

        charge = 20 + cp.cumsum(ONE_WAY * taken - given / ONE_WAY)
        level, before = 60 + cp.cumsum(self.inflow[:hours] - water - spilled), cp.hstack([20, charge[:-1]])
        rules += [charge >= 0, charge <= 90, charge[-1] >= 20, level >= 0, level <= 150, level[-1] >= 60, water <= 40]
        net = given - taken
        rules += [given <= 30, taken <= 20, net + cells_up <= cp.minimum(30, ONE_WAY * before)]
        rules += [cells_down - net <= cp.minimum(20, (90 - before) / ONE_WAY)]
        required = [
            cp.sum(up, axis=1) + cells_up + short_up >= 70,
            cp.sum(down, axis=1) + cells_down + short_down >= 25,
        ]

        load = np.outer(self.load[:hours], LOAD_SHARES)
        supply = output + shed + cp.vstack([used, water, net]).T
        for first, second, x, rating in LINES:
            flow = (angle[:, [first]] - angle[:, [second]]) / x
            supply, rules = supply + flow @ (np.eye(3)[[second]] - np.eye(3)[[first]]), [*rules, cp.abs(flow) <= rating]
        balance = supply == load
        cost = cp.sum(output @ self.linear + on @ NO_LOAD + start @ STARTUP + shed @ (10_000 + 0.01 * np.arange(3)))
        cost += cp.sum(200 * short_up + 150 * short_down) + (
            cp.sum(cp.square(output) @ self.quadratic) if self.quadratic.any() else 0
        )
        problem = cp.Problem(cp.Minimize(cost), [*rules, *required, balance, angle[:, 0] == 0, shed <= load])
        problem.solve(cp.HIGHS, mip_rel_gap=1e-7) if chosen else problem.solve(cp.CLARABEL, tol_gap_rel=1e-11)
        if chosen:
            return SimpleNamespace(cost=problem.value)
        prices = np.transpose([each.dual_value for each in required])
        return SimpleNamespace(cost=problem.value, output=output.value, lmp=-balance.dual_value, reserve_prices=prices)
