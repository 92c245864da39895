import json
from pathlib import Path

import pytest

from pima_core.analysis.comparison import Change
from pima_services.report.comparison_words import digits_of
from pima_services.runs.run import open_run
from tests.support.runs import cleared, run_pima
from tests.support.tight_studies import schedule, write_tight_study

RELEASED = Path(__file__).parents[1] / "runs"
NOW = {"days": "2025-01-15", "step": 15, "start": "14:00", "until": "15:30"}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tight")
    study = write_tight_study(folder)
    base = cleared(study, folder / "base", sample=60, options=NOW)
    schedule(Twin1=range(14, 24)).to_csv(folder / "schedule.csv", index=False)
    return base, cleared(study, folder / "more", sample=60, options=NOW)


def test_the_text_and_the_json_say_what_the_frames_do(capfd, runs):
    base, more = runs
    found = json.loads(run_pima(capfd, "shortage", base.location, "--units", "Twin1", "--json").out)
    before, after = (each.shortage().loc["either"] for each in runs)
    assert found["events"][0]["scenarios"] == before.scenarios > after.scenarios
    assert found["times"][1]["time"] == "2025-01-15T14:15:00+00:00"
    assert found["ranking"][0]["chance"] == pytest.approx(after.chance)
    cost = (more.frame("days").cost - base.frame("days").cost).mean()
    assert found["ranking"][0]["cost_change"] == pytest.approx(cost, rel=1e-6)
    text = run_pima(capfd, "shortage", base.location, "--top", "5")
    assert f"and 15:30: {before.scenarios} of 60 scenarios" in text.out
    assert "Twin1 (or 1 like it)" in text.out
    assert "Only the 5 that promise most" in text.err


def test_a_comparison_shows_rare_events(capfd, runs, tmp_path):
    before, after = (each.shortage().scenarios["shed"] for each in runs)
    counts, locations = f"{before} scenarios before, {after} after", [each.location for each in runs]
    assert f"Shedding load: {counts}" in run_pima(capfd, "compare", *locations, "--report", tmp_path / "r.html").out
    page = (tmp_path / "r.html").read_text()
    assert counts in page
    assert "6 15-minute intervals" in page
    assert json.loads(run_pima(capfd, "compare", *locations, "--json").out)["events"]["shed"]["run_scenarios"] == before


def test_a_small_change_keeps_its_figures():
    shed = 239 / 12 / 10_000
    assert f"{shed:.{digits_of(Change(-shed, -2 * shed, 0, shed, 0), 'MWh')}f}" == "0.0020"


@pytest.mark.parametrize("folder", ["version_1", "version_2/finished"])
def test_released_runs_are_read(capfd, folder):
    finished = run_pima(capfd, "shortage", RELEASED / folder, "--rank", "--json")
    rows = open_run(RELEASED / folder).table().to_pandas()
    rows = rows[rows.groupby("scenario").hour.transform("size") == rows.hour.nunique()]
    lacks = ~(rows.shed_mw + rows.get("shortage_mw", 0) <= 1e-5)
    assert json.loads(finished.out)["events"][0]["scenarios"] == lacks.groupby(rows.scenario).any().sum()
