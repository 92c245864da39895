"""A tiny study for tests: a day on `windy_triangle`, whose load rises and whose wind falls hour by hour."""

from datetime import date

from pima_core.formats.timeseries import day_hours
from tests.support.grids import windy_triangle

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
