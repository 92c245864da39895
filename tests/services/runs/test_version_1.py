"""A run in the first format, which every release must open. Never make it again: add a folder for a new version.

It is two hours of `write_triangle_study`, with the load of area 2 as an input.
"""

from pathlib import Path

import numpy as np
import pytest

from pima_services import open_run
from tests.support.runs import matrix, run_pima

RUN = Path(__file__).with_name("version_1")
ANSWERS = {
    "lmp": [[15.94, 24.895, 33.85], [36.7] * 3, [-25] * 3, [-25, 5.425, 35.85], [15.14, 5007.58, 10000.02]],
    "dispatch": [[148.5, 38.5, 0, 0], [150, 67, 0, 0], [0, 10, 77, 100], [0, 58.5, 148.5, 10], [128.5, 200, 20, 10]],
    "flows": [[68.5, 11.5, 80], [217 / 3, 16 / 3, 233 / 3], [34 / 3, 163 / 3, 197 / 3], *[[68.5, 11.5, 80]] * 2],
    "shed": [*[[0, 0, 0]] * 4, [0, 0, 108.5]],
}


@pytest.mark.parametrize("name", ANSWERS)
def test_its_answers_are_rebuilt(name):
    table = open_run(RUN).table(name)
    assert table["scenario"].to_pylist() == ["calm", "calm", "gale", "gale", "spike"]
    assert table["hour"].to_pylist() == [7, 17, 7, 17, 17]
    np.testing.assert_allclose(matrix(table), ANSWERS[name], rtol=0, atol=1e-6)


def test_its_records_and_statistics_are_read():
    run = open_run(RUN)
    assert (run.manifest.summary.scenarios, run.manifest.summary.shedding) == (5, 1)
    assert run.coordinates().name == ("Hill", "Ford", "Port")
    assert run.table("buses", hours=[7])["lmp_mean"][0].as_py() == pytest.approx((15.94 - 25) / 2)


def test_it_gives_a_report(capfd, tmp_path):
    assert run_pima(capfd, "report", RUN, "--out", tmp_path / "report.html").status == 0
    assert "Port" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_has_the_tables_that_came_later():
    run = open_run(RUN)
    hourly, days = run.frame(), run.frame("days")
    assert days["cost"].to_dict() == pytest.approx(hourly["cost"].groupby("scenario").sum().to_dict())
    assert days.loc["spike", ["shed_mwh", "overload_mwh", "hours"]].tolist() == pytest.approx([108.5, 0, 1])
    assert run.frame("lmp", elements=["port"]).loc[("calm", 7), "bus_3"] == pytest.approx(33.85)
