"""Whole processes of `flowsynth solve`, in turn with another checkout's and with the imports.

python -m benchmarks.beside OTHER_CHECKOUT [ROUNDS]
"""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.hda import IMPORTS, timed

HERE = Path(__file__).parents[1]


def solving(checkout, case, *flags):
    return checkout, ["-P", "-m", "flowsynth", "solve", f"{checkout}/configs/{case}.yaml", *flags]


def main(other, rounds="5"):
    other, runs = Path(other).resolve(), {"imports": (HERE, ["-c", IMPORTS])}
    for case in ("hda", "hda-full", "extractive-distillation"):
        runs |= {f"{case}, {other.name}": solving(other, case), case: solving(HERE, case)}
    runs["hda-full --jobs 2"] = solving(HERE, "hda-full", "--jobs", "2")
    seconds = {name: [] for name in runs}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(1 + int(rounds)):  # the first fills the caches
            for name, (checkout, arguments) in runs.items():
                own = f"{folder}/{checkout == HERE}"
                paths = {"PYTHONPATH": str(checkout), "PYTHONPYCACHEPREFIX": f"{folder}/pyc"}
                paths |= {"FLOWSYNTH_CACHE": own, "FLOWSYNTH_DB": f"{own}.sqlite"}
                environment = os.environ | paths | {"PYTHONDONTWRITEBYTECODE": ""}
                seconds[name].append(timed(arguments, environment)[0])
    for name, (_, *each) in seconds.items():
        print(f"{name:40} median {statistics.median(each):5.2f} s, least {min(each):5.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
