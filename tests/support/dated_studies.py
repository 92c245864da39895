"""Seeded studies of a few days with every dated input, and a model of them in CVXPY that shares no code with pima."""

import cvxpy as cp
import numpy as np
import pandas as pd

from tests.support.grids import Grid, branch, bus, farm, gen

ZONE = "America/New_York"
LINES = [(0, 1, 0.1), (1, 2, 0.2), (2, 3, 0.1), (3, 0, 0.15), (0, 2, 0.25)]  # buses from 0, and reactance
UNIT_BUS, FARM_BUS, IMPORT_BUS = [0, 1, 2, 3], 1, 3
NAMES = ["Coal", "Dual", "Peaker", "Merchant"]  # the last one makes step offers
LOAD_SHARES = np.array([0.1, 0.2, 0.4, 0.3])
STEP_ENDS = np.array([40.0, 70.0, 100.0])
STUDY = """\
case = "grid.m"
day = {first}
last_day = {last}
timezone = "America/New_York"
load = {{ file = "load.csv", actual = "load_actual.csv" }}
wind = {{ file = "wind.csv", actual = "wind_actual.csv" }}
fuel.file = "fuel.csv"
fixed.file = "imports.csv"
limits.file = "limits.csv"
offers.file = "offers.csv"
outages.file = "outages.csv"
emissions.price = 12

[commitment]
units = "units.csv"
reserve = 0
gap = 1e-6
"""


