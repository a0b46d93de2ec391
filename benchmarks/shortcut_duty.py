"""The reboiler duty of `shortcut_column` beside that of a `column` with as many stages.

python -m benchmarks.shortcut_duty [COUNT] [SEED]
"""

import math
import random
import statistics
import sys

import flowsynth

NRTL = {"model": "nrtl", "missing": "unifac"}
# Components from light to heavy, the property model, and a range of pressures in bar
MIXTURES = [
    (["propane", "n-butane", "n-pentane", "n-hexane"], "peng-robinson", (4, 12)),
    (["propane", "n-hexane", "n-decane"], "peng-robinson", (5, 12)),
    (["n-pentane", "n-octane", "n-dodecane"], "peng-robinson", (1, 4)),
    (["benzene", "toluene", "diphenyl"], "peng-robinson", (1, 3)),
    (["dimethyl ether", "methanol", "water"], NRTL, (8, 14)),
    (["methanol", "water", "ethylene glycol"], NRTL, (1, 3)),
    (["acetone", "water"], NRTL, (1, 1.5)),
    (["ammonia", "water"], "peng-robinson", (10, 15)),
]


def draw(seed):
    """A case without its column, and the column's keys, recoveries and pressure."""
    pick = random.Random(seed)
    names, thermo, pressures = pick.choice(MIXTURES)
    P, light = pick.uniform(*pressures), pick.randrange(len(names) - 1)
    feed = {"flows": {name: pick.uniform(10, 100) for name in names}, "P": P}
    feed["vapor_fraction"] = pick.choice([0.0, 1.0, *(pick.random() for _ in range(4))])
    case = {"components": names, "thermo": thermo, "feeds": {"feed": feed}}
    return case, names[light : light + 2], [1 - 10 ** pick.uniform(-2.5, -1.5) for _ in "lh"], P


def simulate(case, **fields):
    tower = {"in": "feed", "out": ["top", "bottom"], **fields}
    found = flowsynth.simulate(case | {"products": tower["out"], "units": {"tower": tower}})
    return found if found.status == "converged" else None


def compare(seed):
    """The shortcut's simulation, and the least duty of the `column` over a few feed stages."""
    case, (light, heavy), (up, down), P = draw(seed)
    keys = {"light_key": light, "heavy_key": heavy, "P": P}
    keys |= {"light_key_recovery": up, "heavy_key_recovery": down}
    if not (short := simulate(case, type="shortcut_column", **keys)):
        return None
    stages = math.ceil(short.units["tower"]["stages"])
    rigorous = {"type": "column", "stages": stages, "P": P}
    rigorous |= {"top_recovery": {light: up}, "bottom_recovery": {heavy: down}}
    places = {max(round(share * stages), 1) for share in (0.25, 0.4, 0.55, 0.7)}
    columns = filter(None, (simulate(case, feed_stage=place, **rigorous) for place in places))
    duties = [each.units["tower"]["reboiler_duty"] for each in columns]
    return (short, min(duties)) if duties else None


def main(count=100, seed=0):
    pairs = list(filter(None, map(compare, range(seed, seed + count))))
    quiet = [pair for pair in pairs if not any("Use `column`" in w for w in pair[0].warnings)]
    ratios = sorted(short.units["tower"]["reboiler_duty"] / duty for short, duty in quiet)
    print(f"{len(pairs)} of {count} can be compared, and {len(quiet)} of them have no warning.")
    low, high = sum(ratio < 0.7 for ratio in ratios), sum(ratio > 1.5 for ratio in ratios)
    print(f"Their duties are {ratios[0]:.2f} to {ratios[-1]:.2f} times the column's.")
    print(f"The median is {statistics.median(ratios):.2f}; {low} are below 0.7, {high} above 1.5.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
