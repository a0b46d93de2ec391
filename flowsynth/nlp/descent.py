"""A local search from one start: a solver is rescaled and restarted until its answer checks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.optimality import Verdict, judge, project
from flowsynth.nlp.program import Nlp
from flowsynth.nlp.scaling import Point, Scaled
from flowsynth.nlp.slsqp import Run, run_slsqp
from flowsynth.numerics.compiled import Array

STATIONARY = 2e-6
# Accepted once a fresh run gains nothing. The objective is then right to about its square.
NEARLY_STATIONARY = 3e-4
NEARLY_FEASIBLE = 1e-3
POLISHED = 1e-12
STANDSTILL = 1e-7  # of a variable's size
NEARBY = 1e-3  # likewise

Solver = Callable[[Scaled, float], Run]


@dataclass(frozen=True)
class Descent:
    verdict: Verdict
    optimal: bool
    error: str = ""


def descend(
    nlp: Nlp, start: Array, deadline: float, solver: Solver = run_slsqp, rounds: int = 6
) -> Descent:
    """Raises EvaluationError if the model has no value at the start."""
    best = judge(nlp, Point.at(nlp, start))
    first_steepness, radius, error = best.point.steepness, np.inf, ""
    for runs in range(rounds):
        # Beside a large fixed cost any slope looks small, so the solver gets one run regardless.
        tried = runs > 0 or best.residual <= STATIONARY * first_steepness
        if tried and best.feasible and best.stationary(STATIONARY):
            return Descent(best, True)
        if nlp.must_stop(deadline) or not best.point.sizes.any():
            break
        run = solver(Scaled(nlp, best.point, radius), deadline)
        error = run.error or error
        reached = _settle(nlp, run.x) or best
        gained = _gains(reached, best)
        if gained or _rank(reached) <= _rank(best):
            best = reached
        if gained:
            radius *= 2
        elif best.feasible and _flat(nlp, best):
            return Descent(best, True)
        elif radius < 0.1:
            break
        else:
            # The solver leapt to where the model has no value, or got lost: hold it closer.
            radius = 0.5 if np.isinf(radius) else radius / 8
    return Descent(best, best.feasible and best.stationary(NEARLY_STATIONARY), error)


def _settle(nlp: Nlp, x: Array) -> Verdict | None:
    """Judges a solver's answer, after mending what little it may be off its constraints."""
    try:
        verdict = judge(nlp, Point.at(nlp, x))
        for _ in range(3):
            if not POLISHED < verdict.violation <= NEARLY_FEASIBLE:
                break
            mended = judge(nlp, project(nlp, verdict.point))
            if mended.violation >= verdict.violation:
                break
            verdict = mended
    except EvaluationError:
        return None
    return verdict


def _rank(verdict: Verdict) -> tuple[float, float]:
    return (0.0, verdict.point.objective) if verdict.feasible else (verdict.violation, 0.0)


def _gains(new: Verdict, old: Verdict) -> bool:
    if not old.feasible:
        return new.feasible or new.violation < 0.9 * old.violation
    moved = (np.abs(new.point.x - old.point.x) > STANDSTILL * old.point.sizes).any()
    gain = old.point.objective - new.point.objective
    return bool(new.feasible and moved and gain > 1e-9 * abs(old.point.objective))


def _flat(nlp: Nlp, verdict: Verdict) -> bool:
    """A free minimum of value 0 has no scale of its own, so it is held against a slope nearby."""
    if verdict.stationary(NEARLY_STATIONARY):
        return True
    point = verdict.point
    step = np.copysign(NEARBY * point.sizes, -point.gradient)
    try:
        nearby = Point.at(nlp, point.x + step)
    except EvaluationError:
        return False
    return verdict.residual <= STANDSTILL / NEARBY * nearby.steepness
