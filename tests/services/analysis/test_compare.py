import json

import numpy as np
import pytest
from scipy import stats

from pima_core.results import by_day
from tests.support.grids import farm, windy_triangle
from tests.support.positions import POSITIONS
from tests.support.runs import cleared, matrix, run_pima, write_triangle_study

DAYS, HOURS = 200, (6, 20)


def study_run(folder, rating=80, sample=DAYS, seed=0, hours=HOURS, off=None):
    folder.mkdir()
    study, grid = write_triangle_study(folder), windy_triangle()
    grid.branches[2][5] = rating
    grid.write(folder / "triangle.m")
    (folder / "schedule.csv").write_text("hour,gen_1,gen_2\n" + "".join(f"{h},{int(h != off)},1\n" for h in range(24)))
    sampling = {"noise": 1.0, "hour_correlation": 0.8, "seed": seed}
    return cleared(study, folder / folder.name, sample=sample, sampling=sampling, options={"hours": hours})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    return study_run(folder / "base"), study_run(folder / "uprated", rating=95)


def compare(capfd, run, other, *flags):
    finished = run_pima(capfd, "compare", run.location, other.location, *flags)
    assert finished.status == 0, finished.err
    return finished


def test_changes_are_those_of_a_paired_t_test_on_the_days(capfd, runs, tmp_path, monkeypatch):
    monkeypatch.setattr(by_day, "BYTES_IN_HAND", 50_000)
    (tmp_path / "mine.csv").write_text(POSITIONS)
    found = json.loads(compare(capfd, *runs, "--json", "--positions", tmp_path / "mine.csv").out)
    assert (found["scenarios"], found["paired"], found["warnings"]) == (DAYS, True, [])

    def check(change, run, other):
        interval = stats.ttest_rel(other, run).confidence_interval()
        wanted = [(other - run).mean(), *interval, run.mean(), other.mean()]
        assert abs(wanted[0]) > 0.01
        assert [change[key] for key in ("mean", "low", "high", "run", "other")] == pytest.approx(wanted, rel=1e-6)

    cost = np.array([run.table()["cost"].to_numpy().reshape(len(HOURS), DAYS) for run in runs])
    lmp, output = (
        np.array([matrix(run.table(name)).reshape(len(HOURS), DAYS, -1) for run in runs])
        for name in ("lmp", "dispatch")
    )
    check(found["cost"], *cost.sum(axis=1))
    check(found["hours"][1]["cost"], *cost[:, 1])
    production = output[..., :2] ** 2 @ [0.02, 0.05] + output[..., :2] @ [10, 30] + 150
    check(found["production_cost"], *production.sum(axis=1))
    assert found["production_cost"]["mean"] != pytest.approx(found["cost"]["mean"])
    for bus in range(3):
        check(found["buses"][f"bus_{bus + 1}"], *lmp[..., bus].mean(axis=1))
    check(found["zones"]["zone_2"], *lmp[..., 2].mean(axis=1))
    check(found["positions"]["mill"], *(-10 * lmp[..., 1]).sum(axis=1))
    (limit,) = found["limits"]
    congested = (np.ptp(lmp, axis=3) > 1e-9).sum(axis=1).mean(axis=1)
    assert [limit["limit"], limit["run"], limit["other"]] == ["branch_3", *congested]


def test_words_say_which_way_cost_goes(capfd, runs):
    assert "over 200 paired days.\nCost falls by $" in compare(capfd, *runs).out
    assert "Cost rises by $" in compare(capfd, *runs[::-1]).out
    assert "Cost does not change." in compare(capfd, runs[0], runs[0]).out


def test_runs_that_are_not_paired_are_called_so(capfd, runs, tmp_path):
    finished = compare(capfd, runs[0], study_run(tmp_path / "other", seed=1, sample=50, hours=(6, 7, 20), off=6))
    assert "over 50 unpaired days" in finished.out
    for warning in ("not paired", "the 50 in both", "commitments differ in 1 unit-hour", "different hours"):
        assert warning in finished.err
    refused = run_pima(capfd, "compare", runs[0].location, study_run(tmp_path / "night", sample=1, hours=(0,)).location)
    assert (refused.status, refused.out) == (2, "")
    assert "no hour in common" in refused.err


def test_a_run_like_another_is_paired_whatever_its_rows_and_forecasts(capfd, runs, tmp_path):
    study, grid = write_triangle_study(tmp_path), windy_triangle()
    grid.gens[2:] = [farm(3, 10, name="New"), farm(1, 90, name="North"), grid.gens[3]]
    grid.write(tmp_path / "triangle.m")
    other = cleared(study, tmp_path / "more", like=str(runs[0].location))
    found = json.loads(compare(capfd, runs[0], other, "--json").out)
    assert (found["paired"], found["warnings"]) == (True, [])
    assert found["production_cost"]["high"] < 0


@pytest.mark.parametrize("width", [1280, 375])
def test_the_report_maps_the_changes_and_fits_the_screen(capfd, runs, browser, tmp_path, width):
    found = json.loads(compare(capfd, *runs, "--json", "--report", tmp_path / "change.html").out)
    page, errors = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "change.html").as_uri())
    assert f"falls by ${-found['cost']['mean']:,.0f} in 2 hours" in page.inner_text(".findings").lower()
    assert page.inner_text("#chosen").startswith("Bus 3 (Port)")
    assert f"Change: −{-found['buses']['bus_3']['mean']:.2f} $/MWh" in page.inner_text("#chosen")
    red_and_blue = """canvas => {
        const dots = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
        const has = (shade) => dots.some((_, at) => at % 4 === 0 && shade(...dots.slice(at, at + 3)));
        return [has((r, g, b) => r > b + 60 && b > 0 && g - b < 35), has((r, g, b) => b > r + 60)];
    }"""
    assert page.locator("#map").evaluate(red_and_blue) == [True, True]
    assert (errors, page.evaluate("document.documentElement.scrollWidth")) == ([], width)
