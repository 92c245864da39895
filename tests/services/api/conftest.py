import pytest
from fastapi.testclient import TestClient

from pima_services.api.app import create_app
from pima_services.settings import Settings
from tests.support.runs import write_triangle_study

TOKEN = "a-token-for-tests"


@pytest.fixture
def root(tmp_path):
    """The storage root, with triangle.m and study.toml in it."""
    (tmp_path / "root").mkdir()
    return write_triangle_study(tmp_path / "root").parent


@pytest.fixture
def settings(tmp_path, root, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    limits = {"max_request_bytes": 50_000, "max_queued_jobs": 3, "max_sync_scenarios": 200}
    return Settings.load(storage_roots=[str(root)], champion_refresh_seconds=0, **limits)


@pytest.fixture
def api(queue, settings):
    """A client that has the token, of an API that has no worker."""
    with TestClient(create_app(queue, settings, TOKEN), headers={"Authorization": f"Bearer {TOKEN}"}) as client:
        yield client
