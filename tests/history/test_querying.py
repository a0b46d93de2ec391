import pytest

from flowsynth import History, InputError
from tests.history.support import record


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("query") / "history.sqlite"
    record(path, label="50%: a")
    return path


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM runs",
        "UPDATE runs SET label = 'x' RETURNING id",
        "WITH x AS (SELECT 1) INSERT INTO parameters SELECT 1, 'p', 1 FROM x",
        "DROP TABLE runs",
        "CREATE TEMP TABLE t (x)",
        "SELECT 1; DELETE FROM runs",
        "ATTACH 'other.db' AS other",
        "VACUUM INTO 'copy.db'",
        "PRAGMA query_only = OFF",
        "PRAGMA journal_mode = WAL",
        "UPDATE sqlite_master SET sql = ''",
        "SELECT load_extension('nothing')",
        "ANALYZE",
        "COMMIT",
        "",
    ],
)
def test_a_query_cannot_write_attach_or_load(db, monkeypatch, sql):
    monkeypatch.chdir(db.parent)
    before = db.read_bytes()
    with pytest.raises(InputError, match="can only read|may not be modified"):
        History(db).query(sql)
    assert db.read_bytes() == before
    assert list(db.parent.iterdir()) == [db]


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("SELECT id FROM runs WHERE label LIKE '50%: a';", [{"id": 1}]),
        ("SELECT floor(bound) AS a, floor(-1.5) AS b FROM runs", [{"a": None, "b": -2}]),
        ("SELECT floor(1e300) AS a, floor(-9e999) < 0 AS b", [{"a": 1e300, "b": 1}]),
        ("SELECT 1 AS a, 2 AS a", [{"a": 1, "a_2": 2}]),
        ("SELECT key FROM runs, json_each(config)", [{"key": "name"}]),
        ("SELECT name FROM pragma_table_info('costs') LIMIT 1", [{"name": "run_id"}]),
        (
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 4) "
            "SELECT sum(i) AS total FROM n",
            [{"total": 10}],
        ),
    ],
)
def test_a_query_reads(db, sql, rows):
    assert History(db).query(sql) == rows


def test_parameters_stay_values(db):
    assert History(db).query("SELECT ? AS text", ["'; --"]) == [{"text": "'; --"}]


def test_parameters_may_have_names(db):
    assert History(db).query("SELECT :b - :a AS gap", {"a": 1, "b": 5}) == [{"gap": 4}]


def test_a_parameter_beyond_64_bits_is_bad_input(db):
    with pytest.raises(InputError, match="too large"):
        History(db).query("SELECT ?", [2**64])


def test_an_unknown_table_lists_the_known(db):
    with pytest.raises(InputError, match="stream_flows"):
        History(db).query("SELECT * FROM flows")
