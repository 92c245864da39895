"""Small files in layouts that operators and other tools publish. Unless stated, hour h was written as 100 + h MW."""

from pathlib import Path

import numpy as np
import pytest

from pima_core import read_hour
from pima_core.errors import InputError
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.reader import parse_study
from pima_core.optimization.dcopf import solve_dcopf
from tests.support.studies import Read

FOLDER = Path(__file__).with_name("awkward_inputs")
RISING = np.arange(100, 124)


def inputs_of(name):
    path = FOLDER / f"{name}.toml"

    def fetch(file):
        return ((FOLDER if file == "grid.m" else path.parent) / file).read_bytes(), file

    return Read(StudyFiles(parse_study(path.read_bytes(), path.name), path.name, fetch))


@pytest.mark.parametrize(
    ("study", "wind", "said"),
    [
        ("delivery_date_ignored/two_days", RISING, "time from DeliveryDate and HourEnding, in America/New_York"),
        ("duplicate_on_another_day/study", RISING, "stamps begin their intervals"),
        ("coarser_column/study", RISING, "in Europe/Paris"),
        ("eia_period_is_utc/study", RISING, "time from period, in UTC; steps of 60 minutes; stamps end"),
        ("interval_stamps/study", RISING, "time from Time (UTC), in UTC"),
        ("minute_column/study", RISING, "steps of 30 minutes"),
        ("mixed_steps_shift/study", RISING, "steps of 5 and 15 minutes; stamps end their intervals"),
        ("repeated_hour_marks/study", RISING, "stamps end their intervals"),
        ("repeated_hour_marks/x", np.arange(100, 125), "time from Date and Hour Ending"),
        ("time_heading_unknown/study", RISING, "just 2025-06-20 in America/New_York, and serves for that day in UTC"),
        *((f"time_heading_unknown/s{number}", RISING, "steps of 60 minutes") for number in range(1, 7)),
        ("trailer_row/study", RISING, "ignored the line 26"),
        ("unit_in_heading_ignored/study", RISING * 0.005, "values in kW, converted to MW"),
        ("unit_in_heading_ignored/mwh", np.full(24, 100), "values in MWh, converted to MW"),
        ("utc_beside_local_time/study", RISING, "time from time, in UTC"),
    ],
)
def test_the_wind_is_as_the_file_was_written(study, wind, said):
    inputs = inputs_of(study)
    np.testing.assert_allclose(inputs.wind[:, 0], wind, rtol=1e-12)
    assert said in "\n".join(inputs.notices)


def test_a_file_of_march_does_not_serve_for_june():
    with pytest.raises(InputError, match=r"no data for the hour from 2025-06-20 00:00 EDT; .* from 2025-03-13 00:00"):
        inputs_of("delivery_date_ignored/study")


def test_ontarios_hours_are_standard_time_all_year():
    np.testing.assert_allclose(inputs_of("ieso_standard_time/study").bus_demand.sum(axis=1), RISING + 400, rtol=1e-12)


def test_a_column_of_stamps_is_no_load_zone():
    np.testing.assert_allclose(inputs_of("text_column_as_zone/study").bus_demand.sum(axis=1), RISING, rtol=1e-12)


@pytest.mark.parametrize(
    ("case", "cost"), [("nested_mat_struct.mat", 1667), ("one_point_cost.m", 2267), ("parallel_zero_reactance.m", 1472)]
)
def test_the_case_costs_what_it_does_by_hand(case, cost):
    hour = read_hour(FOLDER / case)
    assert solve_dcopf(hour, hour.expected).cost == pytest.approx(cost, abs=1e-4)
