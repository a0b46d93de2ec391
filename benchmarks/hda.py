"""HDA: the whole command, the worth of exact derivatives, and random starts.

python -m benchmarks.hda [command] [derivatives] [starts]
"""

import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import flowsynth
from flowsynth.problems.flowsheet.problem import FlowsheetProblem
from flowsynth.problems.flowsheet.program import FlowsheetProgram
from flowsynth.synthesis.structures import all_assignments

HDA = Path(__file__).parents[1] / "configs" / "hda.yaml"
IMPORTS = "import casadi, scipy.optimize, pulp, sqlalchemy, jsonschema, pint"


def timed(arguments, environment):
    """Seconds and peak MB of one process."""
    began = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, *arguments], env=environment, stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def command():
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"FLOWSYNTH_CACHE": folder, "FLOWSYNTH_DB": f"{folder}/h.sqlite"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        solve = ["-m", "flowsynth", "solve", str(HDA)]
        print("first solve, empty caches: {:.2f} s, {:.0f} MB".format(*timed(solve, environment)))
        pairs = [(timed(solve, environment), timed(["-c", IMPORTS], environment)) for _ in range(5)]
    (seconds, memory), (baseline, _) = np.median(pairs, axis=0)
    print(f"solve: {seconds:.2f} s, {memory:.0f} MB")
    print(f"imports: {baseline:.2f} s; ratio {seconds / baseline:.2f}")


def perturbed(program, x):
    """The paper's method: one more pass of the whole flowsheet for each variable."""
    if getattr(program, "perturbed_at", None) != x.tobytes():
        base, columns = np.hstack(program._values(x)), []
        for index, value in enumerate(x):
            step = 1e-7 * max(abs(value), 1.0)
            moved = x.copy()
            moved[index] += step if value + step < program._upper[index] else -step
            columns.append((np.hstack(program._values(moved)) - base) / (moved[index] - value))
        program.perturbed_at, program.perturbed = x.tobytes(), np.array(columns).T
    return program.perturbed[0], program.perturbed[1:]


def solve_every_structure():
    problem = FlowsheetProblem(flowsynth.load(HDA))
    structures = list(all_assignments(problem.logic))
    problem.solve(structures[0], None, time.monotonic() + 0.5)  # builds the flashes
    began = time.process_time()
    profits = [-problem.solve(each, None, math.inf).objective for each in structures]
    return time.process_time() - began, problem.passes, [round(profit) for profit in profits]


def derivatives():
    exact = solve_every_structure()
    with mock.patch.object(FlowsheetProgram, "_gradients", perturbed):
        differences = solve_every_structure()
    for name, figures in (("exact", exact), ("finite differences", differences)):
        print("{}: {:.1f} s, {} passes, profits {}".format(name, *figures))
    print(f"ratio {differences[0] / exact[0]:.1f}")


def starts(count=50):
    case, draw = flowsynth.load(HDA), random.Random(0)
    best, same, seconds = flowsynth.solve(case, algorithm="enumerate"), 0, []
    for _ in range(count):
        variables = {
            name: replace(v, start=draw.uniform(v.lower, v.upper)) if "." in name else v
            for name, v in case.variables.items()
        }
        start = draw.choice(best.ranking).binaries
        found = flowsynth.solve(replace(case, variables=variables), start=start)
        same += found.objective is not None and abs(found.objective / best.objective - 1) < 1e-6
        seconds.append(found.seconds)
    print(f"{same} of {count} random starts reach {best.objective:.0f}")
    print(f"median {statistics.median(seconds):.1f} s")


if __name__ == "__main__":
    parts = {"command": command, "derivatives": derivatives, "starts": starts}
    for part in sys.argv[1:] or parts:
        parts[part]()
