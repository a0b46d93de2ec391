"""Optima that lie on a kink of abs, max or min."""

import pytest
from pytest import approx

from tests.synthesis.support import BINARY, between, solve


def case(variables, objective, **constraints):
    return {"variables": variables, "objective": objective, "constraints": constraints}


@pytest.mark.parametrize("count", [3, 50], ids=["slsqp", "ipopt"])
@pytest.mark.parametrize(
    ("sense", "outer", "inner", "best", "price"),
    [
        ("minimize", "max", "({} - 3)^2", 4, -4),
        ("minimize", "max", "2 * abs({} - 3)", 4, -2),
        ("maximize", "min", "{} + 1", 2, 1),
    ],
)
def test_the_worst_of_many_is_proved_best_where_all_are_equal(
    count, sense, outer, inner, best, price
):
    variables = {f"x{i}": between(-5, 5 + i) for i in range(count)}
    objective = {sense: f"{outer}({', '.join(map(inner.format, variables))})"}
    result = solve(case(variables, objective, mean=f"({' + '.join(variables)}) / {count} <= 1"))
    assert (result.objective, result.bound) == approx((best, best), rel=1e-5)
    assert result.multipliers == approx({"mean": price}, rel=1e-4)
    assert result.variables.keys() == variables.keys()


def test_a_kink_in_a_constraint_that_an_option_switches_off():
    variables = {"x": between(-5, 5), "z": between(-5, 5), "y": BINARY}
    diamond = {"holds": "abs(x) + abs(z) <= 1", "when": "y"}
    result = solve(case(variables, {"maximize": "2 * x + z + 20 * y"}, diamond=diamond))
    assert (result.objective, result.bound) == approx((22, 22), rel=1e-5)
    assert result.multipliers["diamond"] == approx(2)


def test_a_kink_that_cannot_hold_is_named_with_its_shortfall():
    variables = {"x": between(2, 5), "z": between(1, 5)}
    result = solve(case(variables, {"minimize": "x"}, near="abs(x + z - 4) + max(x, z) <= 1"))
    assert result.status == "infeasible"
    assert result.violations["near"] >= 1


@pytest.mark.parametrize(
    ("cost", "best"),
    [
        ("-abs(x - 1)", -3),
        ("min(x, 1 - x)", -2),
        ("x * abs(z - 1)", -6),
        ("(x - 4) * max(z, 1)", -12),
        ("abs(x - 1) / (z - 3)", -3),
        ("max(-abs(x), z)", -2),
    ],
)
def test_a_kink_that_is_pressed_from_its_other_side_keeps_its_value(cost, best):
    variables = {"x": between(-2, 2), "z": between(-2, 2)}
    assert solve({"variables": variables, "objective": {"minimize": cost}}).objective == approx(
        best
    )


def test_a_piece_without_a_value_is_passed_over():
    variables = {"y": BINARY, "x": between(1, 5, when="y"), "z": between(-2, 2)}
    cost = "max(log(x), (z - 1)^2 + 1) + y"
    result = solve({"variables": variables, "objective": {"minimize": cost}}, "enumerate")
    assert [each.objective for each in result.ranking] == approx([1, 2])
