import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from pima_core import Classifier
from pima_core.intervals import CASE
from pima_services.day_ahead.champions import find_champions
from pima_services.day_ahead.loading import load_span
from tests.support.grids import Grid, bus, farm, gen
from tests.support.models import champion_of, trained, write_gusty

pytestmark = pytest.mark.usefixtures("home")


def test_an_hour_without_a_model_is_trained_first_and_without_ray(case, monkeypatch):
    monkeypatch.setattr("pima_services.cluster.pool.connect", None)
    day = load_span(str(case))
    assert find_champions(day, train=False).by_hour == {CASE: None}
    found = find_champions(day)
    assert Classifier.from_bytes(found.by_hour[CASE].weights).fingerprint == day.hours[CASE].fingerprint
    assert (found.warnings, find_champions(day)) == ((), found)


def test_the_model_goes_with_the_problem_and_not_with_the_name(case, tmp_path, client):
    name = trained(case).hours[0].model
    client.rename_registered_model(name, "the reviewer's")
    assert str(champion_of(write_gusty(tmp_path / "copy.m"))) == "the reviewer's/1"
    assert trained(tmp_path / "copy.m").hours[0].reused
    assert champion_of(write_gusty(case, north=151)) is None


def test_an_hour_with_uncertain_load_has_its_own_model(case, client):
    plain = trained(case).hours[0].model
    day = load_span(str(case))
    day = replace(
        day,
        hours={CASE: day.hours[CASE].with_load_areas([2])},
        training=day.training.model_copy(update={"max_epochs": 3}),
    )
    champion = find_champions(day).by_hour[CASE]
    assert champion.name != plain
    assert float(client.get_run(client.get_model_version(champion.name, "1").run_id).data.params["load_noise"]) > 0


def test_a_version_of_another_hour_is_never_used(case, tmp_path, client):
    ours, theirs = (trained(each).hours[0].model for each in (case, write_gusty(tmp_path / "other.m", north=140)))
    copied = client.copy_model_version(f"models:/{theirs}/1", ours)
    client.set_registered_model_alias(ours, "champion", copied.version)
    found = find_champions(load_span(str(case)), train=False)
    assert found.by_hour == {CASE: None}
    assert "trained for another hour" in found.warnings[0]
    assert trained(case, sampling={"seed": 1}).hours[0].champion == 3


def test_a_withdrawn_champion_stays_withdrawn(case, client):
    day = load_span(str(case))
    client.delete_registered_model_alias(find_champions(day).by_hour[CASE].name, "champion")
    found = find_champions(day)
    assert found.by_hour == {CASE: None}
    assert "withdrawn" in found.warnings[0]


def test_an_hour_that_cannot_be_trained_is_cleared_without_a_model(tmp_path):
    Grid([bus(1, load=10)], [gen(1, 90, 10, min_mw=50), farm(1, 5)], []).write(tmp_path / "glut.m")
    found = find_champions(load_span(str(tmp_path / "glut.m")))
    assert found.by_hour == {CASE: None}
    assert "training failed" in found.warnings[0]


def test_a_look_up_in_the_embedded_store_does_not_import_mlflow(case):
    trained(case)
    script = (
        "import sys\n"
        "from pima_core.intervals import CASE\n"
        "from pima_services.day_ahead.champions import find_champions\n"
        "from pima_services.day_ahead.loading import load_span\n"
        "print(find_champions(load_span(sys.argv[1])).by_hour[CASE].version)\n"
        "print({'mlflow', 'sqlalchemy', 'torch', 'ray', 'matplotlib'} & set(sys.modules))\n"
    )
    assert subprocess.check_output([sys.executable, "-c", script, case], text=True) == "1\nset()\n"


@pytest.mark.parametrize("hangs", [False, True])
def test_with_mlflow_down_the_last_known_model_is_used(case, tmp_path, monkeypatch, hangs):
    trained(case)
    known = champion_of(case)
    monkeypatch.setattr("pima_services.registry.errors.PROBE_SECONDS", 0.2)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if hangs:
            server.listen()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:sesame@127.0.0.1:{server.getsockname()[1]}")
        found = find_champions(load_span(str(case)))
        unknown = find_champions(load_span(str(write_gusty(tmp_path / "new.m", north=140))))
    assert (found.by_hour, unknown.by_hour) == ({CASE: known}, {CASE: None})
    assert found.warnings[0].endswith("does not answer; clearing with the last known models")
    assert "sesame" not in found.warnings[0]


def test_a_server_hands_its_models_to_another_machine(case, tmp_path, monkeypatch, mlflow_server):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_server.url)
    summary = trained(case)
    here = champion_of(case)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "elsewhere"))
    assert champion_of(case) == here
    assert (here.name, summary.tracking_uri) == (summary.hours[0].model, mlflow_server.url)
    assert not (tmp_path / "elsewhere" / "mlflow").exists()
