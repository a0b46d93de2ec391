import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowsynth.errors import EvaluationError
from flowsynth.nlp.kkt import check
from flowsynth.nlp.multistart import Multistart, solve_nlp
from flowsynth.nlp.problem import Budget, Nlp, NlpError, UnboundedError
from flowsynth.nlp.scaling import Point, Scaled
from flowsynth.result import NlpStatus


def solve(model, start, restarts=(), evaluations=math.inf, **fields):
    starts = [np.array(point, dtype=float) for point in [start, *restarts]]
    nlp = program(model, start, **fields)
    return solve_nlp(nlp, starts, Budget(evaluations=evaluations), Multistart())


def program(model, start, lower=-10.0, upper=10.0, equality=(), guard=None):
    x = ca.SX.sym("x", len(start))
    objective, rows = model(*ca.vertsplit(x))
    rows = ca.vertcat(ca.SX(0, 1), *rows)
    values = ca.Function("v", [x], [objective, rows])
    slopes = ca.Function("s", [x], [ca.gradient(ca.SX(objective), x), ca.jacobian(rows, x)])

    def evaluate(function, at):
        if guard:
            guard(at)
        first, second = function(at)
        return first.full().ravel(), second.full()

    return Nlp(
        lambda at: (evaluate(values, at)[0][0], evaluate(values, at)[1].ravel()),
        lambda at: evaluate(slopes, at),
        np.full(len(start), lower),
        np.full(len(start), upper),
        np.array([row in equality for row in range(rows.numel())], dtype=bool),
    )


def bowl(scale):
    return lambda x, y: (scale * ((x - 3) ** 2 + (y - 2) ** 2 + 1), [x + y - 4])


