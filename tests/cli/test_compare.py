import re
from pathlib import Path

import pytest

from flowsynth.result import Ranked, Status
from tests.cli.support import boilers, run, run_json, write
from tests.history.support import record


def test_a_change_of_price_is_traced_to_its_input():
    case = write("c.yaml", boilers())
    run("solve", case)
    run("solve", case, "--set", "demand=6")
    found = run_json("compare", 1, 2, code=1)
    assert found["inputs"] == [{"name": "parameters.demand", "before": 4, "after": 6}]
    assert {change["name"] for change in found["structure"]} == {"small", "large"}
    assert {change["name"] for change in found["decisions"]} == {"x", "y"}
    assert re.search(r"objective +26 +36 +\+38.46%", run("compare", 1, 2, code=1).stdout)


@pytest.mark.parametrize(
    ("changes", "flags", "code"),
    [
        ({"objective": 11.0005}, [], 0),
        ({"objective": 11.01}, [], 1),
        ({"objective": 11.01}, ["--tolerance", "0.001"], 0),
        ({"variables": {"volume": 3.0}, "algorithm": "gbd"}, [], 0),
        ({"binaries": {"hot": 1, "cold": 0, "new": 0}}, [], 0),
        ({"binaries": {"hot": 0, "cold": 1}}, ["--tolerance", "9"], 1),
        ({"ranking": [Ranked(11.0, {"hot": 1, "cold": 0}, {"stages": 9})]}, [], 1),
        ({"status": Status.FAILED, "objective": None, "binaries": {}}, [], 1),
    ],
)
def test_only_outcome_and_structure_decide(changes, flags, code):
    record(None)
    record(None, **changes)
    assert run("compare", 1, 2, *flags, code=code).stdout.startswith(("Same", "Different")[code])


def test_a_tolerance_must_be_a_number():
    record(None)
    assert "0 or more" in run("compare", 1, 1, "--tolerance", "nan", code=2).stderr


def test_cost_lines_and_python_files_are_compared():
    record(None, {"python_files": {"unit.py": "a = 1"}})
    record(None, {"python_files": {"unit.py": "a = 2"}}, cost_lines={"capital_cost": {"hot": 5.0}})
    found = run_json("compare", 1, 2)
    assert found["costs"] == [{"name": "capital_cost.hot", "before": 11.0, "after": 5.0}]
    assert [change["name"] for change in found["inputs"]] == ["python.unit.py"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])  # PowerShell's `>` writes the second
def test_a_baseline_may_be_elsewhere(encoding):
    record("old.sqlite", objective=5.0)
    record(None)
    Path("old.json").write_text(run("show", 1, "--json", "--db", "old.sqlite").stdout, encoding)
    for baseline in (["old.json"], ["--baseline-db", "old.sqlite", "last"]):
        outcome = run_json("compare", *baseline, "last", code=1)["outcome"]
        assert outcome == [{"name": "objective", "before": 5.0, "after": 11.0}]


@pytest.mark.parametrize("content", ["", "[1]", '{"name": "x"}'])
def test_other_json_is_refused(content):
    record(None)
    Path("x.json").write_text(content)
    assert "not a saved result" in run("compare", "x.json", 1, code=2).stderr


def test_names_stay_text_in_markdown():
    record(None, label="<b>@all")
    record(None, binaries={"a|b": 1, "low_pressure": 1})
    printed = run("compare", 1, 2, "--markdown", code=1).stdout
    assert r"\<b\>\@all" in printed
    assert "| a\\|b | - | 1 |\n| low_pressure | - | 1 |" in printed
