"""Tiny studies for tests. The usual one is a day on `windy_triangle`, whose load rises and whose wind falls."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from pima_core.formats.study.inputs import read_inputs
from pima_core.formats.timeseries import day_hours
from pima_core.simulation.markets import Markets
from pima_core.simulation.rolling import commitment_problem
from tests.support.grids import Grid, branch, bus, farm, gen, windy_triangle

STUDY = """\
name = "triangle"
case = "grid.m"
day = {day}
timezone = "America/New_York"

[load]
file = "load.csv"
areas = {{ 1 = ["West"], 2 = ["City", "Coast"] }}

[wind]
file = "wind.csv"
"""


def write_study(folder, day=date(2018, 8, 28), extra=""):
    """Writes the study and its files, and returns its path. `extra` holds further sections."""
    folder.mkdir(parents=True, exist_ok=True)
    hours = range(len(day_hours(day, "America/New_York")))
    windy_triangle().write(folder / "grid.m")
    write_rows(folder / "load.csv", "hour,West,City,Coast", [(h, 30 + h, 40 + 3 * h, 20 + h) for h in hours])
    write_rows(folder / "wind.csv", "hour,North,South", [(h, 60 - h, 30 - h / 2) for h in hours])
    (folder / "study.toml").write_text(STUDY.format(day=day) + extra)
    return folder / "study.toml"


def write_rows(path, header, rows):
    path.write_text("".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)]))
    return path


def all_day(header, cells, hours=range(24)):
    """A table with an hour column and the same `cells` in every row, where {0} stands for the hour."""
    return f"hour,{header}\n" + "".join(f"{hour},{cells.format(hour)}\n" for hour in hours)


def write_two_units(folder, first, keys="", days=1, load=450, **tables):
    """A study in UTC from 2025-01-15. The unit `first` is at bus 1; at bus 2 are the load and a large unit at 80 $/MWh.

    `keys` are further lines of the study, and `tables` the text of CSV files by their stem.
    """
    folder.mkdir(parents=True, exist_ok=True)
    units = [first, gen(2, 900, 80, fuel="other", name="Spare"), farm(1, 0, name="Calm")]
    Grid([bus(1), bus(2, load, area=2)], units, [branch(1, 2), branch(1, 2)]).write(folder / "grid.m")
    for stem, text in tables.items():
        (folder / f"{stem}.csv").write_text(text)
    opening = f'case = "grid.m"\nday = 2025-01-15\nlast_day = 2025-01-{14 + days}\ntimezone = "UTC"\n'
    units_key = 'commitment.units = "units.csv"\n' * ("units" in tables)
    (folder / "study.toml").write_text(f"{opening}commitment.reserve = 0\ncommitment.gap = 1e-5\n{units_key}{keys}")
    return folder / "study.toml"


def write_days(folder, first=date(2018, 11, 3), days=3, extra=""):
    """The triangle over several days, by default around the night when clocks go back. Each day has more load."""
    times = [start for number in range(days) for start in day_hours(first + timedelta(number), "America/New_York")]
    study = write_study(folder, first, extra)
    load = [(t.isoformat(), 30 + t.hour + 5 * (t.date() - first).days, 40 + 3 * t.hour, 20 + t.hour) for t in times]
    write_rows(folder / "load.csv", "time,West,City,Coast", load)
    write_rows(folder / "wind.csv", "time,North,South", [(t.isoformat(), 60 - t.hour, 30 - t.hour / 2) for t in times])
    study.write_text(f"last_day = {first + timedelta(days - 1)}\n{study.read_text()}")
    return study


def by_hour(span):
    """The markets of a span of one day, by their hour; a case's under None."""
    return {interval.hour: hour for interval, hour in span.hours.items()}


class Read:
    """A study's `StudyInputs`, with what was said in reading them, and the hours and the problem that they make."""

    def __init__(self, files):
        self._markets = Markets(read_inputs(files))
        self.notices, self.warnings = tuple(files.notices), tuple(files.warnings)

    def __getattr__(self, name):
        return getattr(self._markets.inputs, name)

    @property
    def bus_demand(self):
        return np.array([self.hour(number).case.buses.demand for number in range(len(self.intervals))])

    def hour(self, number, on=None):
        return self._markets.paper_hour(number, self._markets.in_service if on is None else on)

    def commitment_problem(self):
        return commitment_problem(self._markets, range(len(self.intervals)), self.fleet)


def write_short_steps(folder, step=15, first=date(2018, 11, 3), days=1):
    """The triangle in short steps, with ramps, a battery, reserves both ways and a peaker, gen_5, that starts quickly.

    The schedule is given: gen_2 starts at 06:00, and the peaker stays off.
    """
    keys = f'[real_time]\nstep = {step}\ninterpolate = true\n[commitment]\nunits = "units.csv"\nschedule = "on.csv"\n'
    study = write_days(folder, first, days, keys)
    grid = windy_triangle()
    replace(grid, gens=[*grid.gens, gen(3, 60, 34, min_mw=10, name="Peaker")]).write(folder / "grid.m")
    times = [start for number in range(days) for start in day_hours(first + timedelta(number), "America/New_York")]
    write_rows(folder / "on.csv", "time,gen_1,gen_2,gen_5", [(t.isoformat(), 1, int(t.hour >= 6), 0) for t in times])
    (folder / "units.csv").write_text(
        "generator,ramp,startup_cost,start_minutes,min_up\ngen_1,60,,,\ngen_2,120,500,,\ngen_5,240,30,10,1\n"
    )
    (folder / "batteries.csv").write_text("name,bus,mw,mwh\nStore,3,10,40\n")
    (folder / "market.toml").write_text(
        '[[reserve]]\nname = "spin"\nmw = 5\nminutes = 10\nshortage = [[100, 200]]\n'
        '[[reserve]]\nname = "floor"\nmw = 4\nminutes = 10\ndirection = "down"\nshortage = [[100, 50]]\n'
        '[[reserve]]\nname = "flex"\nmw = 3\nminutes = 20\nreal_time = false\nshortage = [[100, 100]]\n'
    )
    study.write_text(f'ramps = true\nbatteries = "batteries.csv"\nmarket = "market.toml"\n{study.read_text()}')
    return study
