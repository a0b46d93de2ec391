"""How many random feasible column specifications converge without guesses.

Each trial draws a mixture, a layout, a reflux ratio and a distillate ratio, and simulates that
column. Two other quantities of the result then specify a new column, which starts cold. A trial
fails if either simulation does, or the second misses its specifications.

    python benchmarks/column_convergence.py [TRIALS [SEED]]
"""

import random
import statistics
import sys
import time

import flowsynth

NRTL = {"model": "nrtl", "missing": "unifac"}
# Components from light to heavy, property model, range of pressure in bar, and an entrainer
SYSTEMS = [
    (["benzene", "toluene"], "ideal", (0.3, 3), None),
    (["benzene", "toluene", "p-xylene"], "peng-robinson", (0.5, 4), None),
    (
        ["propane", "isobutane", "n-butane", "isopentane", "n-pentane"],
        "peng-robinson",
        (5, 16),
        None,
    ),
    (["methane", "ethane", "propane", "n-hexane"], "srk", (10, 25), None),
    (["propylene", "propane"], "srk", (10, 18), None),
    (["n-hexane", "n-octane", "n-dodecane"], "peng-robinson", (0.2, 2), None),
    (["methanol", "water"], NRTL, (1, 5), None),
    (["methanol", "ethanol", "water"], NRTL, (1, 3), None),
    (["acetone", "methanol"], NRTL, (1, 2), "water"),
    (["ethanol", "water"], NRTL, (0.8, 1.5), "ethylene glycol"),
]
# Nobody specifies a share closer to 0 or 1 than this.
FINEST = 1e-5


def draw(rng):
    """A case without specifications, and a reflux and distillate ratio that leave it boil-up."""
    names, thermo, pressures, entrainer = rng.choice(SYSTEMS)
    stages, P, vapor = rng.randint(6, 60), rng.uniform(*pressures), rng.choice([0, 0, 0.5, 1])
    flows = {name: rng.uniform(5, 50) for name in names}
    feeds = {"feed": {"flows": flows, "P": P + 0.5, "vapor_fraction": vapor}}
    feed_stages = {"feed": rng.randint(stages // 3 + 1, 3 * stages // 4)}
    total, share = sum(flows.values()), rng.uniform(0.1, 0.9)
    distillate = share * total
    least = max(0.3, 1.5 * vapor / share - 1)
    if entrainer:
        solvent = total * rng.uniform(0.5, 2)
        feeds["solvent"] = {"flows": {entrainer: solvent}, "P": P + 0.5, "T": 330}
        feed_stages["solvent"] = rng.randint(2, stages // 3 + 1)
        total += solvent
    column = {
        "type": "column",
        "in": list(feeds),
        "out": ["top", "bottom"],
        "stages": stages,
        "feed_stages": feed_stages,
        "P": P,
        "pressure_drop": rng.choice([0, 0.005]) * stages,
        "condenser": "partial" if "methane" in names else rng.choice(["total", "total", "partial"]),
    }
    case = {
        "components": names + [entrainer] * bool(entrainer),
        "thermo": thermo,
        "feeds": feeds,
        "products": ["top", "bottom"],
        "units": {"tower": column},
    }
    return case, {
        "reflux_ratio": least * 15 ** rng.random(),
        "distillate_ratio": distillate / total,
    }


def simulate(case, specifications):
    """Everything that could be specified, by field and component; or the message of a failure."""
    column = dict(case["units"]["tower"])
    for (field, name), value in specifications.items():
        column[field] = column.get(field, {}) | {name: value} if name else value
    result = flowsynth.simulate(flowsynth.load(case | {"units": {"tower": column}})).to_dict()
    if result["status"] != "converged":
        return result["message"]
    top, bottom = (result["streams"][name]["flows"] for name in ("top", "bottom"))
    found = {
        ("reflux_ratio", None): result["units"]["tower"]["reflux"],
        ("boilup_ratio", None): result["units"]["tower"]["boilup"],
        ("distillate_flow", None): sum(top.values()),
    }
    for name in top:
        found["top_purity", name] = top[name] / sum(top.values())
        found["bottom_purity", name] = bottom[name] / sum(bottom.values())
        found["top_recovery", name] = top[name] / (top[name] + bottom[name])
    return found


def pick(rng, found):
    """Two specifications that fix the column and that the material balance does not tie."""
    usable = [key for key, v in found.items() if not key[1] or FINEST < v < 1 - FINEST]
    while True:
        fields = rng.choices(sorted({field for field, _ in usable}), k=2)
        pair = [rng.choice([key for key in usable if key[0] == field]) for field in fields]
        if pair[0] != pair[1] and (fields[0] != fields[1] or fields[0] == "top_recovery"):
            return {key: found[key] for key in pair}


def trial(rng):
    """What went wrong, or None."""
    case, operation = draw(rng)
    found = simulate(case, {(field, None): value for field, value in operation.items()})
    if isinstance(found, str):
        return f"{case['components']} at {operation}: {found}"
    wanted = pick(rng, found)
    again = simulate(case, wanted)
    if isinstance(again, str):
        return f"{case['components']} at {wanted}: {again}"
    if any(abs(again[key] / value - 1) > 1e-5 for key, value in wanted.items()):
        return f"{case['components']} misses {wanted}"
    return None


def main(trials=100, seed=0):
    failures, seconds = 0, []
    for number in range(trials):
        start = time.process_time()
        if failure := trial(random.Random(f"{seed} {number}")):
            failures += 1
            print(f"{number}: {failure}\n")
        seconds.append(time.process_time() - start)
    print(f"{trials - failures} of {trials} converged")
    print(f"CPU time a trial: median {statistics.median(seconds):.2f} s, most {max(seconds):.2f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
