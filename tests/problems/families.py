"""Random superstructures, each with its optimum worked out without flowsynth."""

import math
import random
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import minimize


def separation_sequence(count, seed):
    """Sharp splits of `count` components. The optimum comes from dynamic programming."""
    draw = random.Random(seed).uniform
    names = "ABCDEFGHIJ"[:count]
    flows = {name: round(draw(10, 60), 1) for name in names}
    groups = [names[i : i + n] for n in range(count, 0, -1) for i in range(count - n + 1)]
    cuts = [(group[:k], group[k:]) for group in groups for k in range(1, len(group))]
    prices = {cut: (round(draw(10, 40), 2), round(draw(1.5, 5.5), 2)) for cut in cuts}
    label = "_".join
    units, logic = {}, {}
    for group in groups:
        makers = [cut for cut in cuts if group in cut]
        takers = [cut for cut in cuts if "".join(cut) == group]
        if makers:
            sources = [f"{'top' if cut[0] == group else 'bottom'}_{label(cut)}" for cut in makers]
            units[f"mix_{group}"] = {"type": "mixer", "in": sources, "out": f"cut_{group}"}
        if takers:
            outlets = [f"feed_{label(cut)}" for cut in takers]
            units[f"route_{group}"] = {"type": "splitter", "in": f"cut_{group}", "out": outlets}
            made = " + ".join(map(label, makers)) or 1
            logic[f"split_{group}"] = f"{' + '.join(map(label, takers))} == {made}"
    equipment = {}
    for cut, (fixed, linear) in prices.items():
        name = label(cut)
        units[name] = {
            "type": "separator",
            "in": f"feed_{name}",
            "out": [f"top_{name}", f"bottom_{name}"],
            "recovery": dict.fromkeys(cut[0], 1),
        }
        equipment[name] = {
            "fixed": fixed,
            "linear": linear,
            "size": f"feed_{name}.flow",
            "exponent": 0.8,
        }

    @cache
    def cheapest(group):
        size = sum(flows[name] for name in group) ** 0.8
        costs = [
            fixed + linear * size + cheapest(cut[0]) + cheapest(cut[1])
            for cut, (fixed, linear) in prices.items()
            if "".join(cut) == group
        ]
        return min(costs, default=0.0)

    case = {
        "components": list(names),
        "feeds": {f"cut_{names}": {"flows": flows}},
        "products": [f"cut_{name}" for name in names],
        "units": units,
        "choices": {"columns": {"any_of": list(map(label, cuts))}},
        "constraints": logic,
        "costs": {"hours_per_year": 1, "equipment": equipment},
        "objective": {"minimize": "annual_cost"},
    }
    return case, cheapest(names)


def reaction_train(steps, seed):
    """Each step has one of three reactors, and recycles its reactant or does not."""
    draw = random.Random(seed).uniform
    reactors = [
        [(draw(0.6, 0.95), draw(0.3, 0.9), draw(20, 160), draw(8, 30)) for _ in range(3)]
        for _ in range(steps)
    ]
    recoveries = [(draw(0.7, 0.95), draw(30, 220), draw(4, 9)) for _ in range(steps)]
    case = {
        "components": [f"C{n}" for n in range(steps + 1)],
        "feeds": {"s0": {"flow": {"min": 0, "max": 2000}, "composition": {"C0": 1}}},
        "products": [f"s{steps}"],
        "variables": {},
        "units": {},
        "choices": {},
        "costs": {"hours_per_year": 1, "prices": {"s0": 10}, "equipment": {}},
        "constraints": {"demand": f"s{steps}.flow[C{steps}] == 100"},
        "objective": {"minimize": "annual_cost"},
    }
    for n in range(steps):
        _add_step(case, n, reactors[n], recoveries[n])
    return case, _best_train(reactors, recoveries)


def _add_step(case, n, reactors, recovery):
    units, equipment = case["units"], case["costs"]["equipment"]
    names = [f"reactor{n}{letter}" for letter in "abc"]

    def add(name, kind, inlets, outlets, **fields):
        units[name] = {"type": kind, "in": inlets, "out": outlets, **fields}

    add(f"join{n}", "mixer", [f"s{n}", f"back{n}"], f"mixed{n}")
    add(f"pick{n}", "splitter", f"mixed{n}", [f"to_{name}" for name in names])
    for name, (most, rate, fixed, linear) in zip(names, reactors, strict=True):
        case["variables"][f"v_{name}"] = {"min": 0.5, "max": 12, "when": name}
        law = {
            "reaction": f"C{n} -> C{n + 1}",
            "conversion": f"{most} * (1 - exp(-{rate} * v_{name}))",
        }
        add(name, "conversion_reactor", f"to_{name}", f"from_{name}", **law)
        equipment[name] = {"fixed": fixed, "linear": linear, "size": f"v_{name}"}
    add(f"gather{n}", "mixer", [f"from_{name}" for name in names], f"crude{n}")
    add(f"route{n}", "splitter", f"crude{n}", [f"to_recover{n}", f"to_skip{n}"])
    share, fixed, linear = recovery
    add(
        f"recover{n}",
        "separator",
        f"to_recover{n}",
        [f"back{n}", f"refined{n}"],
        recovery={f"C{n}": share},
    )
    equipment[f"recover{n}"] = {
        "fixed": fixed,
        "linear": linear,
        "size": f"to_recover{n}.flow",
        "exponent": 0.7,
    }
    add(f"skip{n}", "pipe", f"to_skip{n}", f"skipped{n}")
    add(f"end{n}", "mixer", [f"refined{n}", f"skipped{n}"], f"s{n + 1}")
    case["choices"][f"reaction{n}"] = {"one_of": names}
    case["choices"][f"recovery{n}"] = {"one_of": [f"recover{n}", f"skip{n}"]}


def _best_train(reactors, recoveries):
    """Every structure in closed form: a coordinate search on a grid, then the best few exactly."""
    steps = len(reactors)
    options = [
        [(*r, *kept) for r in reactors[n] for kept in (recoveries[n], (0, 0, 0))]
        for n in range(steps)
    ]
    structures = np.array(list(product(*options)))  # structure, step, constant

    def cost(constants, volumes):
        most, rate, fixed, linear, share, recovery_fixed, recovery_linear = np.moveaxis(
            constants, -1, 0
        )
        conversion = most * (1 - np.exp(-rate * volumes))
        circulating = 1 / (1 - share * (1 - conversion))  # per unit of fresh reactant
        fresh = 100 / np.cumprod((conversion * circulating)[..., ::-1], axis=-1)[..., ::-1]
        crude = fresh[..., :1] + fresh * (circulating - 1)
        built = fixed + linear * volumes + recovery_fixed + recovery_linear * crude**0.7
        return 10 * fresh[..., 0] + built.sum(axis=-1)

    volumes, grid = np.full(structures.shape[:2], 6.0), np.linspace(0.5, 12, 47)
    for step in [*range(steps)] * 2:
        trials = np.repeat(volumes[None], len(grid), axis=0)
        trials[:, :, step] = grid[:, None]
        volumes[:, step] = grid[cost(structures, trials).argmin(axis=0)]
    best = math.inf
    for index in np.argsort(cost(structures, volumes))[:20]:
        found = minimize(
            lambda v, own=structures[index]: cost(own, v),
            volumes[index],
            bounds=[(0.5, 12)] * steps,
            tol=1e-12,
        )
        best = min(best, found.fun)
    return best
