"""Small runs for tests: their input files, a way to make them, and the `pima` command."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest

from pima_services import open_run
from pima_services.cli import main
from pima_services.realtime.pipeline import clear_run
from pima_services.realtime.request import ClearRequest
from pima_services.storage import locate
from tests.support.grids import windy_triangle


def write_triangle(folder):
    path = folder / "triangle.m"
    windy_triangle().write(path)
    return path


def write_triangle_study(folder):
    """A day on the triangle in which the load rises from hour to hour and both units are on."""
    write_triangle(folder)
    (folder / "load.csv").write_text("hour,1,2\n" + "".join(f"{h},{50 + h},{120 + 2 * h}\n" for h in range(24)))
    (folder / "schedule.csv").write_text("hour,gen_1,gen_2\n" + "".join(f"{h},1,1\n" for h in range(24)))
    (folder / "buses.csv").write_text("bus,name,lat,lon\n1,Hill,43,-76\n2,Ford,42,-75\n3,Port,41,-74\n")
    (folder / "study.toml").write_text(
        'case = "triangle.m"\nday = 2018-08-28\ntimezone = "America/New_York"\ncoordinates = "buses.csv"\n'
        '[load]\nfile = "load.csv"\n[commitment]\nschedule = "schedule.csv"\n'
    )
    return folder / "study.toml"


def wind_table(count, seed=0):
    """Scenarios for the triangle, from calm to congested, with ids that are not in order."""
    wind = np.random.default_rng(seed).uniform(0, 150, (2, count))
    return pa.table({"scenario": [f"s{count - row:03d}" for row in range(count)], "gen_3": wind[0], "gen_4": wind[1]})


def request_for(source, out, **fields):
    """Without a model and in this process, unless `fields` say otherwise."""
    files = {name: str(fields.pop(name)) for name in ["scenarios"] if name in fields}
    return ClearRequest(source=str(source), out=str(out), **{"use_model": False, "workers": 0} | files | fields)


def cleared(source, out, **fields):
    clear_run(request_for(source, out, **fields))
    return open_run(str(out))


def result_files(run):
    """The bytes of a run's parts and statistics, by name."""
    folders = (locate(str(run)) / folder for folder in ("scenarios", "statistics"))
    return {entry.location.name: entry.location.read() for folder in folders for entry in folder.files()}


def matrix(table):
    """The numbers of an exported table."""
    return np.column_stack(
        [table[name].to_numpy() for name in table.column_names if name not in ("scenario", "hour", "time", "day")]
    )


@dataclass
class Finished:
    status: int
    out: str
    err: str


def run_pima(capture, *arguments):
    """Runs the command in this process. `capture` is the capfd fixture."""
    with pytest.raises(SystemExit) as exit:
        main([str(argument) for argument in arguments])
    return Finished(exit.value.code, *capture.readouterr())