@given(st.floats(-8, 9))
def test_the_objectives_scale_changes_only_the_multiplier(power):
    found = solve(bowl(10**power), [0.5, 0.5])
    assert found.status is NlpStatus.OPTIMAL
    assert found.point.x == pytest.approx([2.5, 1.5], abs=1e-5)
    assert found.multipliers == pytest.approx([10**power], rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_equalitys_multiplier_follows_its_sign(sign):
    found = solve(lambda x: (x**2, [sign * (x - 1)]), [5], equality=[0])
    assert found.multipliers == pytest.approx([-2 * sign])


def test_repeated_and_empty_equalities_are_harmless():
    def model(x, y):
        return x**2 + y**2, [x + y - 2, 2 * x + 2 * y - 4, 0 * x]

    found = solve(model, [3, 0], equality=[0, 1, 2])
    assert found.status is NlpStatus.OPTIMAL
    assert found.point.x == pytest.approx([1, 1], abs=1e-6)


def test_rosenbrocks_minimum_of_zero_counts_as_optimal():
    found = solve(lambda x, y: (100 * (y - x**2) ** 2 + (1 - x) ** 2, []), [-1.2, 1])
    assert found.status is NlpStatus.OPTIMAL
    assert found.point.x == pytest.approx([1, 1], abs=1e-4)


@given(st.floats(-12, 0), st.floats(0, 2 * math.pi))
def test_a_minimum_of_zero_is_told_from_a_kink_however_near_the_start(power, angle):
    start = [1 / 3 + 10**power * math.cos(angle), 1 / 21 + 10**power * math.sin(angle)]
    found = solve(lambda x, y: ((x - 1 / 3) ** 2 + 3 * (y - x / 7) ** 2, []), start)
    assert found.status is NlpStatus.OPTIMAL
    assert found.point.x == pytest.approx([1 / 3, 1 / 21], abs=1e-6)
    kinked = solve(lambda x, y: (ca.if_else(x > 1 / 3, 1, -2) * (x - 1 / 3) + y**2, []), start)
    assert kinked.status is NlpStatus.FEASIBLE


def test_infeasible_comes_with_the_least_violation():
    found = solve(lambda x, y: (x, [x**2 + y**2 + 1]), [2, 3], restarts=[[1, -1], [-4, 2]])
    assert found.status is NlpStatus.INFEASIBLE
    assert found.point.rows == pytest.approx([1], abs=1e-4)


def no_value_above(limit):
    def guard(x):
        if x[0] > limit:
            raise EvaluationError("too hot")

    return guard


def test_a_start_without_a_value_is_retried():
    found = solve(bowl(1), [9, 0], restarts=[[0, 0]], guard=no_value_above(2.6))
    assert found.point.x == pytest.approx([2.5, 1.5], abs=1e-5)


def test_a_model_without_any_value_fails_and_is_not_infeasible():
    with pytest.raises(NlpError, match="too hot"):
        solve(bowl(1), [9, 0], guard=no_value_above(-99))


def test_a_start_on_a_maximum_is_left():
    found = solve(lambda x: (-(x**2), []), [0], restarts=[[1]])
    assert found.point.objective == pytest.approx(-100)


def test_an_unbounded_objective_is_not_called_a_design():
    with pytest.raises(UnboundedError):
        solve(lambda x: (-x, []), [1], lower=0, upper=math.inf)


def test_a_steep_curved_inequality_does_not_hold_the_steps_back():
    """The example of Maratos with an inequality. Unpriced, it takes thousands of evaluations."""
    visited = []

    def model(x, y):
        circle = x**2 + y**2 - 1
        return 200 * circle - x, [-circle]

    found = solve(model, [math.cos(1.5), math.sin(1.5)], guard=visited.append)
    assert found.point.x == pytest.approx([1, 0], abs=1e-4)
    assert found.multipliers[0] == pytest.approx(199.5)
    assert len({point.tobytes() for point in visited}) < 100


def test_an_inequality_counts_where_the_equalities_fix_every_variable():
    found = solve(lambda x: (x, [x - 1, 2 - x]), [5], equality=[0], restarts=[[0], [-3]])
    assert found.status is NlpStatus.INFEASIBLE


def test_multipliers_are_found_when_nnls_runs_out_of_iterations(monkeypatch):
    def give_up(*_, **__):
        raise RuntimeError("Maximum number of iterations reached.")

    monkeypatch.setattr("flowsynth.nlp.kkt.nnls", give_up)
    found = solve(bowl(1), [0.5, 0.5])
    assert found.multipliers == pytest.approx([1], rel=1e-4)


def test_an_optimum_on_a_kink_is_kept_after_two_starts_agree():
    visited = []

    def model(x, y):
        return 5 + ca.fabs(x - y**2) + 0.1 * (y - 1) ** 2, []

    restarts = [[-3, 2], [4, 4], [7, -1], [2, 5], [-8, 3]]
    found = solve(model, [3, 0.5], restarts=restarts, guard=visited.append)
    assert found.point.objective == pytest.approx(5, abs=1e-4)
    assert not any(list(point) == restarts[-1] for point in visited)


def test_a_search_ends_with_its_best_point_once_its_work_is_spent():
    found = solve(lambda x, y: (100 * (y - x**2) ** 2 + (1 - x) ** 2, []), [-1.2, 1], evaluations=9)
    assert found.status is NlpStatus.FEASIBLE
    assert 1 < found.point.objective < 24.2  # at the start


@given(st.floats(-3.5, -1), st.floats(0.5, 0.9999))
def test_a_recovery_whose_cost_is_logarithmic_takes_few_steps(power, start):
    """Stages grow as -ln(1 - r), and the loss as 1 - r: the best is r = 1 - price."""
    price, calls = 10**power, []

    def model(r):
        return 1 - r - price * ca.log(1 - r), []

    found = solve(model, [start], lower=0.5, upper=0.9999, guard=calls.append)
    assert found.status is NlpStatus.OPTIMAL
    assert 1 - found.point.x[0] == pytest.approx(price, rel=2e-2)
    assert len({float(x[0]) for x in calls}) <= 25


@pytest.mark.parametrize(("start", "slope", "end"), [(1e-6, -1e-4, 0.99), (0.99, 1e-4, 1e-6)])
def test_a_fraction_leaves_its_bound_for_a_gentle_slope(start, slope, end):
    found = solve(
        lambda x, y: (1 + slope * x + (y - 0.5) ** 2, []), [start, 0.2], lower=1e-6, upper=0.99
    )
    assert found.point.x == pytest.approx([end, 0.5], abs=1e-4)


@given(st.floats(0.02, 0.98), st.floats(0, 1))
def test_steps_in_log_odds_span_the_bounds_and_have_exact_slopes(start, share):
    nlp = program(lambda x: (x**3, [ca.exp(x)]), [start], lower=0.02, upper=0.98)
    scaled = Scaled(Point.at(nlp, np.array([start])), nlp.lower, nlp.upper)
    assert [*scaled.unscale(scaled.lower), *scaled.unscale(scaled.upper)] == pytest.approx(
        [0.02, 0.98]
    )
    step = scaled.lower + (0.01 + 0.98 * share) * (scaled.upper - scaled.lower)
    ahead, behind = (np.hstack(scaled.values(step + h)) for h in (1e-6, -1e-6))
    assert np.append(*scaled.gradients(step)) == pytest.approx(
        (ahead - behind) / 2e-6, rel=1e-4, abs=1e-8
    )


def test_round_off_beside_a_bound_is_no_gain_even_if_the_objective_is_zero():
    nlp = program(lambda x: (x, []), [0.0], lower=0.0)
    assert check(Point.at(nlp, np.array([1e-17]))).status is NlpStatus.OPTIMAL
    assert check(Point.at(nlp, np.array([1e-9]))).status is NlpStatus.FEASIBLE
