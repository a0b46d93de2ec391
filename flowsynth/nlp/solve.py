"""Solves a program by SLSQP, then through the least violation, other starts and Ipopt."""

import time
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.descent import Descent, descend
from flowsynth.nlp.elastic import LeastViolation, least_violation
from flowsynth.nlp.ipopt import run_ipopt
from flowsynth.nlp.optimality import violations
from flowsynth.nlp.program import Effort, Failure, Nlp, NlpSolution
from flowsynth.nlp.scaling import Point
from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus

CLEARLY_BROKEN = 1e-6  # of a row's size
# One start can end on a plateau or in a pocket, so "infeasible" takes several that agree.
WITNESSES = 3
UNBOUNDED = 1e15
SAME = 1e-5  # relative
# How far apart local optima may lie: a share of the objective, or of its steepest slope, since a
# profit near zero says nothing of the sums at stake.
CLOSE = 0.03
CLOSE_BY_SLOPE = 0.01
_MESSAGES = {
    Failure.NO_FEASIBLE_POINT: "neither SLSQP nor Ipopt reached a feasible point",
    Failure.UNBOUNDED: "the objective improves without limit: bound the variables",
    Failure.OUT_OF_TIME: "the time limit was reached",
}
_USUAL_EFFORT = Effort()


def solve_nlp(nlp: Nlp, deadline: float, effort: Effort = _USUAL_EFFORT) -> NlpSolution:
    attempts = _Attempts(nlp, deadline, effort)
    for start in islice(chain([nlp.start], nlp.restarts()), effort.tries + effort.restarts):
        try:
            attempts.make(start)
        except EvaluationError as error:
            attempts.error = str(error)
        except _FamiliarError:
            attempts.designs.append(attempts.designs[0])
        if attempts.enough or nlp.must_stop(deadline):
            break
    return attempts.conclude()


class _FamiliarError(Exception):
    """A further try is closing in on the first optimum."""


