"""Runs of several days, through the commands and from Python."""

import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import pima_services
from pima_core import InputError, read_study
from pima_services import open_run
from pima_services.jobs.pipelines import order_for, perform
from pima_services.progress import silent
from pima_services.realtime.pipeline import clear_run
from tests.support.models import empty_store, home, trained  # noqa: F401
from tests.support.processes import kill_family
from tests.support.runs import cleared, request_for, result_files, run_pima
from tests.support.studies import write_days
from tests.support.waiting import eventually

DRAWS = {"noise": 0.4, "hour_correlation": 0.8, "failure_rate": 0.1}
QUICK = {"no_model": True, "workers": 0}


@pytest.fixture(scope="module", autouse=True)
def _kept_commitments(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMA_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """With ramps and a battery, so that each day starts from the one before."""
    path = write_days(tmp_path_factory.mktemp("days"), extra='[commitment]\nunits = "units.csv"\n')
    path.with_name("units.csv").write_text("generator,ramp\ngen_1,25\n")
    path.with_name("batteries.csv").write_text("name,bus,mw,mwh\nStore,3,10,60\n")
    path.write_text(f'ramps = true\nbatteries = "batteries.csv"\n{path.read_text()}')
    return path


@pytest.fixture(scope="module")
def run(study):
    return pima_services.clear(study, out=study.with_name("run"), sample=50, **DRAWS, **QUICK)


def exported(capfd, run, table, *flags):
    finished = run_pima(capfd, "export", run, "--table", table, "--out", "-", *flags)
    assert finished.status == 0, finished.err
    return pd.read_csv(io.StringIO(finished.out))


def test_a_stored_run_has_the_tables_of_a_simulation_in_memory(study, run):
    simulation = read_study(study).clear(sample=50, **DRAWS)
    assert run.table_names == simulation.table_names
    for name in ("inputs", "lmp", "dispatch", "battery_charge", "days", "prices", "zones_by_month", "buses"):
        pd.testing.assert_frame_equal(run.frame(name), simulation.frame(name), atol=1e-6, obj=name)


def test_exports_tell_the_repeated_hour_by_its_offset(run, capfd):
    rows = exported(capfd, run.location, "lmp", "--days", "2018-11-04", "--hours", "1-2", "--scenario", 7)
    assert rows.time.tolist() == ["2018-11-04 01:00:00-04:00", "2018-11-04 01:00:00-05:00"]
    days = exported(capfd, run.location, "days", "--scenario", 7)
    assert (days.day.tolist(), days.hours.tolist()) == (["2018-11-03", "2018-11-04", "2018-11-05"], [24, 25, 24])


def test_the_stored_names_give_the_limits_that_bind(run):
    names = pd.read_parquet(f"{run.location}/names.parquet")
    assert set(run.table("binding")["label"].to_pylist()) <= set(names.label)


def test_verify_and_explain_take_a_day(run, capfd):
    assert json.loads(run_pima(capfd, "verify", run.location, "--json").out)["passed"]
    assert (
        json.loads(run_pima(capfd, "verify", run.location, "--days", "2018-11-04", "--json").out)["scenarios"] == 1250
    )
    choice = ["explain", run.location, "--scenario", 3, "--hour", 20, "--bus", 3]
    assert "choose one with --day" in run_pima(capfd, *choice).err
    price = run.frame("lmp", days="2018-11-05", hours=20, scenarios="3").bus_3.item()
    assert f"{price:,.2f}" in run_pima(capfd, *choice, "--day", "2018-11-05").out


def test_like_compare_and_positions_cover_every_day(study, run, tmp_path, capfd):
    changed = study.with_name("changed.toml")
    changed.write_text(study.read_text() + '[outages]\nfile = "outages.csv"\n')
    study.with_name("outages.csv").write_text("element,start,end\nbranch_2,2018-11-05,\n")
    other = pima_services.clear(changed, out=tmp_path / "other", like=run, **QUICK)
    dearer = (other.frame("days").cost - run.frame("days").cost).groupby("scenario").sum().mean()
    assert f"{dearer:,.0f}" in run_pima(capfd, "compare", run.location, other.location).out
    (tmp_path / "held.csv").write_text("name,type,source,sink,mw,days\npath,ftr,1,3,10,2018-11-04..2018-11-05\n")
    prices = other.frame("lmp", days="2018-11-04..2018-11-05")
    found = json.loads(run_pima(capfd, "positions", other.location, tmp_path / "held.csv", "--json").out)
    assert found["portfolio"]["mean"] == pytest.approx(10 * (prices.bus_3 - prices.bus_1).sum() / 50)


def test_a_file_of_scenarios_by_time_gives_the_run_that_was_drawn(study, run, tmp_path, capfd):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in DRAWS.items()]
    assert run_pima(capfd, "sample", study, "--count", 50, *flags, "--out", tmp_path / "drawn.csv").status == 0
    again = pima_services.clear(study, out=tmp_path / "again", scenarios=tmp_path / "drawn.csv", **QUICK)
    assert again.frame().cost.tolist() == pytest.approx(run.frame().cost.tolist())


def test_a_written_schedule_gives_the_same_days(study, run, tmp_path, capfd):
    assert run_pima(capfd, "commit", study, "--out", tmp_path / "schedule.csv").status == 0
    given = read_study(study, commitment={"schedule": str(tmp_path / "schedule.csv")}).clear(sample=50, **DRAWS)
    assert given.frame().cost.tolist() == pytest.approx(run.frame().cost.tolist())


def test_a_job_clears_chosen_days(study, tmp_path):
    order = order_for(request_for(study, tmp_path / "run", sample=2, options={"days": "2018-11-04..2018-11-05"}))
    assert perform(order.model_validate_json(order.model_dump_json()), silent)["days"] == ["2018-11-04", "2018-11-05"]


def test_days_use_the_models_that_their_hours_have(tmp_path, home):  # noqa: F811
    study, options = write_days(tmp_path), {"hours": (17,)}
    assert len(trained(study, options=options).hours) == 3
    assert len(cleared(study, tmp_path / "run", sample=5, use_model=True).manifest.summary.models) == 3


def test_a_killed_run_resumes_on_ray_to_the_same_bits(study, tmp_path, local_ray):
    fields, stages = {"sample": 100, "shard_size": 50, "sampling": DRAWS}, []
    script = (
        "import sys, time\n"
        "from pima_services.realtime.pipeline import ClearRequest, clear_run\n"
        "stall = lambda stage, done, total: time.sleep(600) if (stage, done) == ('Clearing days', 1) else None\n"
        "clear_run(ClearRequest.model_validate_json(sys.argv[1]), stall)\n"
    )
    request = request_for(study, tmp_path / "run", **fields)
    with subprocess.Popen([sys.executable, "-c", script, request.model_dump_json()]) as process:
        try:
            eventually(lambda: len(list(tmp_path.glob("run/work/receipts/*.json"))) >= 2)
        finally:
            kill_family(process.pid)
    assert not open_run(tmp_path / "run", unfinished=True).finished
    summary = clear_run(request.model_copy(update={"resume": True, "workers": 2}), lambda *told: stages.append(told))
    assert 0 < summary.resumed < summary.scenarios == 7300
    assert ("Clearing days", 3, 3) in stages
    assert result_files(tmp_path / "run") == result_files(cleared(study, tmp_path / "whole", **fields).location)


def test_a_wrong_keyword_is_named(study, tmp_path):
    with pytest.raises(InputError, match=r'smaple: pima clear has no such flag; did you mean "?sample'):
        pima_services.clear(study, out=tmp_path / "run", smaple=3)
