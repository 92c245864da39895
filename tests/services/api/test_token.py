import re
import stat

import pytest
from fastapi.testclient import TestClient
from pydantic import SecretStr

from pima_core.errors import InputError
from pima_services.api.token import TOKEN_FILE, load_token
from tests.services.api.conftest import TOKEN


@pytest.fixture
def stranger(api):
    return TestClient(api.app)


def test_the_first_start_generates_a_private_token_and_does_not_log_it(settings, caplog):
    caplog.set_level("DEBUG", "pima_services")
    token = load_token(settings)
    assert len(token) >= 43
    assert stat.S_IMODE((settings.home / TOKEN_FILE).stat().st_mode) == 0o600
    assert load_token(settings) == token
    assert TOKEN_FILE in caplog.text
    assert token not in caplog.text


def test_a_given_token_is_not_stored(settings):
    assert load_token(settings.model_copy(update={"api_token": SecretStr("given\n")})) == "given"
    assert not (settings.home / TOKEN_FILE).exists()


def test_an_empty_token_is_refused(settings):
    settings.home.mkdir()
    (settings.home / TOKEN_FILE).write_text("\n")
    with pytest.raises(InputError, match="empty"):
        load_token(settings)


def test_only_the_probes_are_open(api, stranger):
    documented = [(method, path) for path, item in api.get("/openapi.json").json()["paths"].items() for method in item]
    others = [
        ("get", path) for path in ("/", "/docs", "/docs/swagger-ui.css", "/openapi.json", "/healthz/", "/nothing")
    ]
    statuses = {
        (method, path): stranger.request(method, re.sub(r"{\w+}", "x", path)).status_code
        for method, path in documented + others
    }
    assert len(documented) > 10
    assert {route: status for route, status in statuses.items() if status != 401} == {
        ("get", "/healthz"): 200,
        ("get", "/readyz"): 200,
    }


@pytest.mark.parametrize(
    "header", ["Bearer", "Bearer wrong", f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", TOKEN, "Basic abc", "Bearer é"]
)
def test_a_wrong_token_is_refused(stranger, header):
    assert stranger.get("/v1/jobs", headers={"Authorization": header.encode()}).status_code == 401


def test_a_browser_may_read_with_the_token_as_password_but_not_write(stranger):
    assert "Basic" in stranger.get("/docs").headers["WWW-Authenticate"]
    assert stranger.get("/docs", auth=("anyone", TOKEN)).status_code == 200
    assert stranger.get("/docs", auth=(TOKEN, "wrong")).status_code == 401
    assert stranger.post("/v1/jobs/x/cancel", auth=("anyone", TOKEN)).status_code == 401