class _Attempts:
    def __init__(self, nlp: Nlp, deadline: float, effort: Effort) -> None:
        self.nlp, self.deadline, self.effort = nlp, deadline, effort
        self.designs: list[Descent] = []
        self.misses: list[LeastViolation] = []
        self.unsettled: list[Point] = []
        self.error = ""
        self._moved = False

    @property
    def enough(self) -> bool:
        if (self.nlp.lower == self.nlp.upper).all() or len(self.designs) > self.effort.tries:
            return True
        if self.designs:
            # A start that is already stationary may be a maximum, as symmetric starts often are.
            best = self._best()
            tried = len(self.designs) == self.effort.tries
            tried = tried or self._is_hopeless(best.verdict.point)
            return (tried and best.optimal and self._moved) or self._is_confirmed()
        return len(self.misses) >= WITNESSES

    def _is_confirmed(self) -> bool:
        """Two searches that stall at the same objective have found a kink: more will not help."""
        best = self._best()
        level = best.verdict.point.objective
        alike = [
            d for d in self.designs if abs(d.verdict.point.objective - level) <= SAME * abs(level)
        ]
        return not best.optimal and len(alike) > 1 and len(self.designs) >= self.effort.tries

    def _is_hopeless(self, point: Point) -> bool:
        rival = self.effort.rival
        return point.objective > rival + max(CLOSE * abs(rival), CLOSE_BY_SLOPE * point.steepness)

    def make(self, start: Array) -> None:
        found = self._descend(start, rounds=1)
        if not found.verdict.feasible and found.verdict.violation < 1e-2:
            found = self._descend(found.verdict.point.x, rounds=2)
        if not found.verdict.feasible:
            nearest = self._restore(found.verdict.point)
            if self._breach(nearest.point) > CLEARLY_BROKEN:
                if nearest.settled:
                    self.misses.append(nearest)
                else:
                    self.unsettled.append(nearest.point)
                return
            found = self._descend(nearest.point.x)
        elif not (found.optimal and found.verdict.stationary(1e-5)):
            found = self._descend(found.verdict.point.x)
        if found.verdict.feasible:
            self.designs.append(found)
            self._moved = not np.allclose(found.verdict.point.x, start, rtol=1e-9, atol=1e-12)
        else:
            self.unsettled.append(found.verdict.point)

    def _descend(self, start: Array, rounds: int = 6) -> Descent:
        nlp = self.nlp
        if self.effort.familiar and self.designs and self.designs[0].optimal and self._moved:
            nlp = replace(nlp, slopes=self._slopes_unless_familiar)
        found = descend(nlp, start, self.deadline, rounds=rounds)
        self.error = found.error or self.error
        return found

    def _slopes_unless_familiar(self, x: Array) -> tuple[Array, Array]:
        known = self.designs[0].verdict.point
        if (np.abs(x - known.x) <= self.effort.familiar * known.sizes).all():
            raise _FamiliarError
        return self.nlp.slopes(x)

    def _restore(self, point: Point) -> LeastViolation:
        everything = np.ones(len(point.rows), dtype=bool)
        if self.nlp.hard is not None and self.nlp.hard.any():
            nearest = least_violation(self.nlp, point, ~self.nlp.hard, self.deadline)
            if violations(self.nlp, nearest.point)[self.nlp.hard].max() <= CLEARLY_BROKEN:
                return nearest
            point = least_violation(self.nlp, point, everything, self.deadline).point
            return least_violation(self.nlp, point, ~self.nlp.hard, self.deadline)
        return least_violation(self.nlp, point, everything, self.deadline)

    def _breach(self, point: Point) -> float:
        return float(violations(self.nlp, point).max(initial=0.0))

    def conclude(self) -> NlpSolution:
        is_settled = self.designs and (self._best().optimal or self._is_confirmed())
        if not is_settled and not self._ruled_out():
            self._try_ipopt()
        if self.designs:
            best = self._best()
            point = best.verdict.point
            if np.abs(point.x).max(initial=0.0) > UNBOUNDED:
                return self._failure(Failure.UNBOUNDED)
            status = NlpStatus.OPTIMAL if best.optimal else NlpStatus.FEASIBLE
            return _solution(status, point, best.verdict.multipliers)
        if self._ruled_out():
            nearest = min(self.misses, key=lambda miss: self._breach(miss.point))
            return _solution(NlpStatus.INFEASIBLE, nearest.point, nearest.multipliers)
        if time.monotonic() > self.deadline:
            return self._failure(Failure.OUT_OF_TIME)
        return self._failure(Failure.NO_VALUE if self.error else Failure.NO_FEASIBLE_POINT)

    def _ruled_out(self) -> bool:
        return not self.designs and len(self.misses) > len(self.unsettled) / 2

    def _best(self) -> Descent:
        """The lowest design, but a stationary one where they differ only by round-off."""

        def merit(found: Descent) -> float:
            objective = found.verdict.point.objective
            return objective - found.optimal * 1e-7 * abs(objective)

        return min(self.designs, key=merit)

    def _try_ipopt(self) -> None:
        points = [self._best().verdict.point] if self.designs else self.unsettled
        if not points or self.nlp.must_stop(self.deadline):
            return
        self.effort = replace(self.effort, familiar=0.0)
        try:
            start = min(points, key=self._breach).x
            found = descend(self.nlp, start, self.deadline, run_ipopt, rounds=1)
            # An interior point stops short of its bounds; SLSQP finishes from there.
            found = self._descend(found.verdict.point.x, rounds=2)
        except EvaluationError as error:
            self.error = str(error)
        else:
            if found.verdict.feasible:
                self.designs.append(found)

    def _failure(self, why: Failure) -> NlpSolution:
        zeros = np.zeros(len(self.nlp.equality))
        found = NlpSolution(NlpStatus.FAILED, self.nlp.start, np.nan, zeros, zeros)
        if self.unsettled:
            found = _solution(NlpStatus.FAILED, min(self.unsettled, key=self._breach), zeros)
        return replace(found, message=_MESSAGES.get(why, self.error), failure=why)


def _solution(status: NlpStatus, point: Point, multipliers: Array) -> NlpSolution:
    return NlpSolution(status, point.x, point.objective, point.rows, multipliers)
