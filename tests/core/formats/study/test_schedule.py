import io
from datetime import date

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.study.schedule import schedule_table
from pima_core.formats.tables import write_csv
from pima_core.intervals import intervals_of
from tests.support.studies import all_day

SCHEDULE = '[commitment]\nschedule = "t"'
ON = [int(7 <= hour < 20) for hour in range(24)]


def lines(header, rows):
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "table",
    [
        lines("hour,gen_5,Remarks", (f"{hour},{on},checked" for hour, on in enumerate(ON))),
        lines("Upper Dam;Hour", reversed([f"{('Off', 'ON')[on]};{hour + 1}" for hour, on in enumerate(ON)])),
        lines("Unit," + ",".join(f"HE{hour + 1:02}" for hour in range(24)), ["upper dam," + ",".join(map(str, ON))]),
        lines("hour,generator,status", (f"{hour},gen_5,{bool(on)}" for hour, on in enumerate(ON))),
        lines(
            "time,gen_5", (f"2018-08-{day} {h:02}:00,{on * (day - 27)}" for day in (27, 28) for h, on in enumerate(ON))
        ),
    ],
    ids=["row per hour", "hour ending", "row per unit", "row per state", "several days"],
)
def test_layouts(read, table):
    inputs = read(SCHEDULE, t=table)
    assert inputs.schedule[:, 4].tolist() == ON
    assert np.delete(inputs.schedule, 4, axis=1).all()
    assert inputs.notices[-1].endswith("stay on all day: gen_1, gen_2, gen_6")


@pytest.mark.parametrize(("day", "hours"), [("2018-03-11", 23), ("2018-08-28", 24), ("2018-11-04", 25)])
def test_a_written_schedule_reads_back(read, day, hours):
    on, text = np.random.default_rng(hours).random((hours, 6)) < 0.5, io.BytesIO()
    write_csv([schedule_table(intervals_of(date.fromisoformat(day), "America/New_York"), on, np.arange(6))], text)
    assert read(SCHEDULE, day, t=text.getvalue().decode()).schedule.tolist() == on.tolist()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (all_day("gen_1", "1", range(23)), "the day has 24 hours, 0 to 23, but the schedule has 23, from 0 to 22"),
        (all_day("gen_1", "1", [*range(24), 3]), "line 26, column hour: hour 3 is already on line 5"),
        (all_day("gen_1", "{0}"), 'line 4, column gen_1: "2" is neither 1'),
        (all_day("gen_1,gen_2", ",1"), "line 2, column gen_1: the cell is empty"),
        (all_day("Uper Dam", "1"), 'is not a generator; did you mean "Upper Dam"'),
        (all_day("Upper Dam,gen_5", "1,1"), "are the same generator"),
        (all_day("unit,on", "gen_1,1") + "3,gen_2,1", "hour 0, gen_2: it must be 1"),
    ],
)
def test_mistakes(read, table, message):
    with pytest.raises(InputError, match=message):
        read(SCHEDULE, t=table)
