"""`auto` from several starting structures, against `enumerate`.

python -m benchmarks.cases [--starts 5] configs/hda-full.yaml ...
"""

import argparse
import random
from collections import Counter

import flowsynth


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--starts", type=int, default=5)
    options = parser.parse_args()
    for path in options.cases:
        everything = flowsynth.solve(path, algorithm="enumerate")
        statuses = Counter(str(step.nlp_status) for step in everything.iterations)
        chosen = [name for name, on in everything.binaries.items() if on]
        print(f"{path}: {everything.objective:.2f} with {chosen}")
        print(f"  enumerate: {dict(statuses)} in {everything.seconds:.0f} s", flush=True)
        # The worst structure, the default start, and random others
        structures = [step.binaries for step in everything.iterations]
        starts = [everything.ranking[-1].binaries, {}]
        starts += random.Random(0).sample(structures, min(len(structures), options.starts - 2))
        for start in starts:
            found = flowsynth.solve(path, algorithm="auto", start=start)
            same = abs(found.objective / everything.objective - 1) < 1e-6
            print(
                f"  auto: {'the same' if same else found.objective}, "
                f"{found.counts.nlp_solves} NLPs, {found.seconds:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
