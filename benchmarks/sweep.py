"""A 40-point sweep with one job and with two, as whole processes. Needs two idle cores.

python benchmarks/sweep.py [CASE] [--vary NAME=FROM:TO:COUNT] [--repeats N]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HDA = Path(__file__).parents[1] / "configs" / "hda.yaml"


def sweep(case: str, vary: str, jobs: int) -> tuple[float, float, dict]:
    """Seconds on the clock and of CPU, and what the sweep printed."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "flowsynth", "sweep", case, "--vary", vary, "--json"]
        command += ["--jobs", str(jobs), "--db", str(Path(folder, "history.sqlite"))]
        began, used = time.perf_counter(), sum(os.times()[2:4])
        printed = subprocess.run(command, check=True, capture_output=True).stdout
        return time.perf_counter() - began, sum(os.times()[2:4]) - used, json.loads(printed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default=str(HDA))
    parser.add_argument("--vary", default="purity=0.95:0.999:40")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    seconds: dict[int, list[float]] = {1: [], 2: []}
    answers = set()
    for _ in range(given.repeats):
        for jobs, times in seconds.items():
            took, cpu, found = sweep(given.case, given.vary, jobs)
            print(f"--jobs {jobs}: {took:.1f} s ({cpu:.1f} s of CPU)", flush=True)
            times.append(took)
            answers.add(str([(point["objective"], point["binaries"]) for point in found["points"]]))
    one, two = map(statistics.median, seconds.values())
    print(f"One job {one:.1f} s, two jobs {two:.1f} s: {one / two:.2f} times as fast")
    print("Every sweep gave the same results." if len(answers) == 1 else "THE RESULTS DIFFER.")
    for switch in found["switches"]:
        print("{before} -> {after} where {parameter} is in {between}".format(**switch))


if __name__ == "__main__":
    main()
