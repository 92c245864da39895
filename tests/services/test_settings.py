from pathlib import Path

import pytest

from pima_core.errors import InputError
from pima_services.settings import Settings


def test_flags_come_before_the_environment_and_that_before_defaults(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "ray-head:6379")
    monkeypatch.setenv("PIMA_WORKERS", "")
    monkeypatch.setenv("PIMA_STORAGE_ROOTS", "/data, s3://markets/pima,")
    assert Settings.load(ray_address=None).ray_address == "ray-head:6379"
    assert Settings.load(ray_address="other:1").ray_address == "other:1"
    assert Settings.load(ray_address="local").ray_address is None
    assert Settings.load().workers is None
    assert Settings.load().storage_roots == ("/data", "s3://markets/pima")


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PIMA_WORKERS", "0"),
        ("PIMA_LOG_FORMAT", "xml"),
        ("PIMA_S3_PATIENCE_SECONDS", "nan"),
        ("RAY_ADDRESS", "http://head:8265"),
        ("RAY_ADDRESS", "head"),
    ],
)
def test_a_bad_value_names_its_variable(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"^{variable}: "):
        Settings.load()


def test_printing_settings_shows_no_secret(monkeypatch):
    for variable in ("PIMA_API_TOKEN", "PIMA_DATABASE_URL", "MLFLOW_TRACKING_URI"):
        monkeypatch.setenv(variable, "postgresql://pima:a-long-password@db/pima")
    assert "a-long-password" not in f"{Settings.load()} {Settings.load()!r}"


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[2] / "docs/settings.md").read_text()
    assert [name for name in map(Settings.variable, Settings.model_fields) if f"`{name}`" not in manual] == []
