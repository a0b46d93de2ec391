"""A user's SQL, allowed to read and nothing else."""

import math
import re
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from flowsynth.history import tables
from flowsynth.history.database import Database, HistoryError
from flowsynth.numerics.interrupts import interrupt_noticed

Parameters = Sequence[Any] | Mapping[str, Any]

_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE}
_DESCRIBING_PRAGMAS = {
    "table_info",
    "table_xinfo",
    "table_list",
    "index_list",
    "index_info",
    "foreign_key_list",
    "integrity_check",
    "quick_check",
}
_LOADING_FUNCTIONS = {"load_extension", "fts3_tokenizer"}
_ONLY_READS = "A query can only read: give one SELECT statement."


@dataclass(frozen=True)
class Answer:
    columns: list[str]  # made unique, so that they can be keys
    rows: list[tuple[Any, ...]]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def run_query(database: Database, sql: str, parameters: Parameters = ()) -> Answer:
    database.require()
    values = dict(parameters) if isinstance(parameters, Mapping) else tuple(parameters)
    # The driver turns a Ctrl-C inside any callback into an error of the query.
    with interrupt_noticed(), database.reading() as connection:
        if database.is_sqlite:
            _restrict_sqlite(connection)
        else:
            _restrict_server(connection, sql)
        try:
            bare = connection.execution_options(no_parameters=not values)
            cursor = bare.exec_driver_sql(sql, values or None)
            if not cursor.returns_rows:
                raise HistoryError(_ONLY_READS)
            return Answer(_unique(list(cursor.keys())), [tuple(row) for row in cursor])
        except (DBAPIError, OverflowError) as error:
            raise HistoryError(_explain(database.reason(error))) from error


def _restrict_sqlite(connection: Connection) -> None:
    connection.exec_driver_sql("PRAGMA query_only = ON")
    driver = cast(sqlite3.Connection, connection.connection.driver_connection)
    driver.set_authorizer(_authorize)
    # Python sees Ctrl-C only while it runs, so SQLite calls back now and then.
    driver.set_progress_handler(lambda: 0, 100_000)
    driver.create_function("floor", 1, _floor, deterministic=True)


def _floor(value: float | None) -> float | None:
    """SQLAlchemy replaces SQLite's own with math.floor, which fails on NULL and large numbers."""
    return value if value is None or abs(value) >= 2**53 else math.floor(value)


def _authorize(action: int, first: str | None, second: str | None, *_: str | None) -> int:
    if action == sqlite3.SQLITE_FUNCTION:
        allowed = (second or "").lower() not in _LOADING_FUNCTIONS
    elif action == sqlite3.SQLITE_PRAGMA:
        allowed = (first or "").lower() in _DESCRIBING_PRAGMAS
    elif action == sqlite3.SQLITE_TRANSACTION:
        allowed = first == "ROLLBACK"
    elif action == sqlite3.SQLITE_UPDATE and first == "sqlite_master":
        return sqlite3.SQLITE_IGNORE  # asked when json_each is first used; nothing is written
    else:
        allowed = action in _READING
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY


def _restrict_server(connection: Connection, sql: str) -> None:
    # A second statement could end the read-only transaction.
    if ";" in sql.rstrip("; \t\r\n") or not re.match(r"\s*(select|with)\b", sql, re.IGNORECASE):
        raise HistoryError(_ONLY_READS)
    connection.exec_driver_sql("SET TRANSACTION READ ONLY")


def _explain(reason: str) -> str:
    message = f"The query failed: {reason.rstrip('.')}."
    if re.search(
        "not authorized|authorization|read-?only|one statement|within a transaction", reason
    ):
        return f"{message} {_ONLY_READS}"
    if reason.startswith("no such table"):
        names = (name for name in tables.metadata.tables if name != tables.version.name)
        return f"{message} The tables are {', '.join(names)}."
    if reason.startswith("no such column"):
        return f"{message} `PRAGMA table_info(runs)` lists a table's columns."
    return message


def _unique(names: list[str]) -> list[str]:
    unique: list[str] = []
    for name in names:
        candidate, count = name, 1
        while candidate in unique:
            count += 1
            candidate = f"{name}_{count}"
        unique.append(candidate)
    return unique
