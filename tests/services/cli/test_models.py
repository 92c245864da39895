"""`pima train`, `pima models` and `pima ui`, as a reviewer uses them."""

# ruff: noqa: F811  (the imported fixtures are also parameters)

import json
import re
import socket
import urllib.request

import pytest

from tests.support.models import case, champion_of, empty_store, home, trained  # noqa: F401
from tests.support.processes import Server, answers, free_ports, program
from tests.support.runs import run_pima


def test_a_reviewer_compares_versions_and_chooses_one(capfd, case, home):
    assert "no models yet" in run_pima(capfd, "models").err
    first = run_pima(capfd, "train", case, "--samples", 40, "--max-epochs", 0, "--json")
    [bad] = json.loads(first.out)["hours"]
    second = run_pima(capfd, "train", case, "--samples", 300, "--max-epochs", 100)
    assert second.out.splitlines()[1].startswith(f"{bad['model']}/2")
    assert "1 trained, 0 unchanged" in second.out

    shown = run_pima(capfd, "models", "show", "gust").out
    assert f"{bad['metrics']['right_first_time']:.1%}" in shown.splitlines()[3]
    assert shown.splitlines()[4].startswith("2 champion")

    assert run_pima(capfd, "models", "promote", "gusty", 1, "--pin").status == 0
    assert champion_of(case).version == 1
    assert "1, pinned" in run_pima(capfd, "models").out
    [listed] = json.loads(run_pima(capfd, "models", "list", "--json").out)
    assert (listed["versions"], listed["champion"]["metrics"]) == (2, bad["metrics"])


def test_mistakes_exit_2_with_the_cause(capfd, case, home):
    trained(case)
    for arguments, cause in [
        (("models", "show", "calm"), "no such model"),
        (("models", "promote", "gusty", 7), "has no version 7; it has 1"),
        (("train", case, "--samples", 3), "samples"),
        (("train", case, "--noise", -1), "noise"),
        (("train", case.with_name("none.m")), "none.m"),
    ]:
        finished = run_pima(capfd, *arguments)
        assert (finished.status, cause in finished.err) == (2, True)


def test_the_ui_opens_on_the_scores_and_serves_the_embedded_store(case, home, tmp_path, browser):
    [hour] = trained(case).hours
    name = hour.model
    [port] = free_ports(1)
    url = f"http://127.0.0.1:{port}"
    with Server([program("pima"), "ui", "--port", str(port)], tmp_path / "log", lambda: answers(f"{url}/health")):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert name.encode() in opener.open(f"{url}/api/2.0/mlflow/registered-models/search").read()
        weights = f"{url}/model-versions/get-artifact?name={name}&version=1&path=artifacts/classifier.safetensors"
        assert opener.open(weights).read() == champion_of(case).weights

        with browser.new_page(viewport={"width": 1600, "height": 700}) as page:
            page.goto(re.search(rf"{url}/\S+", (tmp_path / "log").read_text())[0])
            gain = page.locator("[role=gridcell][col-id*=speed_gain]").inner_text(timeout=120_000)
        assert float(gain) == pytest.approx(hour.metrics["speed_gain"])


def test_the_ui_names_a_busy_port_or_the_server_in_use(capfd, home, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert "choose another with --port" in run_pima(capfd, "ui", "--port", port).err
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:sesame@127.0.0.1:{port}")
        assert run_pima(capfd, "ui").out == f"http://127.0.0.1:{port}\n"
