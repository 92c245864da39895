import json
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.matpower import read_case
from pima_core.market.hour import Hour
from pima_core.optimization.optimum import solve_scenarios
from pima_services import open_run
from pima_services.progress import CancelledError, silent
from pima_services.realtime import stream, stream_ledger
from pima_services.realtime.stream import StreamRequest, stream_files
from pima_services.settings import Settings
from pima_services.storage import AccessError, StorageError, locate
from tests.support.grids import windy_triangle
from tests.support.processes import is_alive, kill_family, program
from tests.support.servers import ray_workers
from tests.support.waiting import eventually

WIND = b"scenario,North,South\ncalm,5,0\nfair,60,30\ngale,150,90\n"


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """A request on local folders that ends when the inbox is done."""
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    windy_triangle().write(tmp_path / "case.m")
    (tmp_path / "inbox").mkdir()
    places = str(tmp_path / "case.m"), locate(tmp_path / "inbox"), locate(tmp_path / "out")
    return StreamRequest(*places, use_model=False, workers=0, settle_seconds=0, poll_seconds=0.01, once=True)


@pytest.fixture
def anywhere(folders, any_storage):
    (any_storage / "inbox/.keep").write(b"")
    return replace(folders, inbox=any_storage / "inbox", out=any_storage / "out")


def drain(request, progress=silent):
    records = []
    stream_files(request, records.append, Settings.load(), progress)
    return records


def watch(request, script):
    """Run a stream that does not end by itself. Between its turns, `script(records)` runs up to its next yield."""
    records = []
    steps = script(records)

    def between_turns(stage, *_):
        if stage == "Waiting for files" and next(steps, "end") == "end":
            raise CancelledError

    with pytest.raises(CancelledError):
        stream_files(replace(request, once=False), records.append, Settings.load(), between_turns)
    return records


def outcomes(records):
    return sorted((Path(record.file).name, record.status) for record in records)


def runs(request):
    return [run for run in (request.out / "runs").folders() if not run.is_empty()]


def scenarios(run):
    return open_run(str(run)).table("scenarios")


def test_each_file_is_cleared_once_across_restarts(anywhere):
    (anywhere.inbox / "a.csv").write(WIND)
    [first] = drain(anywhere)
    hour = Hour.of(read_case(Path(anywhere.source)))
    truth = solve_scenarios(hour, np.array([[5.0, 0], [60, 30], [150, 90]]), solver="ecos")
    assert scenarios(first.run)["scenario"].to_pylist() == ["calm", "fair", "gale"]
    assert scenarios(first.run)["cost"].to_pylist() == pytest.approx(truth.cost, rel=1e-7)

    (anywhere.inbox / "b.csv").write(WIND)
    assert outcomes(drain(anywhere)) == [("b.csv", "cleared")]
    assert drain(anywhere) == []
    assert len(runs(anywhere)) == 2


def test_a_bad_file_is_set_aside_and_its_correction_is_cleared(anywhere):
    bad = WIND.replace(b"60", b"n/a")
    (anywhere.inbox / "a.csv").write(bad)
    (anywhere.inbox / "b.csv").write(WIND)
    (anywhere.inbox / "c.parquet").write(b"PAR1 cut short")
    assert outcomes(drain(anywhere)) == [("a.csv", "rejected"), ("b.csv", "cleared"), ("c.parquet", "rejected")]
    aside, _ = (anywhere.out / "rejected").folders()
    assert (aside / "a.csv").read() == bad
    assert "a.csv, line 3, column North" in (aside / "REASON").read().decode()
    assert drain(anywhere) == []

    (anywhere.inbox / "a.csv").write(WIND)
    assert outcomes(drain(anywhere)) == [("a.csv", "cleared")]
    assert len(runs(anywhere)) == 2


def test_a_file_delivered_again_is_cleared_again_only_if_it_differs(folders):
    file = folders.inbox / "a.csv"
    file.write(WIND)
    [first] = drain(folders)
    os.utime(file.path, (1, 1))
    [again] = drain(folders)
    assert (again.status, again.run) == ("repeated", first.run)
    file.write(WIND + b"storm,200,200\n")
    [revised] = drain(folders)
    assert (len(scenarios(first.run)), len(scenarios(revised.run))) == (3, 4)


@pytest.mark.parametrize("study_changes", [False, True])
def test_an_interrupted_file_is_finished_after_a_restart(anywhere, study_changes):
    def interrupt(stage, *_):
        if stage == "Clearing scenarios":
            raise KeyboardInterrupt

    (anywhere.inbox / "a.csv").write(WIND)
    with pytest.raises(KeyboardInterrupt):
        drain(anywhere, interrupt)
    [begun] = runs(anywhere)
    [record] = drain(replace(anywhere, statistics=not study_changes))
    assert (record.status, record.run, len(scenarios(begun))) == ("cleared", str(begun), 3)


def test_a_crash_between_a_run_and_its_record_does_not_clear_it_again(folders, monkeypatch):
    (folders.inbox / "a.csv").write(WIND)
    [first] = drain(folders)
    (folders.out / "ledger").delete_tree()
    monkeypatch.setattr(stream, "clear_run", None)
    assert [record.run for record in drain(folders)] == [first.run]


