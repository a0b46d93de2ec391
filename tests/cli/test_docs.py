"""The pages on commands, the history and the API say what the code does."""

import re
import shlex

import pytest

from flowsynth import History
from flowsynth.cli import main
from flowsynth.history import tables
from tests.cli.support import ROOT, run, write
from tests.history.make_fixture import HEATER


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("name", ["commands", "history"])
def test_the_commands_run(name):
    for line in "".join(blocks(name, "sh")).splitlines():
        command, may_fail, _ = line.partition(" || ")
        run(*shlex.split(command)[1:], code=1 if may_fail else 0)


def test_the_python_example_runs():
    for block in blocks("python-api", "python"):
        exec(block, {})


def test_the_queries_find_rows():
    case = HEATER | {"parameters": {"purity": 0.9}, "choices": {"line": {"one_of": ["a", "b"]}}}
    run("solve", write("c.yaml", case))
    assert [bool(History().query(sql)) for sql in blocks("history", "sql")] == [True] * 5


@pytest.mark.parametrize("table", sorted(set(tables.metadata.tables) - {"alembic_version"}))
def test_every_column_is_listed(table):
    columns = [c.name for c in tables.metadata.tables[table].columns if c.name != "run_id"]
    assert f"| `{table}` | {', '.join(f'`{name}`' for name in columns)} |" in page("history")


def test_every_command_and_flag_is_described():
    pages = page("commands") + page("history") + page("sweeps")
    flags = {p.opts[-1] for c in main.commands.values() for p in c.params if p.opts[0][0] == "-"}
    assert [flag for flag in flags if flag not in pages] == []
    assert [name for name in main.commands if f"`{name}" not in page("commands")] == []
