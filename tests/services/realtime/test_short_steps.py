"""Intervals shorter than an hour, through the commands: files of scenarios, runs, and what reads them."""

import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pima_services
from pima_core import InputError, read_study
from pima_core.explanation.price import explain_price
from pima_core.simulation.options import SpanOptions
from pima_core.verification.continuity import Continuity
from pima_services.day_ahead.loading import load_hours
from pima_services.report.edits import edits_between
from pima_services.report.figures import money
from pima_services.report.names import Names
from tests.support.runs import run_pima
from tests.support.studies import write_rows, write_short_steps

QUICK = {"no_model": True, "workers": 0}
NIGHT = {"start": "2018-11-03T23:30", "until": "2018-11-04T02:00"}  # over midnight, and 01:00 comes twice
DRAWS = {"noise": 0.5, "load_noise": 0.2, "growth_hours": 0.25}


def flags(**given):
    return [each for name, value in given.items() for each in (f"--{name.replace('_', '-')}", value)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMA_HOME", str(folder / "home"))
        yield write_short_steps(folder, days=2)


@pytest.fixture(scope="module")
def run(study):
    return pima_services.clear(study, out=study.with_name("run"), sample=6, **NIGHT, **DRAWS, **QUICK)


def wind_at(folder, *times):
    return write_rows(
        folder / "wind.csv", "scenario,time,North,South", [("a", f"2018-11-03 {t}", 40, 20) for t in times]
    )


def test_a_written_sample_and_like_clear_as_the_drawn_run(study, run, tmp_path, capfd):
    file = tmp_path / "night.csv"
    assert run_pima(capfd, "sample", study, "-n", 6, "--out", file, *flags(**NIGHT, **DRAWS)).status == 0
    done = run_pima(capfd, "clear", study, "--scenarios", file, "--out", tmp_path / "file", *flags(**NIGHT, workers=0))
    assert "6 through 14 intervals of 15 minutes, from 2018-11-03 23:30 until 2018-11-04 02:00" in done.out
    assert done.err.count("steps of 60 minutes") == 1
    assert f"note: load.csv, wind.csv, on.csv in {study.parent}: time from" in done.err
    assert "of 84 intervals (all scenarios together)" in done.out
    hourly = study.with_name("hourly.toml")
    hourly.write_text(study.read_text().replace("step = 15", "step = 60"))
    like = pima_services.clear(hourly, out=tmp_path / "like", like=run, **QUICK)
    for other in (pima_services.open_run(tmp_path / "file"), like):
        pd.testing.assert_frame_equal(other.frame("dispatch"), run.frame("dispatch"), atol=1e-5)
    assert not run.about.independent_hours


@pytest.mark.parametrize("labels", [("hour", 7, 8), ("time", "2018-11-03 07:00", "2018-11-03 08:00")])
def test_rows_by_the_hour_hold_for_it(study, tmp_path, labels):
    heading, first, second = labels
    file = write_rows(
        tmp_path / "wind.csv", f"scenario,{heading},North,South", [("a", first, 41, 9), ("a", second, 43, 9)]
    )
    stored = pima_services.clear(study, out=tmp_path / "run", scenarios=file, days="2018-11-03", **QUICK)
    for each in (stored, read_study(study, days="2018-11-03").clear(scenarios=file)):
        assert each.frame("inputs")["gen_3"].tolist() == [41] * 4 + [43] * 4
    assert sum("holds for all of its hour" in note or "8 of the 96" in note for note in stored.plan.notices) == 2


def test_a_file_that_begins_late_does_not_ramp_up_from_nothing(study, tmp_path):
    late, file = read_study(study, days="2018-11-03"), wind_at(tmp_path, "17:15", "17:30")
    found, stated = late.clear(scenarios=file), late.clear(scenarios=file, start="17:15", until="17:45")
    assert found.frame()["ramp_excess_mw"].tolist() == [0, 0]
    assert found.frame("dispatch")["gen_1"].iloc[0] > 60  # its ramp is 15 MW in an interval
    assert len(stated.intervals) == len(found.intervals)


@pytest.mark.parametrize(
    ("times", "given", "cause"),
    [
        (("07:00", "07:30", "08:00"), {}, "has no row for 2018-11-03 07:15 EDT"),
        (("07:00", "07:05"), {"hours": [7]}, "line 3, column time: no interval begins at 2018-11-03 07:05 EDT"),
        (("07:15", "07:30"), {"state": pd.DataFrame({"element": ["gen_1"], "mw": [50]})}, "--state is for"),
    ],
)
def test_rows_that_would_leave_intervals_out_are_refused(study, tmp_path, times, given, cause):
    with pytest.raises(InputError, match=cause):
        read_study(study, days="2018-11-03").clear(scenarios=wind_at(tmp_path, *times), **given)


def test_a_studys_template_goes_through_the_stream(study, tmp_path, capfd):
    (inbox := tmp_path / "inbox").mkdir()
    window = flags(start="08:00", until="08:30")
    assert run_pima(capfd, "template", study, "--names", "--out", inbox / "next.csv", *window).status == 0
    table = pd.read_csv(inbox / "next.csv")
    assert list(table) == ["scenario", "hour", "time", "North", "South"]
    assert table["North"].between(51, 53).tolist() == [True, True]  # 52 MW over that hour
    places = flags(inbox=inbox, out=tmp_path / "out", settle=0, workers=0, days="2018-11-03")
    record = json.loads(run_pima(capfd, "stream", study, "--once", "--no-model", *places).out)
    assert [f"{each.start:%H:%M}" for each in pima_services.open_run(record["run"]).intervals] == ["08:00", "08:15"]


def test_like_warns_of_a_state_that_it_lacks_and_resume_refuses_another(study, tmp_path):
    state, window = (
        write_rows(tmp_path / "now.csv", "element,mw", [("gen_1", 70)]),
        {"start": "14:00", "until": "14:30"},
    )
    run = pima_services.clear(study, out=tmp_path / "run", sample=2, state=state, **window, **QUICK)
    assert run.frame("inputs")["previous_gen_1"].iloc[0] == 70
    with pytest.warns(UserWarning, match="began from the state in"):
        pima_services.clear(study, out=tmp_path / "like", like=run, **QUICK)
    write_rows(state, "element,mw", [("gen_1", 60)])
    with pytest.raises(InputError, match="state differ"):
        pima_services.clear(study, out=tmp_path / "run", sample=2, state=state, resume=True, **window, **QUICK)


def test_like_takes_a_stored_run_at_its_own_step(study, run, tmp_path):
    with pytest.raises(InputError, match="a step of 15 minutes, which --like keeps"):
        pima_services.clear(study, out=tmp_path / "run", like=run, step=5, **QUICK)
    in_memory = read_study(study).clear(sample=1, start="14:00", until="14:15")
    with pytest.raises(InputError, match="only a stored run"):
        pima_services.clear(study, out=tmp_path / "run", like=in_memory, **QUICK)


def test_like_after_the_actuals_clears_what_came(study, tmp_path):
    came = pd.read_csv(study.with_name("load.csv"))
    came.assign(City=came.City + 17).to_csv(study.with_name("came.csv"), index=False)
    path = study.with_name("came.toml")
    path.write_text(study.read_text().replace('file = "load.csv"', 'file = "load.csv"\nactual = "came.csv"'))
    run = pima_services.clear(path, out=tmp_path / "run", actuals=True, start="14:00", until="14:30", **QUICK)
    like = pima_services.clear(path, out=tmp_path / "like", like=run, **QUICK)
    given = like.frame("dispatch").sum(axis=1) + like.frame("battery_output").sum(axis=1)
    assert given.tolist() == pytest.approx([160 + 17 - 5 * 3 / 8, 160 + 17 - 5 / 8])  # load rises by 5 MW an hour
    pd.testing.assert_frame_equal(like.frame("day_ahead_lmp"), run.frame("day_ahead_lmp"), atol=1e-5)
    assert like.plan.actuals
    with pytest.raises(InputError, match="nothing is drawn"):
        pima_services.clear(path, out=tmp_path / "noisy", like=run, noise=0.3, **QUICK)


def test_a_night_is_told_in_hours_and_not_as_two_days(run, tmp_path, capfd):
    mine = write_rows(tmp_path / "mine.csv", "name,type,at", [("farm", "generator", "North")])
    assert " in 3.5 hours on average" in run_pima(capfd, "positions", run.location, mine).out
    report = run_pima(capfd, "report", run.location, "--out", "-").out
    assert "Cost over 3.5 hours" in report
    assert f"That is {money(run.frame('days').cost.sum() / 6 / 3.5)} an hour." in report
    assert "between 2018-11-04 01:00 EDT and 01:00 EST" in run_pima(capfd, "shortage", run.location, "--hours", 1).out


def test_bids_from_a_schedule_are_not_called_changes(run):
    hour = run.first_hour
    dearer = replace(hour.batteries, offer=hour.batteries.offer + 9)
    for plan, expected in ((dearer.plan, []), (None, ["1 battery: offer changed"])):
        pair = tuple(replace(hour, batteries=replace(each, plan=plan)) for each in (hour.batteries, dearer))
        assert [group.title for group in edits_between([pair], Names.of(hour.case, None))] == expected


def test_explain_needs_the_minute_and_names_every_marginal_piece(run, capfd):
    which = ["explain", run.location, *flags(scenario=1, bus=3, day="2018-11-04", hour=2)]
    assert "choose a minute; this hour has 0, 15, 30, 45" in run_pima(capfd, *which).err
    found = json.loads(run_pima(capfd, *which, "--minute", 30, "--json").out)
    prices = pd.read_csv(io.StringIO(run_pima(capfd, "export", run.location, "--table", "lmp", "--out", "-").out))
    price = prices.query("scenario == 1 and hour == 2")["bus_3"].iloc[2]
    assert (found["minute"], found["lmp"]) == (30, pytest.approx(price))
    assert [(each["name"], each["down"]) for each in found["reserves"]] == [("spin", False), ("floor", True)]
    assert not any(each["input"].startswith("on_") for each in found["sensitivities"])

    curtailing = next(
        each[[int(each.curtailed_mw.argmax())]] for *_, each in run.results() if each.curtailed_mw.max() > 1
    )
    marginal = {each.element: each.bus for each in explain_price(curtailing, 3).marginal_units if each.kind == "farm"}
    assert marginal
    assert marginal.items() <= {"gen_3": 1, "gen_4": 2}.items()


def test_verify_finds_an_interval_that_begins_from_another_state(run, tmp_path, capfd):
    passed = json.loads(run_pima(capfd, "verify", run.location, "--resolve", 0, "--json").out)
    checked = {each["name"]: each["checked"] for each in passed["conditions"]}
    assert passed["passed"]
    assert checked["outputs_carried"] == checked["charges_carried"] == checked["starts_paid"] == 6 * 13

    # Each row is still optimal after two scenarios have swapped their last intervals.
    shutil.copytree(str(run.location), tmp_path / "run")
    table = pq.read_table(part := sorted((tmp_path / "run/scenarios").iterdir())[-1])
    order = [*range(len(table) - 2), len(table) - 1, len(table) - 2]
    pq.write_table(table.take(pa.array(order)).set_column(0, "scenario", table["scenario"]), part)
    failed = run_pima(capfd, "verify", tmp_path / "run", "--resolve", 0)
    assert failed.status == 1
    assert '"ramps begin at the dispatch of the interval before" fails in 2 scenarios' in failed.err
    assert "of hour 2, minute 45 of 2018-11-04" in failed.err


@pytest.mark.parametrize(("column", "value", "name"), [(-2, 39.0, "charges_carried"), (-1, 1.0, "starts_paid")])
def test_a_charge_from_nowhere_and_a_free_start_are_found(run, column, value, name):
    continuity, (first, second) = Continuity(), run.cleared(run.intervals[:2])
    continuity.misses(first.interval, first.ids.to_pylist(), first.result)
    changed = second.result[np.arange(6)]
    changed.inputs[0, column] = value
    assert (continuity.misses(second.interval, second.ids.to_pylist(), changed)[name] > 1e-5).tolist() == [
        1,
        0,
        0,
        0,
        0,
        0,
    ]


def test_inspect_tells_the_kinds_of_reserve_apart(study, tmp_path, capfd):
    (market := tmp_path / "market.toml").write_text(study.with_name("market.toml").read_text() + 'units = ["gen_1"]\n')
    shown = " ".join(run_pima(capfd, "inspect", market).out.split())
    assert "floor 4 MW down in 10 min all" in shown
    assert "flex 3 MW in 20 min, day ahead only all; only gen_1" in shown


def test_models_are_trained_by_the_hour(study):
    span = load_hours(str(study), SpanOptions(days="2018-11-03", hours=(7, 8)))
    assert [(each.hour, each.minutes) for each in span.hours] == [(7, 60), (8, 60)]
