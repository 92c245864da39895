"""A study of a week on the triangle, whose buses are Hill, Ford and Port."""

from datetime import date, timedelta

from pima_core.intervals import days_from, intervals_of
from tests.support.grids import branch, bus, windy_triangle
from tests.support.studies import write_rows

ZONE = "America/New_York"
DAYS = "2018-10-30..2018-10-31,2018-11-02..2018-11-05"  # clocks go back on Sunday the 4th
STUDY = """\
case = "grid.m"
day = {first}
last_day = {last}
timezone = "{zone}"
load = {{ file = "load.csv", actual = "load.csv" }}
wind = {{ file = "wind.csv", actual = "wind.csv" }}
commitment.method = "merit order"
"""


def write_span(folder, first=date(2018, 10, 30), rating=80, one_zone=False, extra='coordinates = "buses.csv"\n'):
    """The load rises through each day, and from day to day. At 18:00 on the fourth day, some must be shed."""
    grid, last = windy_triangle(), first + timedelta(6)
    grid.branches[2] = branch(1, 3, rating=rating)
    grid.buses[2] = bus(3, 140, area=1 if one_zone else 2)
    grid.write(folder / "grid.m")
    times = [each.start for day in days_from(first, last) for each in intervals_of(day, ZONE)]

    def load(time):
        day = (time.date() - first).days
        areas = 40 + time.hour, 480 if (day, time.hour) == (3, 18) else 70 + 4 * time.hour + 5 * day
        return [sum(areas)] if one_zone else areas

    write_rows(folder / "load.csv", "time,1" if one_zone else "time,1,2", [(t.isoformat(), *load(t)) for t in times])
    write_rows(folder / "wind.csv", "time,North,South", [(t.isoformat(), 45 - t.hour, 20) for t in times])
    (folder / "buses.csv").write_text("bus,name,lat,lon\n1,Hill,43,-76\n2,Ford,42,-75\n3,Port,41,-74\n")
    (folder / "study.toml").write_text(STUDY.format(first=first, last=last, zone=ZONE) + extra)
    return folder / "study.toml"


def figures(run, table, peak="all"):
    """A table by day, by month or for the span, as a data frame of one kind of hours."""
    frame = run.table(table).to_pandas()
    return frame[frame["peak"] == peak].astype({"day": str} if "day" in frame else {})
