import random
import re
from datetime import date
from pathlib import Path

import pytest

from pima_core.errors import InputError
from pima_core.formats.study.reader import parse_study

LEAST = 'case = "Grün.m"\nday = 2018-08-28\ntimezone = "America/New_York"\n'
FULL = (
    LEAST
    + 'farms = "gen_3"\n[load]\nfile = "load.csv"\nareas = { 7 = ["G", "H"], 8 = "A" }\n[penalties]\nshed = 5000\n'
)


def parse(text):
    return parse_study(text.encode(), "study.toml")


def test_values_and_defaults():
    study = parse(FULL)
    assert (study.day, study.farms, study.load.areas) == (date(2018, 8, 28), ("gen_3",), {7: ("G", "H"), 8: ("A",)})
    assert (study.penalties.shed, study.penalties.curtail, study.commitment.gap) == (5000, 25, 0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_study_reads_the_same_however_it_was_saved(encoding, line_end):
    assert parse_study(FULL.replace("\n", line_end).encode(encoding), "study.toml") == parse(FULL)


def test_a_quoted_day_and_a_windows_path():
    study = parse(LEAST.replace("2018-08-28", '"2018-08-28"') + r"coordinates = 'data\buses.csv'")
    assert (study.day, study.coordinates) == (date(2018, 8, 28), "data/buses.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LEAST + "[sampling]\nnoice = 0.1", 'sampling.noice: no such key; did you mean "noise"?'),
        (LEAST + "[comitment]\ngap = 0.1", 'comitment: no such key; did you mean "commitment"?'),
        (LEAST.replace("timezone", "time_zone"), 'time_zone: no such key; did you mean "timezone"?'),
        (LEAST + "noise = 0.1", r"noise: no such key here; it belongs under \[sampling\]"),
        (LEAST + "[penalties]\nfarms = []", "penalties.farms: no such key here; it belongs above the first"),
        (LEAST + "[availability]\nfile = 'a'\ncolums = []", 'availability.colums: .* did you mean "columns"'),
        (LEAST + "[load]\nscale = 2", "load.file: this key is required"),
        (LEAST + "[load]\nfile = 'a'\nareas = { WEST = 8 }", "load.areas.WEST: must be the number of one of the case"),
        (LEAST + "[commitment]\ngap = 1.5", "commitment.gap: must be less than 1, not 1.5"),
        (LEAST + "[commitment]\ngap = true", "commitment.gap: must be a number, not true"),
        (LEAST + "[commitment]\ntime_limit = nan", "commitment.time_limit: must be a finite number"),
        (LEAST + "[training]\nsolver = 'gurobi'", 'training.solver: "gurobi" is not a solver'),
        (LEAST + "load = 'load.csv'", r"load: must be a \[section\]"),
        (LEAST + r'coordinates = "data\new.csv"', "coordinates: a backslash in double quotes"),
        (LEAST + r'coordinates = "C:\Users\a.csv"', "line 4: .* write a path with /"),
        (LEAST + "name = “mine”", "line 4: .* use straight quotes"),
        (LEAST + "[sampling]\nnoise = 0,15", "line 5: .* decimal point"),
        (LEAST.replace("2018-08-28", '"01/02/2018"'), "day: must be a day such as 2018-08-28"),
        (LEAST.replace("2018-08-28", "20180828"), "day: must be a day such as 2018-08-28"),
        (LEAST.replace("New_York", "New York"), 'timezone: .* did you mean "America/New_York"'),
        (LEAST + "version = 2\nnew_key = 1", "version: it is 2, and this pima reads up to 1"),
        ("", "case: this key is required"),
    ],
)
def test_a_mistake_is_named_by_its_key_or_line(text, message):
    with pytest.raises(InputError, match=f"^study.toml, {message}"):
        parse(text)


def test_a_damaged_study_is_read_or_refused():
    rng, refused = random.Random(0), 0
    for _ in range(300):
        data = bytearray(FULL.encode())
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            parse_study(bytes(data[: rng.choice([len(data), rng.randrange(len(data))])]), "study.toml")
        except InputError:
            refused += 1
    assert 200 < refused < 300


def test_the_example_in_the_manual_is_valid():
    manual = (Path(__file__).parents[4] / "docs" / "study.md").read_text(encoding="utf-8")
    assert parse(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]).wind.total == "Wind"
