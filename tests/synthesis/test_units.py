"""One small convex case in awkward units and numbers, which must not change what is proved."""

import math

import pytest

from tests.synthesis.support import BINARY, between, solve

PLANTS = {"a": (4.0, 1.0), "b": (3.0, 2.0), "c": (8.0, 3.0)}  # fixed cost, yield
DEMAND = 3.0
# Plant b alone, with x = exp(3 / 2) - 1, is beaten by c alone. Two plants cost more than both.
BEST = 8 + (math.e - 1) + 0.4 * (math.e - 1) ** 2


def plants(units=(1, 1, 1), big_m=10, rows=1, penalty=None):
    variables, constraints, costs, made = {}, {}, [], []
    for (name, (fixed, gain)), unit in zip(PLANTS.items(), units, strict=True):
        x, z = f"(x{name} / {unit})", f"(z{name} / {unit})"
        variables |= {name: BINARY, f"x{name}": {"min": 0}, f"z{name}": {"min": 0}}
        constraints[f"size_{name}"] = f"x{name} <= {big_m * unit} * {name}"
        constraints[f"law_{name}"] = f"{rows} * {z} <= {rows * gain} * log(1 + {x})"
        costs.append(f"{fixed} * {name} + {x} + 0.4 * {x}^2")
        made.append(z)
    if penalty:
        variables["short"] = {"min": 0}
        costs.append(f"{penalty} * short")
        made.append("short")
    constraints["demand"] = f"{rows} * ({' + '.join(made)}) >= {rows * DEMAND}"
    objective = {"minimize": " + ".join(costs)}
    return {"variables": variables, "constraints": constraints, "objective": objective}


@pytest.mark.parametrize(
    "awkward",
    [
        {},
        {"units": (1e-5, 1e-5, 1e-5)},
        {"units": (1, 1e-2, 1e9)},
        {"big_m": 1e15},
        {"big_m": 1e9, "rows": 1e-7},
        {"rows": 1e-13},
        {"penalty": 1e8},
        {"penalty": 1e13},
    ],
    ids=str,
)
def test_the_optimum_and_its_bound_do_not_depend_on_the_numbers_used(awkward):
    result = solve(plants(**awkward))
    assert (result.objective, result.bound) == pytest.approx((BEST, BEST), rel=3e-6)


def test_a_constraint_in_tiny_numbers_reports_in_them():
    case = {
        "variables": {"x": between(0, 5), "z": between(0, 5)},
        "objective": {"minimize": "x + 2 * z"},
    }
    met = solve(case | {"constraints": {"demand": "1e-13 * (x + z) >= 4e-13"}})
    assert (met.objective, met.multipliers["demand"]) == pytest.approx((4, 1e13))
    missed = solve(case | {"constraints": {"demand": "1e-13 * (x + z) >= 12e-13"}})
    assert missed.violations["demand"] / 1e-13 == pytest.approx(2)


@pytest.mark.parametrize("algorithm", ["auto", "enumerate", "ap2"])
def test_logic_in_tiny_numbers_is_kept(algorithm):
    case = {
        "variables": {"a": BINARY, "b": BINARY},
        "constraints": {"one": "1e-7 * a + 1e-7 * b >= 1e-7"},
        "objective": {"minimize": "a + 2 * b"},
    }
    assert solve(case, algorithm).objective == 1