def test_drafts_and_files_that_a_writer_holds_open_are_not_read(folders):
    def script(records):
        for name in (".a.csv", "a.csv.part", "~$a.xlsx", "_SUCCESS", "notes.pdf"):
            (folders.inbox / name).write(WIND)
        with (folders.inbox / "slow.csv").path.open("wb", buffering=0) as file:
            file.write(WIND[:30])  # a table in its own right
            yield from range(3)
            assert records == []
            file.write(WIND[30:])
        yield from range(2)

    assert [(Path(record.file).name, record.scenarios) for record in watch(folders, script)] == [("slow.csv", 3)]


def test_a_file_that_still_grows_is_not_read(folders, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock.append(clock.pop() + 1e-6) or clock[0])

    def script(records):
        for line in WIND.splitlines(keepends=True):
            with (folders.inbox / "slow.csv").path.open("ab") as file:
                file.write(line)
            for _ in range(2):
                yield
                clock[0] += 40
        assert records == []
        yield

    assert [record.scenarios for record in watch(replace(folders, settle_seconds=60), script)] == [3]


def test_a_file_that_changes_while_it_is_cleared_gives_one_run_of_the_whole(folders):
    def finish_writing(stage, *_):
        if stage == "Clearing scenarios" and file.read() != WIND:
            file.write(WIND)

    file = folders.inbox / "a.csv"
    file.write(WIND[:30])
    assert [(record.status, record.scenarios) for record in drain(folders, finish_writing)] == [("cleared", 3)]
    assert len(runs(folders)) == 1


@pytest.mark.parametrize(
    "failure",
    [
        lambda _: StorageError("the disk is full"),
        lambda _: InputError("case.m", "is being edited"),
        lambda file: AccessError(file, "access denied"),
        lambda _: RuntimeError("a fault of our own"),
    ],
)
def test_a_failure_that_is_not_the_files_is_tried_again_while_others_go_on(folders, monkeypatch, failure):
    clear_run, failing = stream.clear_run, {str(folders.inbox / "a.csv")}

    def clear_or_fail(request, *arguments, **options):
        if request.scenarios in failing:
            raise failure(request.scenarios)
        return clear_run(request, *arguments, **options)

    def script(records):
        for name in ("a.csv", "b.csv"):
            (folders.inbox / name).write(WIND)
        yield
        assert outcomes(records) == [("b.csv", "cleared")]
        failing.clear()
        while len(records) < 2:
            yield

    monkeypatch.setattr(stream, "clear_run", clear_or_fail)
    monkeypatch.setattr(stream, "LONGEST_PAUSE_SECONDS", 0.01)
    assert outcomes(watch(folders, script)) == [("a.csv", "cleared"), ("b.csv", "cleared")]


def test_any_name_that_is_text_will_do(folders, caplog):
    caplog.set_level("INFO")
    names = ["x" * 251 + ".csv", "Wind März 7:00.CSV", os.fsdecode(b"caf\xe9.csv")]
    for name in names:
        (folders.inbox / name).write(WIND)
    assert len(drain(folders)) == 2
    assert "Passing over 'caf" in caplog.text
    assert drain(folders) == []


def test_the_state_of_a_newer_pima_is_refused(folders):
    (folders.out / "stream.json").write(json.dumps({"version": stream_ledger.FORMAT_VERSION + 1}).encode())
    with pytest.raises(InputError, match="upgrade pima"):
        drain(folders)


def test_a_new_champion_is_used_from_the_next_file(folders):
    from pima_services.day_ahead.pipeline import train_day
    from pima_services.day_ahead.request import TrainRequest
    from pima_services.registry import store, versions

    def train(samples):
        train_day(TrainRequest(source=folders.source, samples=samples, max_epochs=1, workers=0))

    def script(_):
        for number in (2, 1):
            with store.connect(Settings.load()) as client:
                versions.promote(client, versions.list_models(client)[0], number, pin=True)
            (folders.inbox / f"{number}.csv").write(WIND)
            yield

    train(40)
    train(50)
    records = watch(replace(folders, use_model=True), script)
    assert [record.models[0].rpartition("/")[2] for record in records] == ["2", "1"]


def test_the_command_keeps_its_workers_warm_and_stops_them_on_sigterm(folders):
    def deliver(name, content):
        (folders.inbox / name).write(content)
        return json.loads(process.stdout.readline())["status"]

    command = [program("pima"), "stream", folders.source, f"--inbox={folders.inbox}", f"--out={folders.out}"]
    command += ["--no-model", "--settle=0", "--poll=0.1"]
    with subprocess.Popen([*command, "--workers=1"], stdout=subprocess.PIPE) as process:
        try:
            [warm] = eventually(lambda: ray_workers(process.pid), seconds=300, every=0.2)
            assert [deliver("a.csv", WIND), deliver("b.csv", b"West\n1\n")] == ["cleared", "rejected"]
            assert deliver("c.csv", WIND) == "cleared"
            assert ray_workers(process.pid) == [warm]
            process.terminate()
            assert process.wait() == 143
            assert not is_alive(warm)
        finally:
            if process.poll() is None:
                kill_family(process.pid)
    assert [open_run(str(run)).manifest.summary.workers for run in runs(folders)] == [1, 1]

    (folders.inbox / "d.csv").write(b"")
    once = subprocess.run([*command, "--workers=0", "--once"], capture_output=True, text=True)
    assert (once.returncode, json.loads(once.stdout)["status"]) == (2, "rejected")
