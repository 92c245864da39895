import json
import logging

import pytest

from pima_services.logs import configure_logging, log_context, redact
from pima_services.settings import Settings

log = logging.getLogger("pima_services.test")


@pytest.fixture(autouse=True)
def restored_logging(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    yield
    logging.captureWarnings(False)
    for package in ("pima_core", "pima_services"):
        logging.getLogger(package).setLevel(logging.NOTSET)


def test_a_record_is_one_json_object_with_its_fields(capsys):
    configure_logging(Settings.load(log_format="json"))
    with log_context(job="j1"):
        log.info("cleared %s", "a\nb.csv", extra={"scenarios": 5, "_private": 1})
    log.debug("too fine")
    logging.getLogger("library").info("too chatty")
    log.warning("after")
    first, second = map(json.loads, capsys.readouterr().err.splitlines())
    assert first.items() >= {"level": "info", "message": "cleared a\nb.csv", "job": "j1", "scenarios": 5}.items()
    assert "_private" not in first
    assert "job" not in second


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_secrets_are_masked_in_messages_fields_and_tracebacks(capsys, monkeypatch, log_format):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hush/aws")
    configure_logging(Settings.load(log_format=log_format), secrets=["hush-generated"])
    error = ValueError("postgresql://pima:hush@at@db/pima refused")
    log.error("key %s", "hush/aws", exc_info=error, extra={"token": ["hush-generated"]})
    written = capsys.readouterr().err
    assert "hush" not in written
    assert "postgresql://pima:***@db/pima refused" in written


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ("Authorization: Bearer abc.DEF-123", "Authorization: Bearer ***"),
        ("host=db password=x user=me", "host=db password=*** user=me"),
        ("GET /x?X-Amz-Signature=abc&b=1", "GET /x?X-Amz-Signature=***&b=1"),
        ("a bearer token for http://host:80/a@b", "a bearer token for http://host:80/a@b"),
    ],
)
def test_secrets_are_known_by_their_shape(text, masked):
    assert redact(text) == masked
