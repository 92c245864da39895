"""The queue's database, SQLite or PostgreSQL: DBOS's tables and two of our own."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_error

from pima_core.errors import InputError
from pima_services.jobs.job import QueueUnavailableError
from pima_services.settings import Settings

FORMAT_VERSION = 1
APPLICATION = "pima"
# DBOS gives a job only to workers of the version that started it. Pinned, so that an upgrade strands nothing.
APPLICATION_VERSION = "1"

_SETUP_LOCK = int.from_bytes(b"pima")
_POSTGRES_OPTIONS = {  # or a connection to a machine that has vanished would wait for many minutes
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}
_MIGRATION_TRIES = 10

_tables = sa.MetaData()
queue_format = sa.Table("pima_format", _tables, sa.Column("version", sa.Integer, nullable=False))
heartbeats = sa.Table(
    "pima_heartbeats",
    _tables,
    sa.Column("worker", sa.Text, primary_key=True),
    sa.Column("beat_at", sa.Double, nullable=False),  # Unix time on the worker's own clock
)


class Database:
    """Its tables are created or upgraded when it is first reached. A format newer than ours is refused untouched."""

    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.url = url.render_as_string(hide_password=False)
        self.name = url.set(query={}).render_as_string(hide_password=True)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = sa.create_engine(url, pool_pre_ping=True, connect_args={"timeout": 30} if self.is_sqlite else {})
        # Given a handler, DBOS adds none of its own, and its messages join ours.
        logging.getLogger("dbos").handlers = [logging.NullHandler()]
        logging.getLogger("dbos").setLevel(logging.WARNING)
        self._preparing = threading.Lock()
        self._prepared = False

    def dbos_table(self, name: str, *columns: str) -> sa.TableClause:
        """One of DBOS's system tables, for the reads that its client lacks."""
        return sa.table(name, *map(sa.column, columns), schema=None if self.is_sqlite else "dbos")

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Turn the driver's failures into one error, which names the database without its password."""
        try:
            with self._preparing:
                if not self._prepared:
                    self._prepare()
                    self._prepared = True
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise QueueUnavailableError(f"The queue's database {self.name} is unavailable: {cause}") from error

    def _prepare(self) -> None:
        with self.engine.begin() as connection:
            # Several processes may start at once on an empty database.
            lock = "BEGIN IMMEDIATE" if self.is_sqlite else f"SELECT pg_advisory_xact_lock({_SETUP_LOCK})"
            connection.exec_driver_sql(lock)
            queue_format.create(connection, checkfirst=True)
            version = connection.scalar(sa.select(queue_format.c.version))
            if version is None:
                connection.execute(queue_format.insert().values(version=FORMAT_VERSION))
            elif version > FORMAT_VERSION:
                cause = f"the queue has format {version}, and this pima reads up to {FORMAT_VERSION}: upgrade pima"
                raise InputError(self.name, cause)
            _tables.create_all(connection)
        self._migrate()
        if self.is_sqlite:
            self._log_ahead()

    def _migrate(self) -> None:
        """DBOS waits 30 seconds for another process's migration, which on a large or busy database is too short."""
        for tries_left in reversed(range(_MIGRATION_TRIES)):
            try:
                DBOS.migrate(self.url)
                return
            except dbos_error.DBOSInitializationError as error:
                if not tries_left:
                    raise QueueUnavailableError(f"The queue's database {self.name} was not set up: {error}") from error

    def _log_ahead(self) -> None:
        """Let SQLite's readers work beside its writer. The mode is kept in the file."""
        try:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")
        except sa.exc.OperationalError as error:
            # This one statement does not wait for a lock. Either mode is correct, and the next process tries again.
            if "locked" not in str(error.orig):
                raise


def _url(settings: Settings) -> sa.URL:
    given = settings.database_url.get_secret_value() if settings.database_url else None
    try:
        url = sa.make_url(given or sa.URL.create("sqlite", database=str(settings.home.absolute() / "queue.db")))
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_OPTIONS, **url.query})
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
        return url
    raise InputError("PIMA_DATABASE_URL", "expected postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///FILE")
