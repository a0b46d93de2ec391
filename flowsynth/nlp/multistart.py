"""Solves a program from one start after another, until their answers are enough."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.kkt import NlpSolution
from flowsynth.nlp.local import LocalSearch
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.problem import Budget, Matrix, Nlp, NlpError, StalledError, UnboundedError
from flowsynth.nlp.unboundedness import falls_without_limit
from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus


@dataclass(frozen=True)
class Multistart:
    """When the starts made are enough."""

    optima: int = 1  # local optima to compare,
    repeats: float = math.inf  # unless this many of them agree on the best,
    cutoff: float = math.inf  # or the best is no lower than this
    margin: float = 0.0  # plus this share of its scale
    # One start can end on a plateau or in a pocket, so "infeasible" takes several that agree.
    misses: int = 3
    starts: int = OPTIONS.starts  # at most, whatever they give
    # A start that is already stationary may be a maximum, as symmetric starts often are, and a
    # design that is not stationary may have stalled. Either then gets one more start.
    confirm: bool = True
    expect_infeasible: bool = False  # then restoration comes first, as it does after a miss
    same_basin: float = 0.0  # a start is given up this near an earlier optimum, in sizes


ONE_START = Multistart(starts=1)


def solve_nlp(nlp: Nlp, starts: Iterable[Array], budget: Budget, rule: Multistart) -> NlpSolution:
    """An optimal, feasible or infeasible solution. Raises NlpError for want of one."""
    trials = _Trials(nlp, budget, rule)
    # A value that overflows is caught as one that is not finite.
    with np.errstate(over="ignore", invalid="ignore"):
        for start in islice(starts, rule.starts):
            trials.make(start)
            if trials.are_enough() or budget.is_spent:
                break
        return trials.conclude()


class _SameBasinError(Exception):
    """A further start is closing in on the best optimum."""


class _Trials:
    def __init__(self, nlp: Nlp, budget: Budget, rule: Multistart) -> None:
        self._nlp, self._budget, self._rule = nlp, budget, rule
        watched = replace(nlp, gradients=self._gradients) if rule.same_basin else nlp
        self._search = LocalSearch(watched, budget)
        self._designs: list[NlpSolution] = []
        self._misses: list[NlpSolution] = []
        self._stalls = 0
        self._error = ""
        self._is_sure = False  # that the best design is a local minimum

    def make(self, start: Array) -> None:
        is_doubtful = self._rule.expect_infeasible or bool(self._misses and not self._designs)
        try:
            found = self._search.solve(start, is_doubtful)
        except EvaluationError as error:
            self._error = str(error)
        except _SameBasinError:
            self._designs.append(_best(self._designs))
        else:
            if found.is_design:
                self._designs.append(found)
                has_moved = not np.allclose(found.point.x, start, rtol=1e-9, atol=1e-12)
                self._is_sure = has_moved and _best(self._designs).status is NlpStatus.OPTIMAL
            elif found.status is NlpStatus.INFEASIBLE:
                self._misses.append(found)
            else:
                self._stalls += 1

    def are_enough(self) -> bool:
        rule, count = self._rule, len(self._designs)
        if (self._nlp.lower == self._nlp.upper).all() or count > rule.optima:
            return True
        if not self._designs:
            return len(self._misses) >= rule.misses
        best = _best(self._designs)
        same = best.point.objective + OPTIONS.same_objective * abs(best.point.objective)
        is_hopeless = same >= rule.cutoff + rule.margin * best.scale
        repeats = sum(each.point.objective <= same for each in self._designs)
        is_done = count == rule.optima or repeats >= rule.repeats or is_hopeless
        return is_done and (self._is_sure or not rule.confirm)

    def conclude(self) -> NlpSolution:
        if self._designs:
            best = _best(self._designs)
            if falls_without_limit(best.point):
                raise UnboundedError
            return best
        if len(self._misses) > self._stalls / 2:
            return _best(self._misses)
        if self._budget.is_spent:
            raise NlpError("the time limit was reached")
        if error := self._error or self._search.complaint:
            raise NlpError(error)
        raise StalledError("no solver reached a feasible point")

    def _gradients(self, x: Array) -> tuple[Array, Matrix]:
        if self._is_sure:
            known = _best(self._designs).point
            if (np.abs(x - known.x) <= self._rule.same_basin * known.sizes).all():
                raise _SameBasinError
        return self._nlp.gradients(x)


def _best(solutions: list[NlpSolution]) -> NlpSolution:
    return reduce(lambda best, each: each if each.beats(best) else best, solutions)
