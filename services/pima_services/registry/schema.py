"""Creates the embedded store, and migrates it when a new MLflow has changed the schema.

MLflow's migrations are not transactional on SQLite. So they run on a draft, which replaces the store's contents in one
transaction: a killed process leaves the store as it was.
"""

import logging
import os
import sqlite3
import tempfile
import zlib
from contextlib import closing
from pathlib import Path

from pima_services.registry.errors import RegistryError

WAIT_SECONDS = 600  # for another process that is migrating

log = logging.getLogger(__name__)


def bring_up_to_date(path: Path) -> None:
    """Before a migration, the store is copied to `mlflow.db.before-<the new MLflow's version>`."""
    if path.exists() and not os.access(path, os.W_OK):
        return  # MLflow reads it if the schema fits, and else says that it does not
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path, timeout=WAIT_SECONDS, isolation_level=None)) as store:
        if _is_stamped(store):
            return
        store.executescript("BEGIN EXCLUSIVE; PRAGMA locking_mode = EXCLUSIVE; COMMIT")  # held until it closes
        if not _is_stamped(store):  # another process may have been first
            _migrate(store, path)
            store.execute(f"PRAGMA user_version = {_stamp(store)}")


def sqlite_uri(path: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(path)).render_as_string()


def _migrate(store: sqlite3.Connection, path: Path) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft-") as folder:
        draft_path, copy_path = Path(folder, "draft.db"), Path(folder, "copy.db")
        with closing(sqlite3.connect(draft_path)) as draft:
            store.backup(draft)
            _upgrade(draft_path, path)
            if _revision(draft) == _revision(store):
                return
            if _revision(store):
                with closing(sqlite3.connect(copy_path)) as copy:
                    store.backup(copy)
                backup = copy_path.replace(path.with_name(f"{path.name}.before-{_mlflow_version()}"))
                log.warning("Migrating %s to MLflow %s. Its backup is %s.", path, _mlflow_version(), backup.name)
            draft.backup(store)


def _upgrade(draft: Path, path: Path) -> None:
    """The command `mlflow db upgrade`, in this process."""
    from mlflow.db import commands

    try:
        commands.main(["upgrade", sqlite_uri(draft)], standalone_mode=False)
    except Exception as error:  # a migration may raise anything
        cause = str(error).partition("\n")[0]
        if "Can't locate revision" in cause:
            cause = "a newer MLflow has written it: upgrade MLflow, or restore a backup"
        raise RegistryError(f"{path} is unchanged, as MLflow {_mlflow_version()} cannot migrate it: {cause}") from error


def _revision(database: sqlite3.Connection) -> str:
    """Alembic's name for the schema; "" for an empty database."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchall():
        return ""
    return " ".join(row[0] for row in database.execute("SELECT version_num FROM alembic_version"))


def _stamp(database: sqlite3.Connection) -> int:
    """Says that this MLflow has found this schema to be its own. MLflow has no public way to ask that cheaply."""
    return zlib.crc32(f"{_mlflow_version()} {_revision(database)}".encode()) >> 1


def _is_stamped(database: sqlite3.Connection) -> bool:
    return database.execute("PRAGMA user_version").fetchall() == [(_stamp(database),)]


def _mlflow_version() -> str:
    import mlflow

    return str(mlflow.__version__)
