"""How well `auto` searches generated superstructures whose optimum is known another way.

    python -m benchmarks.networks [--seeds 20] [FOLDER]

A folder's YAML cases are solved too, against their `expect`.
"""

import argparse
import statistics
import time
from pathlib import Path

import flowsynth
from tests.problems.families import reaction_train, separation_sequence


def measure(case, optimum):
    began = time.perf_counter()
    result = flowsynth.solve(case)
    seconds = time.perf_counter() - began

    def is_best(value):
        return value is not None and value <= optimum * (1 + 1e-6)

    early = [s for s in result.iterations[:4] if s.proposed_by in ("start", "master")]
    proposed = any(is_best(step.objective) for step in early)
    return is_best(result.objective), proposed, result.counts.nlp_solves, seconds


def report(name, rows):
    reached, proposed, solves, seconds = zip(*rows, strict=True)
    print(
        f"| {name} | {sum(reached)} of {len(rows)} | {sum(proposed)} "
        f"| {statistics.median(solves):g} / {max(solves)} "
        f"| {statistics.median(seconds):.1f} / {max(seconds):.1f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    print("| Cases | Reached | In the first 3 proposals | NLPs, median / most | s, median / most |")
    for path in sorted(options.folder.glob("*.yaml")) if options.folder else ():
        case = flowsynth.load(path)
        report(path.stem, [measure(case, case.expect.objective + 1e-4)])
    for family, size in [
        (reaction_train, 3),
        (reaction_train, 5),
        (separation_sequence, 5),
        (separation_sequence, 8),
    ]:
        rows = [measure(*family(size, seed)) for seed in range(options.seeds)]
        report(f"{family.__name__}, {size}", rows)


if __name__ == "__main__":
    main()
