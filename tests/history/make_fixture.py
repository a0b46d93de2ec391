"""Writes fixtures/VERSION.sql, a small history that every later version must open.

Run it once for each release, from the repository's root, and keep the earlier files:

    python -m tests.history.make_fixture
"""

import os
import sqlite3
import tempfile
from contextlib import closing
from importlib import metadata
from pathlib import Path

from tests.cli.support import black_box, boilers, ladder, run, write

FIXTURES = Path(__file__).parent / "fixtures"

HEATER = {
    "name": "heater",
    "components": ["benzene", "toluene"],
    "thermo": "ideal",
    "feeds": {"cold": {"flows": {"benzene": 4, "toluene": 6}, "T": 300, "P": 2}},
    "products": ["hot"],
    "units": {
        "heater": {"type": "heater", "in": "cold", "out": "hot", "T": {"min": 300, "max": 360}}
    },
    "constraints": {"warm": "hot.T >= 340"},
    "costs": {"equipment": {"heater": {"fixed": 100, "linear": 10, "size": "heater.duty"}}},
    "objective": {"minimize": "annual_cost"},
}


def record_runs():
    case = write("boilers.yaml", boilers())
    run("solve", case, "--top", 2, "--label", "base")
    run("solve", case, "--set", "demand=12", "--label", "infeasible", code=3)
    run("sweep", case, "--vary", "demand=4,6", "--label", "sweep")
    run("solve", write("heater.yaml", HEATER), "--label", "flowsheet")
    run("solve", black_box(Path(), "pass"), "--time-limit", 1e-9, "--label", "python", code=3)
    limited = ladder(4) | {"algorithm": {"name": "enumerate", "max_iterations": 2}}
    run("solve", write("ladder.yaml", limited), "--label", "stopped")


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["FLOWSYNTH_DB"] = "history.sqlite"
        record_runs()
        with closing(sqlite3.connect("history.sqlite")) as connection:
            dump = "\n".join(connection.iterdump()).replace(str(Path.cwd()), "cases")
    (FIXTURES / f"{metadata.version('flowsynth')}.sql").write_text(f"{dump}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
