"""What the release with format 2 wrote, which every later one must open. Never make it again.

Two hours of a study with ramps, a battery and a market: finished, unfinished, and the commitment that was kept.
Another unfinished run has a battery that states no bids.
"""

import shutil
from pathlib import Path

import pytest

from pima_core import InputError
from pima_core.optimization.commitment import search
from pima_services import open_run
from tests.support.runs import cleared, run_pima

FOLDER = Path(__file__).with_name("version_2")
REQUEST = {"sample": 4, "options": {"hours": (2, 3)}, "shard_size": 2, "sampling": {"failure_rate": 0.3}}
COSTS = [4622.852650, 5256.358864, 3746.432980, 4598.816717, 5556.681843, 5260.275596, 6947.142351, 5619.807309]


@pytest.fixture
def study(tmp_path, monkeypatch):
    """With the kept commitment, which knows no batteries."""
    monkeypatch.setenv("PIMA_HOME", str(tmp_path))
    monkeypatch.delenv("PIMA_SAMPLES", raising=False)
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study" / "study.toml"


def test_every_table_opens_and_has_its_times():
    run = open_run(FOLDER / "finished")
    assert run.frame().cost.tolist() == pytest.approx(COSTS)
    assert run.table("lmp")["time"][0].as_py().isoformat() == "2018-08-28T02:00:00-04:00"
    assert run.frame("summary_by_span").cost_mean["all"] == pytest.approx(sum(COSTS) / 4)
    assert run.table()["price_choice"].null_count == 8
    assert all(run.table(name).num_columns for name in run.table_names)


def test_it_passes_verify_and_gives_a_report(capfd, tmp_path):
    assert run_pima(capfd, "verify", FOLDER / "finished").status == 0
    assert run_pima(capfd, "report", FOLDER / "finished", "--out", tmp_path / "report.html").status == 0


def test_the_unfinished_run_resumes_on_the_kept_commitment(study, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "commit_units", None)
    run = cleared(study, tmp_path / "unfinished", resume=True, **REQUEST)
    assert (run.manifest.summary.resumed, run.frame().cost.tolist()) == (4, pytest.approx(COSTS))


def test_one_whose_battery_stated_no_bids_resumes_with_those_that_it_was_given(study, tmp_path):
    (study.parent / "batteries.csv").write_text("bus,mw,mwh,initial_mwh\n3,13,20,5\n")
    with pytest.raises(InputError, match="another market"):
        cleared(study, tmp_path / "unfinished_without_bids", resume=True, **REQUEST)
    (study.parent / "batteries.csv").write_text("bus,mw,mwh,initial_mwh\n3,12,20,5\n")
    run = cleared(study, tmp_path / "unfinished_without_bids", resume=True, **REQUEST)
    costs = [4643.18428, 5278.550695, 3757.587845, 4619.658195, 5556.681843, 5260.275596, 6162.464889, 5619.807309]
    assert (run.manifest.summary.resumed, run.frame().cost.tolist()) == (4, pytest.approx(costs))


def test_the_same_command_draws_and_clears_as_it_did(study, tmp_path):
    run = cleared(study, tmp_path / "again", **REQUEST)
    assert run.frame().cost.tolist() == pytest.approx(COSTS)
    assert [each.fingerprint for each in run.plan.hours] == [
        each.fingerprint for each in open_run(FOLDER / "finished").plan.hours
    ]


def test_its_scenarios_can_be_reused(study, tmp_path):
    assert cleared(study, tmp_path / "like", like=str(FOLDER / "finished")).frame().cost.tolist() == pytest.approx(
        COSTS
    )
