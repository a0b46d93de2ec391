"""Ipopt with exact sparse Hessians, for a program that is given as expressions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from flowsynth.nlp.kkt import NlpSolution, check
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.problem import Budget, Nlp
from flowsynth.nlp.scaling import Point, sizes_at
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.interrupts import interrupt_held

_SETTINGS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "inputs_check": False,
    "ipopt.sb": "yes",
    "ipopt.print_level": 0,
    # Neither a stray ipopt.opt nor IPOPT_DEFAULT_LINEAR_SOLVER may change results.
    "ipopt.option_file_name": "",
    "ipopt.linear_solver": "mumps",
    "ipopt.mumps_permuting_scaling": 0,  # it can fail where equalities are dependent
    "ipopt.mumps_pivot_order": 0,  # minimum degree: the automatic choice takes a third longer
    "ipopt.bound_relax_factor": 0.0,  # a model may have no value just outside its bounds
    "ipopt.mu_strategy": "adaptive",
    "ipopt.bound_push": 0.1,  # concave costs have a cusp at their bound
    "ipopt.bound_frac": 0.1,
    "ipopt.tol": 1e-8,
    "ipopt.constr_viol_tol": 1e-7,
    "ipopt.acceptable_iter": 5,
    "ipopt.acceptable_constr_viol_tol": 1e-6,
    "ipopt.diverging_iterates_tol": OPTIONS.infinity,
}


class Ipopt:
    """Built for one program when it is first run, and run from any number of starts."""

    def __init__(self, nlp: Nlp, budget: Budget) -> None:
        self._nlp, self._budget = nlp, budget
        # Ipopt refuses more equalities than variables, and ignores the objective if there are as
        # many, although some may repeat others. Idle variables keep it from counting so.
        self._idle = np.zeros(max(int(nlp.equality.sum() - (nlp.lower < nlp.upper).sum()) + 1, 0))

    @cached_property
    def _solver(self) -> tuple[ca.Function, "_Stopper"]:
        assert self._nlp.expressions is not None
        x, objective, rows = self._nlp.expressions
        weight, idle, stopper = ca.SX.sym("weight"), ca.SX.sym("idle", len(self._idle)), _Stopper()
        program = {"x": ca.vertcat(x, idle), "p": weight, "f": weight * objective, "g": rows}
        # In a small program a fresh run, scaled anew, does better than a longer one.
        steps = 150 if x.numel() < OPTIONS.large else 300
        settings = _SETTINGS | {"ipopt.max_iter": steps, "iteration_callback": stopper}
        return ca.nlpsol("nlp", "ipopt", program, settings), stopper

    def run(self, start: Array, lower: Array, upper: Array) -> NlpSolution:
        """Ctrl-C and the deadline end it within a step."""
        nlp, budget, (solver, stopper) = self._nlp, self._budget, self._solver
        sizes = sizes_at(nlp, start)
        margin = 0.1 * np.minimum(sizes, upper - lower)
        slopes = np.abs(nlp.gradients(np.clip(start, lower + margin, upper - margin))[0] * sizes)
        steepness = slopes[np.isfinite(slopes) & (lower < upper)].max(initial=0.0)
        weight = OPTIONS.ipopt_steepness / steepness if steepness else 1.0
        with interrupt_held() as pressed:
            stopper.is_due = lambda: pressed() or budget.is_spent
            found = solver(
                x0=np.r_[start, self._idle],
                p=weight,
                lbx=np.r_[lower, self._idle - 1],
                ubx=np.r_[upper, self._idle + 1],
                lbg=np.where(nlp.equality, 0.0, -np.inf),
                ubg=np.where(nlp.equality, 0.0, OPTIONS.ipopt_interior),
            )
        end = Point.at(nlp, np.array(found["x"].nonzeros()[: len(start)]))
        return check(end, np.array(found["lam_g"].nonzeros()) / weight)


class _Stopper(ca.Callback):
    """Asked after each step. It declares no input, so that none is converted for it."""

    def __init__(self) -> None:
        super().__init__()
        self.is_due: Callable[[], bool] = bool
        self.construct("stopper", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity(0, 0)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        results[0].cast("d")[0] = float(self.is_due())
        return 0
