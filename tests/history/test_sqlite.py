"""What the history assumes of SQLite, of Python's driver, and of SQLAlchemy and Alembic."""

import signal
import sqlite3
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from sqlalchemy import Engine, event

from flowsynth import History, InputError
from flowsynth.history import database, sweeps
from flowsynth.history.database import Database
from flowsynth.history.migrations.upgrade import upgrade
from tests.cli.fixtures import own_folder  # noqa: F401
from tests.cli.support import PROCESSES
from tests.history.support import begin, execute, iteration, record, result

ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"


def files():
    return sorted(path.name for path in Path().iterdir())


@contextmanager
def soon(action, *arguments):
    timer = threading.Timer(0.1, action, arguments)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


@contextmanager
def ctrl_c_soon():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with soon(signal.pthread_kill, threading.main_thread().ident, signal.SIGINT):
            yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def locked(script="BEGIN EXCLUSIVE"):
    with closing(sqlite3.connect("h", check_same_thread=False)) as other:
        other.executescript(script)
        yield other


def test_a_read_only_url_reads_the_file_that_it_names():
    record("a b#")
    url = "sqlite:///file:a%2520b%2523?mode=ro&uri=true"
    assert len(History(url).runs()) == 1
    with pytest.raises(InputError, match="readonly"):
        begin(url)
    assert files() == ["a b#"]


@pytest.mark.parametrize(
    "url",
    [
        "sqlite://results/h",
        "sqlite+pysqlcipher://:hunter2@/h",
        "sqlite:///file:h?mode=memory&uri=true",
        "sqlite:///h?timeout=long",
        "a\0b",
    ],
)
def test_an_address_that_would_not_mean_what_it_says_is_refused(url):
    with pytest.raises(InputError) as caught:
        begin(url)
    assert "hunter2" not in str(caught.value)
    assert files() == []


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN; SELECT * FROM runs"])
def test_a_url_sets_the_wait_for_writers_and_readers(monkeypatch, lock):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.01)
    monkeypatch.setattr(database, "_ONE_WAIT_SECONDS", 0.01)
    record("h")
    with locked(lock) as other, soon(other.rollback):
        assert record("sqlite:///h?timeout=60").warnings == []


def test_ctrl_c_ends_the_wait_for_a_lock_and_keeps_the_result(monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 3600)
    recorder = begin("h")
    with locked(), ctrl_c_soon():
        kept = recorder.finish(result())
    assert kept.objective == 11
    assert "not in the history" in kept.warnings[0]


@pytest.mark.parametrize("condition", ["", "WHERE i || '' REGEXP '(1|2)*(2|3)*4'"])
def test_ctrl_c_ends_a_runaway_query(condition):
    record("h")
    with pytest.raises(KeyboardInterrupt), ctrl_c_soon():
        History("h").query(f"{ENDLESS} {condition}")


def test_text_that_is_not_utf8_is_stored_as_escapes():
    """File names and arguments in another encoding reach Python as lone surrogates."""
    stored = record("h", label="caf\udce9", iterations=[iteration(message="no caf\udce9.dat")])
    assert stored.warnings == []
    assert History("h").result("caf\udce9").iterations[0].message == "no caf\udce9.dat"
    assert History("h").query("SELECT label FROM runs") == [{"label": "caf\\udce9"}]


def test_nothing_needs_returning_which_sqlite_lacks_before_3_35():
    statements = []

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    try:
        assert record("h").run_id == sweeps.begin_sweep(Database("h"), "s", None, "", {}) == 1
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    assert statements
    assert [statement for statement in statements if "RETURNING" in statement] == []


def test_a_migration_that_fails_leaves_nothing():
    with pytest.raises(ZeroDivisionError), Database("h").writing() as connection:
        upgrade(connection)
        raise ZeroDivisionError
    with closing(sqlite3.connect("h")) as connection:
        assert connection.execute("SELECT * FROM sqlite_master").fetchall() == []


def test_a_history_stays_one_file_even_if_another_client_turns_on_wal():
    record("h")
    execute("h", "PRAGMA journal_mode = WAL")
    record("h")
    assert (len(History("h").runs()), files()) == (2, ["h"])


def die_in_mid_write(path):
    with Database(path).writing() as connection:
        connection.exec_driver_sql("PRAGMA cache_size = 1")  # so that the file itself is changed
        connection.exec_driver_sql("UPDATE runs SET name = 'lost', config = zeroblob(500000)")
        signal.raise_signal(signal.SIGKILL)


def test_a_reader_undoes_the_write_of_a_killed_process(tmp_path):
    record("h")
    process = PROCESSES.Process(target=die_in_mid_write, args=(tmp_path / "h",))
    process.start()
    process.join(120)
    assert files() == ["h", "h-journal"]
    assert (History("h").runs()[0].name, files()) == ("plant", ["h"])


def test_a_full_disk_has_a_remedy():
    record("h")
    with pytest.raises(InputError, match="Free some"), Database("h").writing() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count = 1")
        connection.exec_driver_sql("UPDATE runs SET config = zeroblob(500000)")


def test_a_history_without_its_stamp_is_not_called_newer():
    record("h")
    execute("h", "DELETE FROM alembic_version")
    with pytest.raises(InputError, match="not a flowsynth history"):
        History("h")
