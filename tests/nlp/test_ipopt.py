import math
import os
import signal

import casadi as ca
import numpy as np
import pytest

from flowsynth.nlp.ipopt import run_ipopt
from flowsynth.nlp.ipopt_solver import IpoptSolver
from flowsynth.nlp.scaling import Point, Scaled
from flowsynth.nlp.symbolic import SymbolicNlp
from flowsynth.nlp.symbolic_ipopt import Ipopt
from flowsynth.result import NlpStatus

START = np.full(3, 4.0)


def bowl(equalities=lambda x, y, z: [x + y + z - 3]):
    x = ca.SX.sym("x", 3)
    rows = ca.vertcat(*equalities(*ca.vertsplit(x)))
    bounds = np.zeros(3), np.full(3, 5.0)
    return SymbolicNlp(x, ca.sumsqr(x - 2) + 1, rows, *bounds, np.ones(rows.numel(), dtype=bool))


def by_callbacks(nlp):
    dense = nlp.dense(START)
    return run_ipopt(Scaled(dense, Point.at(dense, START)), math.inf).x


def test_multipliers_enter_the_lagrangian_with_a_plus():
    found = Ipopt(bowl(), math.inf).descend(START)
    assert found.status is NlpStatus.OPTIMAL
    assert (*found.x, *found.multipliers) == pytest.approx((1, 1, 1, 2))


@pytest.mark.parametrize("count", [3, 4])
def test_equalities_that_repeat_others_may_outnumber_the_variables(count):
    nlp = bowl(lambda x, y, z: [x - y, y - z, x - z, x + y - 2 * z][:count])
    assert Ipopt(nlp, math.inf).descend(START).x == pytest.approx([2, 2, 2])
    assert by_callbacks(nlp) == pytest.approx([2, 2, 2])


def test_ipopt_is_not_configured_from_outside(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_soc 0\nacceptable_tol 1e9\nobj_scaling_factor -1\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPOPT_DEFAULT_LINEAR_SOLVER", "ma57")
    assert Ipopt(bowl(), math.inf).descend(START).x == pytest.approx([1, 1, 1])
    assert by_callbacks(bowl()) == pytest.approx([1, 1, 1])


def test_a_deadline_that_has_passed_gives_no_optimum():
    assert Ipopt(bowl(), -math.inf).descend(START).status is NlpStatus.FAILED


class Pressing(ca.Callback):
    """A function that is 0, and presses Ctrl-C whenever it is evaluated."""

    def __init__(self):
        super().__init__()
        self.calls = 0
        self.construct("pressing", {"enable_fd": True})

    def eval(self, arguments):
        self.calls += 1
        os.kill(os.getpid(), signal.SIGINT)
        return [0.0]


def test_ctrl_c_does_not_wait_for_the_end_of_a_run():
    x, pressing = ca.MX.sym("x", 2), Pressing()
    valley = 1e4 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + pressing(x[0])
    bounds, no_rows = (np.full(2, -5.0), np.full(2, 5.0)), np.zeros(0, dtype=bool)
    options = {"ipopt.hessian_approximation": "limited-memory"}
    solver = IpoptSolver((x, valley, ca.MX(0, 1)), bounds, no_rows, options)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.run(np.array([-3.0, 1.0]), math.inf)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert pressing.calls < 30  # the whole run takes hundreds
