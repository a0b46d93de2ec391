"""Time and memory to load and simulate, as units and components grow.

python -m benchmarks.scaling
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml


def chain(units, components, nested):
    """Loops of a mixer, a heater, a flash and a splitter. If `nested`, each recycle returns to the
    loop before its own, which ties them all into one."""
    loops = units // 4
    constants = {
        f"c{n}": {
            "molar_mass": 50 + n,
            "Tc": 400 + 200 * n / components,
            "Pc": 35,
            "omega": 0.2,
            "cp": 120,
        }
        for n in range(components)
    }
    case = {
        "components": constants,
        "thermo": "peng-robinson",
        "feeds": {"s0": {"flows": dict.fromkeys(constants, 100 / components), "T": 300, "P": 5}},
        "products": [f"s{loops}", *(f"vent{n}" for n in range(loops))],
        "units": {},
    }
    for n in range(loops):
        returns = [f"back{m}" for m in range(loops) if max(m - nested, 0) == n]
        case["units"] |= {
            f"mix{n}": {"type": "mixer", "in": [f"s{n}", *returns], "out": f"mixed{n}"},
            f"cool{n}": {"type": "heater", "in": f"mixed{n}", "out": f"cold{n}", "T": 300},
            f"flash{n}": {
                "type": "flash",
                "in": f"cold{n}",
                "out": [f"vent{n}", f"rest{n}"],
                "P": 5,
                "vapor_fraction": 0.001,
            },
            f"split{n}": {
                "type": "splitter",
                "in": f"rest{n}",
                "out": [f"back{n}", f"s{n + 1}"],
                "fractions": {f"back{n}": 0.3},
            },
        }
    return case


def measure(path, warm_up):
    """In a process of its own, after a small case has paid for the imports."""
    import flowsynth

    flowsynth.simulate(warm_up)
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    status = flowsynth.simulate(path).status
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([status, seconds, peak / 1024, (peak - before) / 1024]))


def main():
    sizes = [(units, 5, nested) for nested in (False, True) for units in (20, 200, 2000)]
    sizes += [(20, components, False) for components in (10, 20, 50)]
    print("| Units | Components | Recycles | Status | CPU s | Peak MB | Added MB |")
    with tempfile.TemporaryDirectory() as folder:
        path, warm_up = Path(folder, "case.yaml"), Path(folder, "small.yaml")
        warm_up.write_text(yaml.safe_dump(chain(4, 2, False)))
        for units, components, nested in sizes:
            path.write_text(yaml.safe_dump(chain(units, components, nested), sort_keys=False))
            command = [sys.executable, "-m", "benchmarks.scaling", path, warm_up]
            status, seconds, peak, added = json.loads(subprocess.check_output(command))
            kind = "interlocked" if nested else "in series"
            cells = units, components, kind, status, f"{seconds:.2f}", round(peak), round(added)
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
