"""A wrong proof of convexity would turn into a wrong claim of optimality."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowsynth.expressions.evaluation import evaluate
from flowsynth.expressions.tree import Apply, Number, VariableRef
from flowsynth.numerics.linear import Column
from flowsynth.problems.algebraic.curvature import shape_of
from tests.synthesis.support import BINARY, between, problem_of, solve

numbers = st.sampled_from([-2.0, -1.0, -0.5, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0]).map(Number)
leaves = st.sampled_from([VariableRef("x"), VariableRef("y")]) | numbers


def grown(operands):
    unary = st.sampled_from(["neg", "exp", "log", "log10", "sqrt", "abs", "tanh", "sin"])
    binary = st.sampled_from(["+", "-", "*", "*", "/", "min", "max"])
    return st.one_of(
        st.builds(Apply, unary, st.tuples(operands)),
        st.builds(Apply, binary, st.tuples(operands, operands)),
        st.builds(Apply, st.just("**"), st.tuples(operands, numbers)),
        st.builds(Apply, st.just("**"), st.tuples(numbers, operands)),
    )


ranges = st.sampled_from([(-3, -1), (-2, 2), (0, 2), (0.5, 3), (2, 2)])


@settings(max_examples=300, deadline=None)
@given(st.recursive(leaves, grown, max_leaves=5), ranges, ranges)
def test_ranges_and_curvature_hold_at_sampled_points(expression, x_range, y_range):
    bounds = {"x": Column(*x_range), "y": Column(*y_range)}
    shape, draw = shape_of(expression, bounds), random.Random(0)

    def value(point):
        return float(evaluate(expression, lambda reference: point[reference.name]))

    for _ in range(12):
        a, b = ({n: draw.uniform(c.lower, c.upper) for n, c in bounds.items()} for _ in "ab")
        first, last = value(a), value(b)
        middle = value({name: (a[name] + b[name]) / 2 for name in a})
        if all(abs(each) < 1e6 for each in (first, middle, last)) and is_defined(expression, a, b):
            slack = 1e-9 * (1 + abs(first) + abs(last))
            assert shape.lower - slack <= first <= shape.upper + slack
            assert not shape.convex or middle <= (first + last) / 2 + slack
            assert not shape.concave or middle >= (first + last) / 2 - slack


def is_defined(expression, *points):
    """min and max hide an operand that has no value."""
    operands = expression.operands if isinstance(expression, Apply) else ()
    values = [evaluate(expression, lambda reference, p=p: p[reference.name]) for p in points]
    return all(map(math.isfinite, values)) and all(is_defined(o, *points) for o in operands)


@pytest.mark.parametrize(
    ("objective", "convex"),
    [
        ("x^2 + x*y + y^2", True),
        ("x^2 + 3*x*y + y^2", False),
        ("x^2 / y - sqrt(x * y)", True),
        ("x / y", False),
        ("1 / (x * y^2)", True),
        ("sqrt((x - 2)^2 + (y - 2)^2)", True),
        ("on * exp(x - y)", True),
        ("on * sqrt(x)", False),
        ("(x^2)^0.5 - (x * x) / 2", False),
    ],
)
def test_what_is_proved_convex(objective, convex):
    variables = {"x": between(0.5, 4), "y": between(1, 3), "on": BINARY}
    case = {"variables": variables, "objective": {"minimize": objective}}
    assert problem_of(case).convex is convex


@pytest.mark.parametrize(
    ("sense", "best", "proved"), [("minimize", 0, True), ("maximize", 9, False)]
)
def test_an_equality_is_convex_only_on_one_side(sense, best, proved):
    case = {
        "variables": {"x": between(-1, 3, start=-0.5), "cost": {}},
        "constraints": {"definition": "cost == x^2"},
        "objective": {sense: "cost"},
    }
    result = solve(case)
    assert result.objective == pytest.approx(best, abs=1e-7)
    assert (result.bound is not None) is proved
