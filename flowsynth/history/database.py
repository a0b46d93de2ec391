"""Opening a history: its address, its transactions, and the version of its schema.

SQLite keeps its rollback journal rather than a write-ahead log, so that a history is one file
that can be copied, kept as a CI artefact, or read from a folder that is read-only.
"""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, inspect, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from flowsynth.errors import InputError
from flowsynth.history import tables

DEFAULT_ADDRESS = "results/history.sqlite"
LOCK_WAIT_SECONDS = 10.0
_SMALLEST_SQLITE_FILE = 512  # SQLite takes some shorter files for empty, and overwrites them
_SCHEMA_LOCK = 0x666C6F77  # any number that all writers agree on
_STAMP = tables.version.insert().values(version_num=tables.REVISIONS[-1])

_REMEDIES = {
    "SQLITE_BUSY": "Another program holds it locked. Close that, or name another with --db.",
    "SQLITE_READONLY": "The file and its folder must be writable; or name another with --db.",
    "SQLITE_CANTOPEN": "The file and its folder must be writable; or name another with --db.",
    "SQLITE_NOTADB": "It is not a flowsynth history, and was left untouched.",
    "SQLITE_CORRUPT": "The file is damaged. Restore a copy, or name another with --db.",
}

Address = str | os.PathLike[str]


class HistoryError(InputError):
    """A history that cannot be read or written."""


class Database:
    """A history at a path or SQLAlchemy URL. No connection stays open between transactions."""

    def __init__(self, address: Address | None = None) -> None:
        if address is None:
            address = os.environ.get("FLOWSYNTH_DB") or DEFAULT_ADDRESS
        self._url = _parse(os.fspath(address))
        self.is_sqlite = self._url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            self.name = self._url.database or ""
            self._path = _sqlite_path(self.name)
        else:
            self.name = self._url.set(query={}).render_as_string(hide_password=True)
        self._engine = self._create_engine()

    def open(self, *, create: bool = False) -> bool:
        """Checks the schema, and upgrades an old one. False if there is no history yet."""
        if self.is_sqlite and not self._check_file(create):
            return False
        with self.reading() as connection:
            revision = self._revision(connection)
        if revision is None and not create:
            return False
        if revision != tables.REVISIONS[-1]:
            with self.writing() as connection:
                self._bring_up_to_date(connection)
        return True

    def check_writable(self) -> None:
        """Creates the history if need be, and tries a write that changes nothing."""
        self.open(create=True)
        with self.writing() as connection:
            connection.execute(tables.version.delete())
            connection.execute(_STAMP)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view of the history."""
        with self._explained("read"), self._engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._explained("write to"), self._engine.begin() as connection:
            if self.is_sqlite:
                # A transaction that reads first cannot wait for the write lock later.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def reason(self, error: BaseException) -> str:
        """The driver's own words, without the statement or any password."""
        cause = error.orig if isinstance(error, DBAPIError) else error
        text = str(cause).strip().partition("\n")[0]
        for secret in (self._url.password, *self._url.normalized_query.get("password", ())):
            text = text.replace(secret, "***") if secret else text
        return text

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, OSError, UnicodeError) as error:
            code = getattr(getattr(error, "orig", None), "sqlite_errorname", "")
            remedy = _REMEDIES.get("_".join(code.split("_")[:2]), "")
            reason = self.reason(error).rstrip(".")
            message = f"Cannot {action} the history {self.name}: {reason}. {remedy}"
            raise HistoryError(message.strip()) from error

    def _create_engine(self) -> Engine:
        if self.is_sqlite:
            return create_engine("sqlite://", creator=self._connect_sqlite, poolclass=NullPool)
        try:
            return create_engine(self._url, poolclass=NullPool)
        except (ImportError, SQLAlchemyError) as error:
            raise HistoryError(
                f"Cannot open the history {self.name}: {self.reason(error)}. "
                "Check the start of the URL, and install the database's driver with pip."
            ) from error

    def _connect_sqlite(self) -> sqlite3.Connection:
        # Readers connect in the ordinary mode too: they may have a killed writer's journal to undo.
        return sqlite3.connect(self._path, timeout=LOCK_WAIT_SECONDS, isolation_level=None)

    def _check_file(self, create: bool) -> bool:
        """Whether there is a file to connect to, or one is wanted."""
        with self._explained("open"):
            if not self._path.exists():
                if create:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                return create
            if self._path.is_dir():
                example = Path(self.name, "history.sqlite")
                raise HistoryError(f"{self.name} is a folder. Name a file, such as {example}.")
            if not self._path.is_file() or 0 < self._path.stat().st_size < _SMALLEST_SQLITE_FILE:
                raise self._not_a_history()
        return True

    def _revision(self, connection: Connection) -> str | None:
        """None for an empty database."""
        inspector = inspect(connection)
        names = {*inspector.get_table_names(), *inspector.get_view_names()}
        if not names:
            return None
        if not {tables.version.name, tables.runs.name, tables.iterations.name} <= names:
            raise self._not_a_history()
        revision = connection.scalar(select(tables.version.c.version_num))
        if revision not in tables.REVISIONS:
            raise HistoryError(
                f"{self.name} was written by a newer flowsynth (schema {revision}; this version "
                f"knows up to {tables.REVISIONS[-1]}), and was left untouched. "
                "Upgrade flowsynth, or name another history with --db."
            )
        return revision

    def _bring_up_to_date(self, connection: Connection) -> None:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")
        # Asked again under the lock, since another process may have been quicker.
        revision = self._revision(connection)
        if revision is None:
            tables.metadata.create_all(connection, checkfirst=False)
            connection.execute(_STAMP)
        elif revision != tables.REVISIONS[-1]:
            from flowsynth.history.migrations.upgrade import upgrade

            upgrade(connection)

    def _not_a_history(self) -> HistoryError:
        return HistoryError(
            f"{self.name} is not a flowsynth history, and was left untouched. "
            "Name another with --db."
        )


def _parse(address: str) -> URL:
    if not re.match(r"[\w+]{2,}://", address):
        return URL.create("sqlite", database=address)
    try:
        return make_url(address)
    except (ArgumentError, ValueError):
        # Neither the address nor the parser's words are repeated: they may hold a password.
        raise HistoryError(
            "The history's URL cannot be read. Its form is dialect://user:password@host:port/name."
        ) from None


def _sqlite_path(name: str) -> Path:
    if name in ("", ":memory:"):
        raise HistoryError(f"A history needs a file. Name one, such as {DEFAULT_ADDRESS}.")
    # Absolute, because a user's unit may change the working directory in mid-run.
    return Path(os.path.expanduser(name)).absolute()  # noqa: PTH111 (Path's raises on `~nobody`)
