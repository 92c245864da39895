"""The embedded store when MLflow's schema has changed."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from pima_services.registry import schema, store
from pima_services.settings import Settings
from tests.support.runs import run_pima


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def contents(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


@pytest.fixture
def database(home):
    return store.database(Settings.load())


@pytest.fixture
def old(database):
    database.unlink()
    execute(database, Path(__file__).with_name("mlflow_3_1.sql").read_text())
    return contents(database)


def test_an_old_store_is_backed_up_and_migrated_once(database, old, capfd):
    with ThreadPoolExecutor() as threads:
        list(threads.map(schema.bring_up_to_date, [database] * 3))
    [backup] = set(database.parent.iterdir()) - {database}
    assert backup.name.startswith("mlflow.db.before-3.")
    assert contents(backup) == old != contents(database)
    [model] = json.loads(run_pima(capfd, "models", "list", "--json").out)
    assert (model["model"], model["champion"]["metrics"]) == ("h17", {"right_first_time": 0.75})


def test_a_migration_that_fails_part_way_changes_nothing(database, old):
    execute(database, "CREATE TABLE webhooks (in_the_way)")  # a later migration makes this table
    before = contents(database)
    with pytest.raises(store.RegistryError, match=r"is unchanged.*webhooks"), store.connect(Settings.load()):
        pass
    assert (contents(database), list(database.parent.iterdir())) == (before, [database])


def test_a_store_of_a_newer_mlflow_is_refused(database):
    execute(database, "UPDATE alembic_version SET version_num = 'yet_to_come'")
    with pytest.raises(store.RegistryError, match="a newer MLflow has written it"), store.connect(Settings.load()):
        pass


def test_a_store_that_fits_needs_no_backup(database):
    execute(database, "PRAGMA user_version = 0")
    before = contents(database)
    schema.bring_up_to_date(database)
    assert (contents(database), list(database.parent.iterdir())) == (before, [database])
