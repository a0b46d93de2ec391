"""How long `runs`, `show` and `query` take, as whole processes, on a history of 10,000 runs.

python benchmarks/history.py [CASE] [--runs N]
"""

import argparse
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import flowsynth
from flowsynth.history.tables import metadata

HDA = Path(__file__).parents[1] / "configs" / "hda.yaml"
COMMANDS = [
    ["runs"],
    ["runs", "--json"],
    ["runs", "--status", "failed"],
    ["show", "last"],
    ["show", "copy 2", "--json"],
    ["query", "SELECT algorithm, max(objective) FROM runs GROUP BY algorithm"],
]


def multiply(db: Path, count: int) -> None:
    """Copies every row of the first run until there are `count` runs."""
    numbers = f"WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < {count})"
    changed = {"id": "i", "run_id": "i", "label": "'copy ' || i"}
    with closing(sqlite3.connect(db)) as connection, connection:
        for table in metadata.sorted_tables:
            if table.name == "runs" or "run_id" in table.columns:
                values = ", ".join(changed.get(c.name, f'"{c.name}"') for c in table.columns)
                copies = f"SELECT {values} FROM n CROSS JOIN {table.name}"
                connection.execute(f"{numbers} INSERT INTO {table.name} {copies}")


def seconds(arguments: list[str]) -> tuple[float, float]:
    """On the clock, and of CPU."""
    began, used = time.perf_counter(), sum(os.times()[2:4])
    command = [sys.executable, "-m", "flowsynth", *arguments]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default=HDA)
    parser.add_argument("--runs", type=int, default=10_000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder, "history.sqlite")
        flowsynth.solve(given.case, db=db)
        multiply(db, given.runs)
        print(f"{len(flowsynth.History(db).runs()):,} runs, {db.stat().st_size / 1e6:.0f} MB")
        for command in COMMANDS:
            times = [seconds([*command, "--db", str(db)]) for _ in range(5)]
            clock, cpu = map(statistics.median, zip(*times, strict=True))
            print(f"{clock:5.2f} s ({cpu:.2f} s of CPU)  {' '.join(command)}")


if __name__ == "__main__":
    main()
