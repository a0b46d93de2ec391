"""Ipopt with exact sparse Hessians, on a program and on the search for its least violation."""

from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np

from flowsynth.nlp.ipopt_solver import IpoptSolver
from flowsynth.nlp.program import NlpSolution
from flowsynth.nlp.symbolic import SymbolicNlp
from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus

_OPTIONS = {
    "ipopt.mu_strategy": "adaptive",
    "ipopt.bound_push": 0.1,  # concave costs have a cusp at their bound
    "ipopt.bound_frac": 0.1,
    "ipopt.constr_viol_tol": 1e-7,
    "ipopt.acceptable_iter": 5,
    "ipopt.acceptable_constr_viol_tol": 1e-6,
    "ipopt.diverging_iterates_tol": 1e15,
}
_STEEPNESS = 100.0  # of the objective as Ipopt sees it
_PENALTY = 1e3  # a slope, in objectives per size of its variable
_AT_BOUND = 1e-6
_CLEAR_MISS = 1e-7
_ROOM = 1e-9  # given to each inequality, so that there is an interior


class UnboundedError(Exception):
    """The objective falls without limit."""


class Ipopt:
    """Built for one program, and run from any number of starts."""

    def __init__(self, nlp: SymbolicNlp, deadline: float) -> None:
        self.nlp, self._deadline = nlp, deadline

    @cached_property
    def _solver(self) -> IpoptSolver:
        nlp = self.nlp
        # In a small program a fresh run, scaled anew, does better than a longer one.
        options = _OPTIONS | {"ipopt.max_iter": 150 if len(nlp.lower) < 300 else 300}
        program = nlp.x, nlp.objective, nlp.rows
        return IpoptSolver(program, (nlp.lower, nlp.upper), nlp.equality, options)

    def descend(self, start: Array) -> NlpSolution:
        """One run, judged by `SymbolicNlp.judge`. Raises UnboundedError."""
        nlp = self.nlp
        start = np.clip(start, nlp.lower, nlp.upper)
        margin = 0.1 * nlp.sizes(start)
        steepness = nlp.slopes(np.clip(start, nlp.lower + margin, nlp.upper - margin)).steepness
        weight = _STEEPNESS / steepness if steepness else 1.0
        found = self._solver.run(start, self._deadline, weight, _ROOM)
        answer = nlp.judge(found.x, found.multipliers / weight)
        if found.word == "Diverging_Iterates" and answer.objective * weight < -1e12:
            at = nlp.slopes(found.x)
            # So far out, rows hold only relative to their size.
            if (nlp.misses(at.rows) <= 1e-9 * at.row_sizes).all():
                raise UnboundedError
        return replace(answer, message=f"Ipopt ended with {found.word.replace('_', ' ').lower()}")

    def polish(self, found: NlpSolution) -> NlpSolution:
        """Another run from a feasible point, without the penalties that are not being paid.

        Ipopt scales the objective by its steepest slope, and so loses sight of the other costs.
        """
        nlp = self.nlp
        at = nlp.slopes(found.x)
        ends, sizes = np.where(at.residual > 0, nlp.lower, nlp.upper), nlp.sizes(found.x)
        unpaid = np.abs(found.x - ends) <= _AT_BOUND * sizes
        unpaid &= np.abs(at.residual) * sizes > _PENALTY * abs(found.objective)
        start = np.where(unpaid, ends, found.x)
        if not unpaid.any() or not np.isfinite(nlp.slopes(start).residual).all():
            return self.descend(found.x)
        lower, upper = (np.where(unpaid, ends, own) for own in (nlp.lower, nlp.upper))
        held = Ipopt(replace(nlp, lower=lower, upper=upper), self._deadline).descend(start)
        return nlp.judge(held.x, held.multipliers)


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
