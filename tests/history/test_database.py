import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine, inspect

from flowsynth import History, InputError
from flowsynth.history import database, tables
from flowsynth.history.database import Database
from flowsynth.history.migrations import upgrade
from tests.cli.support import PROCESSES
from tests.history.support import begin, execute, record, record_together


def schema(path):
    engine = create_engine(f"sqlite:///{path}")
    inspector = inspect(engine)
    found = {
        table: (
            [(c["name"], str(c["type"]), c["nullable"]) for c in inspector.get_columns(table)],
            inspector.get_pk_constraint(table),
            inspector.get_foreign_keys(table),
            sorted(inspector.get_indexes(table), key=str),
        )
        for table in inspector.get_table_names(sqlite_include_internal=True)
    }
    engine.dispose()
    return found


def test_the_direct_schema_is_what_the_migrations_make(tmp_path):
    Database(tmp_path / "direct").open(create=True)
    with Database(tmp_path / "migrated").writing() as connection:
        upgrade.upgrade(connection)
    assert schema(tmp_path / "direct") == schema(tmp_path / "migrated")
    assert record(tmp_path / "migrated").run_id == 1


def test_every_migration_is_listed():
    scripts = ScriptDirectory(str(Path(upgrade.__file__).parent))
    assert tuple(script.revision for script in scripts.walk_revisions())[::-1] == tables.REVISIONS


def newer_history(path):
    record(path)
    execute(path, "UPDATE alembic_version SET version_num = '9999'")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (newer_history, "newer flowsynth"),
        (lambda path: path.write_text("x"), "not a flowsynth history"),
        (lambda path: path.write_text("name: hda\n" * 200), "not a flowsynth history"),
        (lambda path: execute(path, "CREATE TABLE runs (pace)"), "not a flowsynth history"),
        (
            lambda path: execute(path, "CREATE TABLE alembic_version AS SELECT '0001' version_num"),
            "not a flowsynth history",
        ),
    ],
)
@pytest.mark.parametrize("use", [History, begin])
def test_what_is_not_ours_is_refused_untouched(tmp_path, make, words, use):
    path = tmp_path / "file"
    make(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        use(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_reading_creates_nothing(tmp_path):
    assert History(tmp_path / "results" / "history.sqlite").runs() == []
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a b/c?d#e%41.db", "empty"])
def test_any_path_and_an_empty_file_will_do(tmp_path, name):
    (tmp_path / "empty").touch()
    record(tmp_path / name)
    assert (tmp_path / name).stat().st_size > 0


def test_a_url_and_the_environment_name_the_same_history(tmp_path, monkeypatch):
    record(f"sqlite:///{tmp_path}/h.db")
    monkeypatch.setenv("FLOWSYNTH_DB", str(tmp_path / "h.db"))
    assert [run.id for run in History().runs()] == [1]


@pytest.mark.parametrize(
    "url",
    ["nosuch://me:hunter2@db/x", "nosuch://db/x?password=hunter2", "nosuch://me:hunter2@db:p/x"],
)
def test_a_password_is_not_printed(url):
    with pytest.raises(InputError) as caught:
        History(url)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE"])
def test_a_lock_is_reported_when_a_run_begins(tmp_path, monkeypatch, lock):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.05)
    record(tmp_path / "h")
    with closing(sqlite3.connect(tmp_path / "h")) as other:
        other.execute(lock)
        with pytest.raises(InputError, match="locked"):
            begin(tmp_path / "h")


def test_eight_processes_start_together_on_a_new_database(tmp_path):
    db, barrier = tmp_path / "new" / "h", PROCESSES.Barrier(8)
    labels = [f"process {n}" for n in range(8)]
    processes = [PROCESSES.Process(target=record_together, args=(db, barrier, n)) for n in labels]
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
    assert [process.exitcode for process in processes] == [0] * 8
    assert [len(History(db).result(label).iterations) for label in labels] == [2] * 8
