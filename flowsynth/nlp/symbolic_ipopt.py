"""Ipopt with exact sparse Hessians, on a program and on the search for its least violation."""

import time
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from flowsynth.nlp.program import NlpSolution
from flowsynth.nlp.symbolic import SymbolicNlp
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.interrupts import interrupt_held
from flowsynth.result import NlpStatus

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "inputs_check": False,
    "ipopt.sb": "yes",
    "ipopt.print_level": 0,
    "ipopt.option_file_name": "",  # a stray ipopt.opt must not change results
    "ipopt.bound_relax_factor": 0.0,  # a model may have no value just outside its bounds
    "ipopt.mu_strategy": "adaptive",
    "ipopt.bound_push": 0.1,  # concave costs have a cusp at their bound
    "ipopt.bound_frac": 0.1,
    "ipopt.mumps_permuting_scaling": 0,  # it can fail where equalities are dependent
    "ipopt.tol": 1e-8,
    "ipopt.constr_viol_tol": 1e-7,
    "ipopt.acceptable_iter": 5,
    "ipopt.acceptable_constr_viol_tol": 1e-6,
    "ipopt.diverging_iterates_tol": 1e15,
}
_STEEPNESS = 100.0  # of the objective as Ipopt sees it
_CLEAR_MISS = 1e-7
_LATENESS = 1.0  # seconds by which a run may pass the deadline
_ROOM = 1e-9  # given to each inequality, so that there is an interior


class UnboundedError(Exception):
    """The objective falls without limit."""


class Ipopt:
    """Built for one program, and run from any number of starts."""

    def __init__(self, nlp: SymbolicNlp, deadline: float) -> None:
        self.nlp, self._deadline = nlp, deadline
        self._built: tuple[Any, float] | None = None

    @property
    def _solver(self) -> Any:
        """Ipopt's time limit is fixed when it is built, so it is built anew once that is stale."""
        seconds = float(np.clip(self._deadline - time.monotonic(), 1e-3, 1e9))
        if self._built is None or self._built[1] > seconds + _LATENESS:
            nlp, weight = self.nlp, ca.SX.sym("weight")
            program = {"x": nlp.x, "p": weight, "f": weight * nlp.objective, "g": nlp.rows}
            # In a small program a fresh run, scaled anew, does better than a longer one.
            steps = 150 if len(nlp.lower) < 300 else 300
            options = _OPTIONS | {"ipopt.max_wall_time": seconds, "ipopt.max_iter": steps}
            solver = ca.nlpsol("nlp", "ipopt", program, options)
            self._built = solver, min(seconds, self._deadline - time.monotonic())
        return self._built[0]

    def descend(self, start: Array) -> NlpSolution:
        """One run, judged by `SymbolicNlp.judge`. Raises UnboundedError."""
        nlp = self.nlp
        start = np.clip(start, nlp.lower, nlp.upper)
        margin = 0.1 * nlp.sizes(start)
        steepness = nlp.slopes(np.clip(start, nlp.lower + margin, nlp.upper - margin)).steepness
        weight = _STEEPNESS / steepness if steepness else 1.0
        with interrupt_held():
            solver = self._solver
            found = solver(
                x0=start,
                p=weight,
                lbx=nlp.lower,
                ubx=nlp.upper,
                lbg=np.where(nlp.equality, 0.0, -np.inf),
                ubg=np.where(nlp.equality, 0.0, _ROOM),
            )
            x = np.clip(np.array(found["x"].nonzeros()), nlp.lower, nlp.upper)
            multipliers = np.array(found["lam_g"].nonzeros()) / weight
            word = solver.stats()["return_status"]
        answer = nlp.judge(x, multipliers)
        if word == "Diverging_Iterates" and answer.objective * weight < -1e12:
            at = nlp.slopes(x)
            # So far out, rows hold only relative to their size.
            if (np.where(nlp.equality, np.abs(at.rows), at.rows) <= 1e-9 * at.row_sizes).all():
                raise UnboundedError
        return replace(answer, message=f"Ipopt ended with {word.replace('_', ' ').lower()}")


class LeastViolation:
    """Minimises the sum of the rows' violations, each scaled by its size at `origin`."""

    def __init__(self, nlp: SymbolicNlp, origin: Array, deadline: float) -> None:
        self._nlp = nlp
        self._sizes = np.clip(nlp.slopes(origin).row_sizes, 1e-6, 1e6)
        count, equalities = len(nlp.equality), np.flatnonzero(nlp.equality).tolist()
        over, under = ca.SX.sym("over", count), ca.SX.sym("under", len(equalities))
        rows = nlp.rows / self._sizes - over
        if equalities:
            rows[equalities] += under
        slacks = count + len(equalities)
        elastic = SymbolicNlp(
            ca.vertcat(nlp.x, over, under),
            ca.densify(ca.sum1(ca.vertcat(over, under))),
            rows,
            np.r_[nlp.lower, np.zeros(slacks)],
            np.r_[nlp.upper, np.full(slacks, np.inf)],
            nlp.equality,
        )
        self._ipopt = Ipopt(elastic, deadline)

    def descend(self, start: Array) -> NlpSolution:
        """Infeasible if a violation is left that no nearby point lessens, and else failed.

        The objective is that violation.
        """
        nlp = self._nlp
        start = np.clip(start, nlp.lower, nlp.upper)
        rows = np.nan_to_num(nlp.slopes(start).rows, posinf=0.0, neginf=0.0) / self._sizes
        found = self._ipopt.descend(np.r_[start, rows.clip(0), (-rows[nlp.equality]).clip(0)])
        x = found.x[: len(start)]
        at = nlp.slopes(x)
        missed = found.objective > _CLEAR_MISS and (nlp.excess(at) > 1).any()
        settled = found.status is NlpStatus.OPTIMAL
        status = NlpStatus.INFEASIBLE if missed and settled else NlpStatus.FAILED
        return NlpSolution(
            status, x, found.objective, at.rows, found.multipliers / self._sizes, found.message
        )
