"""Solves a symbolic program from several starts: by SLSQP if it is small, else by Ipopt."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from itertools import chain

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.descent import descend
from flowsynth.nlp.far_field import falls_without_limit, has_gentle_descent
from flowsynth.nlp.program import Nlp, NlpSolution
from flowsynth.nlp.solve import UNBOUNDED, solve_nlp
from flowsynth.nlp.symbolic import DESIGNS, SymbolicNlp
from flowsynth.nlp.symbolic_ipopt import Ipopt, LeastViolation, UnboundedError
from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus

_SMALL = 8  # variables: SLSQP is quicker than Ipopt, and every start is affordable
_DENSE = 40  # variables: SLSQP is worth trying where Ipopt has failed
_LARGE = 300  # variables: a second start is too dear
_MOST_STARTS = 5
_MOST_EVALUATIONS = 150  # of a first SLSQP run, which would spin for long if it is infeasible
_RERUNS = 3
_NEAR_MISS = 1e-3  # a scaled violation that may only be the solver's inaccuracy
_SAME = 1e-6  # relative: two local optima are the same one


class Outlook(Enum):
    """What is known of a program before it is solved."""

    CONVEX = auto()  # one local answer settles it
    ROUGH = auto()  # any feasible point at which a solver ends will do
    IMPOSSIBLE = auto()  # its rows cannot hold, and only the nearest miss is wanted
    OPEN = auto()


def solve_symbolic(
    nlp: SymbolicNlp,
    starts: Sequence[Array],
    deadline: float,
    outlook: Outlook = Outlook.OPEN,
    rival: float = math.inf,
) -> NlpSolution:
    """The best local optimum from `starts`, and from scattered points where that is worth it:
    in a small program, and in one that beats `rival`. Raises UnboundedError."""
    if not len(nlp.lower):
        return _evaluate(nlp)
    attempts = _Attempts(nlp, deadline, outlook, rival)
    for start in chain(starts, _scattered(nlp, starts[-1])):
        if attempts.enough or time.monotonic() > deadline:
            break
        attempts.make(np.clip(start, nlp.lower, nlp.upper))
    return attempts.conclude()


class _Attempts:
    def __init__(self, nlp: SymbolicNlp, deadline: float, outlook: Outlook, rival: float) -> None:
        self._nlp, self._deadline, self._outlook, self._rival = nlp, deadline, outlook, rival
        self._size = len(nlp.lower)
        self._ipopt = Ipopt(nlp, deadline)
        self._least_violation: LeastViolation | None = None
        self._best = _failure(nlp, "the time limit was reached")
        self._answers: list[NlpSolution] = []

    @cached_property
    def _dense(self) -> Nlp:
        return self._nlp.dense(self._best.x)

    @property
    def enough(self) -> bool:
        best, count = self._best, len(self._answers)
        if count >= _MOST_STARTS or best.status is NlpStatus.FAILED:
            return count >= (_MOST_STARTS if self._size < _LARGE else 2)
        if self._outlook is not Outlook.OPEN:
            return True
        if self._size <= _SMALL:
            return False
        if best.status is NlpStatus.INFEASIBLE:
            return sum(each.status is best.status for each in self._answers) > 1
        if self._size >= _LARGE or best.objective > self._rival - _SAME * abs(best.objective):
            return True
        same = best.objective + _SAME * abs(best.objective)
        return sum(each.status in DESIGNS and each.objective <= same for each in self._answers) > 1

    def make(self, start: Array) -> None:
        found = replace(self._best, status=NlpStatus.FAILED, x=start)
        have_design = self._best.status in DESIGNS
        if self._outlook is Outlook.IMPOSSIBLE:
            found = self._restore(start)
        else:
            if self._size <= _SMALL:
                found = self._by_slsqp(start) or found
            if found.status is NlpStatus.FAILED and not (have_design and self._size <= _SMALL):
                found = self._by_ipopt(start, restore=not have_design)
        self._answers.append(found)
        self._best = self._better(self._best, found)

    def _by_slsqp(self, start: Array) -> NlpSolution | None:
        """None unless it reaches a feasible point."""
        try:
            verdict = descend(_impatient(self._dense), start, self._deadline, rounds=1).verdict
        except EvaluationError:
            return None
        if not verdict.feasible:
            return None
        if np.abs(verdict.point.x).max() > UNBOUNDED and verdict.point.objective < -UNBOUNDED:
            raise UnboundedError
        if verdict.point.objective >= self._to_beat(self._best):
            return self._best
        found = self._by_dense_solvers(verdict.point.x)
        return found if found.status in DESIGNS else None

    def _by_dense_solvers(self, start: Array) -> NlpSolution:
        return self._nlp.confirm(solve_nlp(replace(self._dense, start=start), self._deadline))

    def _by_ipopt(self, start: Array, restore: bool) -> NlpSolution:
        # After one start has shown no way to feasibility, that is looked for first.
        if self._best.status is NlpStatus.INFEASIBLE:
            return self._restore(start)
        found = self._descend(start)
        if found.status is NlpStatus.FAILED and restore:
            found = self._better(
                found, self._restore(found.x if np.isfinite(found.rows).all() else start)
            )
        return found

    def _descend(self, start: Array) -> NlpSolution:
        """Ipopt, run again while it ends at points that are feasible but not stationary."""
        found = self._ipopt.descend(start)
        for _ in range(0 if self._outlook is Outlook.ROUGH else _RERUNS):
            if found.status is not NlpStatus.FEASIBLE or time.monotonic() > self._deadline:
                break
            before, found = found.objective, self._better(found, self._ipopt.polish(found))
            if found.objective >= before - _SAME * abs(before):
                break
        return found

    def _restore(self, start: Array) -> NlpSolution:
        """The nearest miss, or a design from the feasible point that the search for it finds."""
        nlp = self._nlp
        self._least_violation = self._least_violation or LeastViolation(nlp, start, self._deadline)
        nearest = self._least_violation.descend(start)
        if nearest.objective > _NEAR_MISS or self._outlook is Outlook.IMPOSSIBLE:
            return nearest
        reached = self._better(
            nlp.judge(nearest.x, np.zeros(len(nearest.rows))), self._descend(nearest.x)
        )
        miss = nlp.misses(nearest.rows).max(initial=0.0)
        if self._outlook is Outlook.OPEN and self._size > _DENSE and miss < _NEAR_MISS:
            # In a large nonconvex program, so small a miss is as likely the solver's fault.
            nearest = replace(nearest, status=NlpStatus.FAILED, message="it is all but feasible")
        return self._better(reached, nearest)

    def conclude(self) -> NlpSolution:
        best = self._best
        if self._size <= _SMALL:  # SLSQP's answer
            if best.status is NlpStatus.OPTIMAL and has_gentle_descent(self._nlp, best):
                best = replace(best, status=NlpStatus.FEASIBLE)
            if best.status is NlpStatus.FEASIBLE:
                best = self._better(best, self._descend(best.x))
        unsettled = best.status is NlpStatus.FAILED or (
            best.status is NlpStatus.FEASIBLE and self._outlook is not Outlook.ROUGH
        )
        if unsettled and self._size <= _DENSE and time.monotonic() < self._deadline:
            best = self._better(best, self._by_dense_solvers(best.x))
        if best.status in DESIGNS and falls_without_limit(self._nlp, best):
            raise UnboundedError
        return best if best.status is NlpStatus.FAILED else replace(best, message="")

    def _to_beat(self, solution: NlpSolution) -> float:
        """Round-off alone does not displace a stationary point, nor keep one out."""
        if solution.status not in DESIGNS:
            return math.inf
        margin = 0.1 * self._nlp.accuracy(self._nlp.slopes(solution.x))
        return solution.objective + (-margin if solution.status is NlpStatus.OPTIMAL else margin)

    def _better(self, old: NlpSolution, new: NlpSolution) -> NlpSolution:
        if new.status in DESIGNS:
            return new if new.objective < self._to_beat(old) else old
        return new if old.status is NlpStatus.FAILED else old


def _impatient(nlp: Nlp) -> Nlp:
    """The same program, but a run on it ends once it has taken too many evaluations."""
    evaluations = 0

    def values(x: Array) -> tuple[float, Array]:
        nonlocal evaluations
        evaluations += 1
        return nlp.values(x)

    def slopes(x: Array) -> tuple[Array, Array]:
        nonlocal evaluations
        if evaluations > _MOST_EVALUATIONS:
            evaluations = 0
            raise EvaluationError("SLSQP does not converge")
        return nlp.slopes(x)

    return replace(nlp, values=values, slopes=slopes)


def _evaluate(nlp: SymbolicNlp) -> NlpSolution:
    """With nothing to vary, the rows that are left are those that do not hold."""
    found = nlp.judge(nlp.lower, np.zeros(len(nlp.equality)))
    if found.status is not NlpStatus.FAILED:
        return found
    signs = np.where(nlp.equality, np.sign(found.rows), found.rows > 0)
    return replace(found, status=NlpStatus.INFEASIBLE, multipliers=signs)


def _scattered(nlp: SymbolicNlp, centre: Array) -> Iterator[Array]:
    """Points spread over the bounds, the same every time, each followed by its mirror image."""
    reach = 10 * np.maximum(np.abs(centre), 1.0)
    wide = nlp.upper - nlp.lower > 1e4 * reach
    lower = np.where(wide, np.maximum(nlp.lower, np.minimum(centre, nlp.upper) - reach), nlp.lower)
    upper = np.where(wide, np.minimum(nlp.upper, np.maximum(centre, nlp.lower) + reach), nlp.upper)
    if not np.allclose((lower + upper) / 2, centre):
        yield (lower + upper) / 2
    generator = np.random.default_rng(0)
    while True:
        # Concave costs have their minima at the bounds, so most points fall near them.
        shares = generator.beta(0.5, 0.5, len(centre))
        yield lower + shares * (upper - lower)
        yield upper - shares * (upper - lower)


def _failure(nlp: SymbolicNlp, message: str) -> NlpSolution:
    zeros = np.zeros(len(nlp.equality))
    start = np.clip(0.0, nlp.lower, nlp.upper)
    return NlpSolution(NlpStatus.FAILED, start, math.nan, zeros, zeros, message)