class DatedStudy:
    """Arrays have a row for each of `times`."""

    def __init__(self, seed, first_day, days=3):
        rng = np.random.default_rng(seed)
        midnights = pd.date_range(first_day, periods=days + 1, tz=ZONE)
        self.times = pd.date_range(midnights[0], midnights[-1], freq="h", inclusive="left")
        self.days, count = [each.date() for each in midnights[:-1]], len(self.times)
        self.day_of = np.array([self.days.index(each.date()) for each in self.times])
        self.load = (
            230 - 110 * np.cos(np.pi * (self.times.hour.to_numpy() - 2) / 12) + rng.normal(0, 15, count)
        ).round(1)
        self.wind, self.imports = rng.uniform(0, 120, count).round(1), rng.uniform(-20, 30, count).round(1)
        self.actual_load = (self.load * rng.uniform(0.95, 1.1, count)).round(1)
        self.actual_wind = rng.uniform(0, 120, count).round(1)
        self.fuel = pd.DataFrame({"coal": 2.0, "ng": rng.uniform(2, 14, days), "oil": rng.uniform(6, 11, days)}).round(
            2
        )
        self.step_prices = np.sort(rng.uniform(20, 120, (days, 3))).round(2)
        self.daily_rating = rng.uniform(60, 110, days).round()
        self.least, self.most = np.array([45.0, 30.0, 10.0, 15.0]), np.array([160.0, 140.0, 150.0, 100.0])
        self.units = pd.DataFrame(
            {
                "generator": NAMES,
                "fuel": ["coal", "ng", "oil", None],
                "second_fuel": [None, "oil", None, None],
                "heat_rate": [9.5, 7.3, 12.1, None],
                "no_load_heat": [150, 90, 20, None],
                "variable_cost": [4, 3, 6, None],
                "co2": [0.095, 0.053, 0.074, None],
                "min_up": rng.integers(1, 9, 4),
                "min_down": rng.integers(1, 9, 4),
                "startup_cost": rng.choice([150, 600, 2000], 4),
                "initial_hours": rng.choice([-2, 2, 12], 4),
            }
        )
        starts = rng.integers(6, count - 20, 3)
        self.outages = [  # element, first and last row, and the MW that remain
            (element, start, start + rng.integers(3, 18), mw)
            for (element, mw), start in zip([("Coal", 0), ("branch_2", 0), ("Dual", 80)], starts, strict=True)
        ]

    def write(self, folder, extra=""):
        """Returns the study's path. Times are on the local clock, without offsets."""
        folder.mkdir(parents=True, exist_ok=True)
        units = [gen(at + 1, most, 1, min_mw=least, name=name) for at, least, most, name in self._unit_rows()]
        Grid(
            [bus(number + 1, 100 * share) for number, share in enumerate(LOAD_SHARES)],
            [*units, farm(FARM_BUS + 1, 120, name="Ridge"), gen(IMPORT_BUS + 1, 50, 0, fuel="import", name="Tie")],
            [branch(start + 1, end + 1, reactance, rating=150) for start, end, reactance in LINES],
        ).write(folder / "grid.m")
        local, stamps = self.times.strftime("%Y-%m-%d %H:%M"), self.times.map(pd.Timestamp.isoformat)
        tables = {
            "load": {"time": local, "1": self.load},
            "load_actual": {"time": local, "1": self.actual_load},
            "wind": {"time": local, "Ridge": self.wind},
            "wind_actual": {"time": local, "Ridge": self.actual_wind},
            "imports": {"time": local, "Tie": self.imports},
            "fuel": {"date": self.days, **self.fuel},
            "limits": {"date": self.days, "branch_5": self.daily_rating},
            "units": self.units,
            "offers": [
                {"time": day, "generator": "Merchant", "mw": mw, "price": price}
                for day, prices in zip(self.days, self.step_prices, strict=True)
                for mw, price in zip(STEP_ENDS, prices, strict=True)
            ],
            "outages": [
                {"element": element, "start": stamps[first], "end": stamps[last + 1], "mw": mw or None}
                for element, first, last, mw in self.outages
            ],
        }
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
        (folder / "study.toml").write_text(STUDY.format(first=self.days[0], last=self.days[-1]) + extra)
        return folder / "study.toml"

    def remaining(self, element, row):
        found = [mw for name, first, last, mw in self.outages if name == element and first <= row <= last]
        return min(found, default=np.inf)

    def hour_model(self, row, on, load, wind):
        """The cost and the rules of one hour, its balances first; and the units' outputs."""
        day, heat = self.day_of[row], self.units[:3]
        most = np.minimum(self.most, [self.remaining(name, row) for name in NAMES])
        output, steps, angle, shed, used = cp.Variable(4), cp.Variable(3), cp.Variable(4), cp.Variable(4), cp.Variable()
        supply, rules = output + shed + np.eye(4)[FARM_BUS] * used + np.eye(4)[IMPORT_BUS] * self.imports[row], []
        for number, (start, end, reactance) in enumerate(LINES):
            if self.remaining(f"branch_{number + 1}", row):
                flow = (angle[start] - angle[end]) / reactance
                supply += (np.eye(4)[end] - np.eye(4)[start]) * flow
                rules.append(cp.abs(flow) <= (self.daily_rating[day] if number == 4 else 150))
        rules = [supply == load * LOAD_SHARES, *rules, angle[0] == 0, used >= 0, used <= wind]
        rules += [output >= cp.multiply(self.least, on), output <= cp.multiply(most, on)]
        rules += [shed >= 0, shed <= load * LOAD_SHARES]
        rules += [steps >= 0, steps <= np.diff(STEP_ENDS, prepend=0), cp.sum(steps) == output[3]]
        prices = self.fuel.iloc[day]
        per_mmbtu = np.array([prices.coal, min(prices.ng, prices.oil), prices.oil]) + 12 * heat.co2.to_numpy()
        burnt = cp.multiply(heat.heat_rate.to_numpy(), output[:3]) + cp.multiply(heat.no_load_heat.to_numpy(), on[:3])
        cost = per_mmbtu @ burnt + heat.variable_cost.to_numpy() @ output[:3] + self.step_prices[day] @ steps
        return cost + (10_000 + 0.01 * np.arange(4)) @ shed + 25 * (wind - used), rules, output

    def cleared_hour(self, row, on, load, wind):
        """Its cost, prices and outputs."""
        cost, rules, output = self.hour_model(row, on, load, wind)
        return cp.Problem(cp.Minimize(cost), rules).solve(cp.HIGHS), -rules[0].dual_value, output.value

    def committed_cost(self, rows, before, given=None):
        """The least cost of these rows after the schedule `before`, with the first of them as `given`."""
        first, count = rows[0], len(rows)
        on, start, stop = (cp.Variable((count, 4), boolean=True) for _ in range(3))
        hours = [self.hour_model(row, on[row - first], self.load[row], self.wind[row]) for row in rows]
        rules = [rule for _, own, _ in hours for rule in own] + ([] if given is None else [on[: len(given)] == given])
        for unit, data in self.units.iterrows():
            past = [
                int(data.initial_hours < 0),
                *[int(data.initial_hours > 0)] * abs(data.initial_hours),
                *before[:, unit],
            ]
            switches = np.diff(past)
            starts, stops = [*(switches > 0), *start[:, unit]], [*(switches < 0), *stop[:, unit]]
            rules.append(cp.diff(cp.hstack([past[-1], on[:, unit]])) == start[:, unit] - stop[:, unit])
            for place, row in enumerate(rows):
                now = len(switches) + place + 1
                out = [earlier for earlier in range(row + 1) if not self.remaining(NAMES[unit], earlier)]
                duty = min(data.min_up, row - max(out, default=-100))  # an outage ends the duty to stay on
                rules.append(sum(starts[max(now - duty, 0) : now]) <= on[place, unit])
                rules.append(sum(stops[max(now - data.min_down, 0) : now]) <= 1 - on[place, unit])
        cost = sum(cost for cost, _, _ in hours) + cp.sum(start @ self.units.startup_cost.to_numpy())
        return cp.Problem(cp.Minimize(cost), rules).solve(cp.HIGHS, mip_rel_gap=1e-7)

    def _unit_rows(self):
        return zip(UNIT_BUS, self.least, self.most, NAMES, strict=True)
