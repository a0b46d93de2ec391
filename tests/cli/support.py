"""Running commands, and small cases whose answers follow in closed form."""

import json
import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

import yaml
from click.testing import CliRunner

from flowsynth.cli import main

ROOT = Path(__file__).parents[2]

# Real processes that are quick to start: they are forked from one that has done the importing.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    ["flowsynth.api.recorded", "flowsynth.problems.algebraic.problem", "tests.cli.support"]
)


def boilers(**changes):
    """Raising `demand` costs 10 + demand**2 in the small boiler, and 30 + price * demand in the
    large. As given, small wins with 26 against 34; from a demand of 5 on, large does."""
    return {
        "name": "boilers",
        "parameters": {"demand": 4, "price": 1},
        "choices": {"boiler": {"one_of": ["small", "large"]}},
        "variables": {
            "x": {"min": 0, "max": 10, "when": "small"},
            "y": {"min": 0, "max": 10, "when": "large"},
        },
        "constraints": {"supply": "x + y >= demand"},
        "objective": {"minimize": "10*small + x**2 + 30*large + price*y"},
    } | changes


def ladder(steps):
    """One of `steps` options; option n costs (n - 3)**2 + 1 at its best, so o3 wins with 1."""
    costs = " + ".join(f"{(n - 3) ** 2}*o{n}" for n in range(steps))
    target = " + ".join(f"{n / steps}*o{n}" for n in range(steps))
    return {
        "name": "ladder",
        "choices": {"rung": {"one_of": [f"o{n}" for n in range(steps)]}},
        "variables": {"x": {"min": -1, "max": 2}},
        "objective": {"minimize": f"1 + {costs} + (x - ({target}))**2"},
    }


def black_box(folder, body):
    """A Python unit passes on 10 kmol/h, and reports (size - target)**2 + 1 as the objective."""
    (folder / "box.py").write_text(
        "import os, signal, sys, time\n"
        "def box(inlets, size, target):\n"
        f"    {body}\n"
        "    return inlets, {'cost': (size - target) ** 2 + 1}\n"
    )
    unit = {"type": "python", "file": "box.py", "function": "box", "in": "raw", "out": "made"}
    inputs = {"size": {"min": 0, "max": 10}, "target": "target"}
    case = {
        "name": "box",
        "components": ["A"],
        "parameters": {"target": 2},
        "feeds": {"raw": {"flows": {"A": 10}}},
        "products": ["made"],
        "units": {"box": unit | {"inputs": inputs, "results": ["cost"]}},
        "objective": {"minimize": "box.cost"},
    }
    return write(folder / "box.yaml", case)


def write(path, case):
    Path(path).write_text(yaml.safe_dump(case, sort_keys=False))
    return str(path)


def run(*arguments, code=0):
    outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == code, outcome.output
    assert "Traceback" not in outcome.output or "--debug" in arguments
    return outcome


def strict(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def run_json(*arguments, code=0):
    return strict(run(*arguments, "--json", code=code).stdout)


def run_process(*arguments):
    command = [sys.executable, "-m", "flowsynth", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


def run_in_child(log, *arguments, before=lambda: None):
    """For PROCESSES: the command, with its stdout and stderr in `log`.out and `log`.err."""
    for descriptor, suffix in ((1, "out"), (2, "err")):
        os.dup2(os.open(f"{log}.{suffix}", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
    before()
    main(list(map(str, arguments)))
