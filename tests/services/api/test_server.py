"""`pima serve` as a user starts it, with nothing set up."""

import json
import signal
import socket

import psutil
import pytest

from tests.support.runs import run_pima, write_triangle, write_triangle_study
from tests.support.service import Service

LIMIT = 100_000


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("serve") / "home"


@pytest.fixture(scope="module")
def service(home):
    environment = {"PIMA_HOME": str(home), "PIMA_LOG_LEVEL": "debug", "PIMA_MAX_REQUEST_BYTES": str(LIMIT)}
    with Service(["serve"], environment, home.parent) as service:
        yield service
        service.process.send_signal(signal.SIGTERM)
        assert service.process.wait(120) == 128 + signal.SIGTERM
        assert "Traceback" not in service.log.read_text()


@pytest.fixture(scope="module")
def token(service, home):
    return (home / "api-token").read_text().strip()


def test_it_listens_on_loopback_and_runs_its_own_jobs(service, token, home):
    connections = psutil.Process(service.process.pid).net_connections()
    assert [each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
    write_triangle(home / "data")
    with service.client(token) as client:
        client.submit("first", kind="clear", source="triangle.m", sample=10, use_model=False)
        assert client.result("first")["run"] == str(home / "data" / "runs" / "first")
        assert client.post("/v1/jobs", json={"kind": "train", "source": "../api-token"}).status_code == 403
    assert token not in service.log.read_text()


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/clear?source=triangle.m"])
@pytest.mark.parametrize("chunked", [False, True])
def test_an_oversized_body_is_refused_before_it_has_all_come(service, token, path, chunked):
    framing = "Transfer-Encoding: chunked" if chunked else f"Content-Length: {10**9}"
    head = f"POST {path} HTTP/1.1\r\nHost: pima\r\nAuthorization: Bearer {token}\r\n{framing}\r\n\r\n"
    chunks = f"{LIMIT // 10:x}\r\n{' ' * (LIMIT // 10)}\r\n" * 11 if chunked else ""
    with socket.create_connection(("127.0.0.1", service.port), timeout=120) as connection:
        connection.sendall((head + chunks).encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_port_in_use_is_explained(service, home, capfd, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(home))
    monkeypatch.setattr("pima_services.api.server.configure_logging", lambda *_: None)  # it would outlast the test
    finished = run_pima(capfd, "serve", "--port", service.port)
    assert finished.status == 1
    assert f"port {service.port}" in finished.err


def test_the_jobs_command_drives_the_same_queue(service, home, tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(home))
    monkeypatch.chdir(write_triangle(tmp_path).parent)
    clear = ["jobs", "submit", "clear", "triangle.m", "--no-model", "--wait"]
    (tmp_path / "wind.csv").write_text("gen_3,gen_4\n1,n/a\n")

    failed = run_pima(capfd, *clear, "--scenarios", "wind.csv", "--out", "run", "--key", "typed")
    assert (failed.status, failed.out) == (1, "typed\n")
    assert "line 2, column gen_4" in failed.err
    assert "line 2, column gen_4" in run_pima(capfd, "jobs", "list", "--status", "failed").out
    assert run_pima(capfd, "jobs", "cancel", "typed").status == 2

    (tmp_path / "wind.csv").write_text("gen_3,gen_4\n1,2\n")
    assert run_pima(capfd, "jobs", "retry", "typed", "--wait").status == 0
    assert json.loads(run_pima(capfd, "jobs", "show", "typed", "--json").out)["result"]["run"] == str(tmp_path / "run")

    drawn = json.loads(run_pima(capfd, *clear, "--sample", 5, "--noise", 0.3, "--out", "drawn", "--json").out)
    assert (drawn["request"]["sampling"], drawn["result"]["scenarios"]) == ({"noise": 0.3}, 5)
    assert run_pima(capfd, "jobs", "show", "nothing").status == 2
    assert run_pima(capfd, "jobs", "submit", "train", "nothing.m").status == 2


def test_the_schedule_command(tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    study = write_triangle_study(tmp_path)
    assert "13:30" in run_pima(capfd, "schedule", "add", study, "--cron", "30 13 * * *", "--hours", "7").out
    [schedule] = json.loads(run_pima(capfd, "schedule", "list", "--json").out)
    assert schedule["time_zone"] == "America/New_York"
    assert schedule["request"] == {"source": str(study), "options": {"hours": [7]}}
    assert run_pima(capfd, "schedule", "add", tmp_path / "triangle.m", "--name", "case").status == 2
    assert [run_pima(capfd, "schedule", "remove", "day-ahead").status for _ in range(2)] == [0, 2]
