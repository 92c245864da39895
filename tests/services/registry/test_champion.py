import shutil

import pytest

from pima_core import read_hour
from pima_services.registry import champion, store
from pima_services.settings import Settings
from tests.support.models import trained


@pytest.fixture
def fingerprint(case, home):
    trained(case)
    return read_hour(case).fingerprint


def test_a_damaged_cache_is_filled_again(fingerprint, home):
    known = champion.current(Settings.load(), fingerprint)
    cache = home / "champions" / fingerprint
    cache.write_bytes(cache.read_bytes()[:-1])
    assert champion.last_known(Settings.load(), fingerprint) is None
    assert champion.current(Settings.load(), fingerprint) == known
    assert champion.last_known(Settings.load(), fingerprint) == known


def test_mlflow_answers_when_its_schema_is_not_the_expected_one(fingerprint, monkeypatch):
    known = champion.current(Settings.load(), fingerprint)
    monkeypatch.setattr(champion, "ALIAS_QUERY", "SELECT * FROM a_table_that_has_gone")
    assert champion.current(Settings.load(), fingerprint) == known


def test_damaged_weights_are_refused(fingerprint, home):
    shutil.rmtree(home / "champions")
    next(home.rglob("classifier.safetensors")).write_bytes(b"not weights")
    with pytest.raises(champion.UnusableModelError, match="cannot be read"):
        champion.current(Settings.load(), fingerprint)


def test_a_store_that_is_no_database_is_an_error_of_the_registry(home):
    store.database(Settings.load()).write_bytes(b"not a database" * 100)
    with pytest.raises(store.RegistryError, match="not a database"):
        champion.current(Settings.load(), "0" * 64)
