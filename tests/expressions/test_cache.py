import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from flowsynth.cache import cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWSYNTH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_value_is_computed_once_per_key(folder):
    assert cached("test", "a", lambda: (1, 2)) == [1, 2]
    assert cached("test", "a", lambda: "again") == [1, 2]
    assert cached("test", "b", lambda: "other") == "other"


@pytest.mark.parametrize("spoil", [lambda b: b"", lambda b: b"\xff" + b, lambda b: b[:-1]])
def test_a_corrupt_entry_is_computed_again(folder, spoil):
    cached("test", "a", lambda: 1234)
    (entry,) = (folder / "test").iterdir()
    entry.write_bytes(spoil(entry.read_bytes()))
    assert cached("test", "a", lambda: 1234) == 1234


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file, where a folder should be")
    assert cached("test", "a", lambda: 1) == 1


def test_writers_do_not_disturb_one_another(folder):
    large = list(range(20_000))
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: cached("test", "a", lambda: large), range(16)))
    assert answers == [large] * 16
    assert len(list((folder / "test").iterdir())) == 1


def test_a_known_unit_needs_no_pint(folder):
    script = (
        "import sys; from flowsynth.expressions.measures import measure;"
        "print(measure('mbar').factor, 'pint' in sys.modules)"
    )
    command = [sys.executable, "-c", script]
    outputs = [subprocess.check_output(command, env=os.environ, text=True) for _ in range(2)]
    assert outputs == ["0.001 True\n", "0.001 False\n"]
