import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowsynth.numerics.implicit import share_where_zero
from flowsynth.numerics.tape import Tape


class Cube:
    size = 1

    def __init__(self):
        self.calls = 0

    def evaluate(self, inputs):
        self.calls, self.inputs = self.calls + 1, inputs
        return inputs**3

    def jacobian(self):
        return np.diag(3 * self.inputs**2)


def recorded():
    """Outputs: (xy)^3, z^3, and x where z^3 is positive."""
    tape, first, second = Tape(), Cube(), Cube()
    x, y, z = (tape.symbol(name) for name in "xyz")
    cubed = tape.call(second, z)
    outputs = [tape.call(first, x * y), cubed, ca.if_else(cubed > 0, x, 0)]
    return tape.compile(outputs), first, second


numbers = st.floats(0.1, 3) | st.floats(-3, -0.1)


@given(st.tuples(numbers, numbers, numbers), st.sets(st.integers(0, 2), min_size=1))
def test_an_excerpt_gives_the_closed_form_whatever_was_evaluated_before(point, wanted):
    program, (x, y, z), rows = recorded()[0], point, sorted(wanted)
    values = np.array([(x * y) ** 3, z**3, x * (z > 0)])
    slopes = np.array([[3 * x**2 * y**3, 3 * x**3 * y**2, 0], [0, 0, 3 * z**2], [z > 0, 0, 0]])
    program.evaluate(-np.array(point))
    program.jacobian()
    excerpt = program.excerpt(rows)
    assert program.evaluate(np.array(point), excerpt) == pytest.approx(values[rows])
    assert program.jacobian(excerpt) == pytest.approx(slopes[rows])


def test_an_excerpt_skips_the_calls_and_inputs_it_does_not_need():
    program, first, second = recorded()
    excerpt = program.excerpt([2])
    program.evaluate(np.ones(3), excerpt)
    assert (first.calls, second.calls) == (0, 1)
    assert [program.inputs[index] for index in excerpt.inputs] == ["x", "z"]


@given(st.lists(st.floats(-0.5, 1.5), min_size=1, max_size=4), st.floats(-1e-3, 1e-3))
def test_a_share_where_zero_is_the_same_whatever_it_was_before(targets, nudge):
    tape = Tape()

    def falling(_, share, target):
        return [ca.exp(-3 * share) - ca.exp(-3 * target)]

    program = tape.compile([share_where_zero(tape, falling, tape.symbol("target"))])
    for target in (each + change for each in targets for change in (0, nudge)):
        assert program.evaluate(np.array([target]))[0] == pytest.approx(
            np.clip(target, 0, 1), abs=1e-11
        )
        program.jacobian()


def test_a_steep_slope_from_before_is_not_taken_for_convergence():
    tape = Tape()
    arguments = tape.symbol("target"), tape.symbol("steepness")
    share = share_where_zero(tape, lambda _, x, target, k: [k * (target - x)], *arguments)
    program = tape.compile([share])
    program.evaluate(np.array([0.5, 1e12]))
    program.jacobian()
    assert program.evaluate(np.array([0.3, 1.0]))[0] == pytest.approx(0.3)
