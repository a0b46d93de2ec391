"""Solves a symbolic program: by SLSQP if it is small, else by Ipopt, from several starts."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.descent import descend
from flowsynth.nlp.program import NlpSolution
from flowsynth.nlp.solve import solve_nlp
from flowsynth.nlp.symbolic import SymbolicNlp
from flowsynth.nlp.symbolic_ipopt import Ipopt, LeastViolation, UnboundedError
from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus

_SMALL = 8  # variables
_SMALL_STARTS = 5
_DENSE_FALLBACK = 60  # variables
_CLOSE = 0.02  # to the rival: a local optimum this good earns further starts
_DESIGNS = (NlpStatus.OPTIMAL, NlpStatus.FEASIBLE)


def solve_symbolic(
    nlp: SymbolicNlp,
    starts: Iterable[Array],
    deadline: float,
    *,
    convex: bool,
    impossible: bool = False,
    rival: float = math.inf,
) -> NlpSolution:
    """The best local optimum from `starts` and, unless `convex`, from some points more.

    `impossible` says that the rows are known not to hold. `rival` is the objective to beat.
    """
    if not len(nlp.lower):
        return _evaluate(nlp)
    given = list(starts)
    points = chain(given, _scattered(nlp, given[-1]))
    if len(nlp.lower) <= _SMALL and not impossible:
        found = _solve_small(nlp, list(islice(points, _SMALL_STARTS + 3)), convex, deadline)
        if found.status is not NlpStatus.FAILED or "without limit" in found.message:
            return found
        points = chain(given, _scattered(nlp, given[-1]))
    try:
        found = _solve_large(nlp, points, convex, impossible, rival, deadline)
    except UnboundedError:
        return _failure(nlp, "the objective improves without limit: bound the variables")
    if found.status is NlpStatus.FAILED and _SMALL < len(nlp.lower) <= _DENSE_FALLBACK:
        return solve_nlp(nlp.dense(found.x), deadline)
    return found


def _evaluate(nlp: SymbolicNlp) -> NlpSolution:
    """With nothing to vary, the rows that are left are those that do not hold."""
    found = nlp.judge(nlp.lower, np.zeros(len(nlp.equality)))
    if found.status is not NlpStatus.FAILED:
        return found
    signs = np.where(nlp.equality, np.sign(found.rows), found.rows > 0)
    return replace(found, status=NlpStatus.INFEASIBLE, multipliers=signs)


def _scattered(nlp: SymbolicNlp, centre: Array) -> Iterator[Array]:
    """Points spread over the bounds, the same every time, the middle first."""
    reach = 10 * np.maximum(np.abs(centre), 1.0)
    wide = nlp.upper - nlp.lower > 1e4 * reach
    lower = np.where(wide, np.maximum(nlp.lower, np.minimum(centre, nlp.upper) - reach), nlp.lower)
    upper = np.where(wide, np.minimum(nlp.upper, np.maximum(centre, nlp.lower) + reach), nlp.upper)
    if not np.allclose((lower + upper) / 2, centre):
        yield (lower + upper) / 2
    generator = np.random.default_rng(0)
    while True:
        shares = generator.random(len(centre))
        yield lower + shares * (upper - lower)
        yield upper - shares * (upper - lower)


def _solve_small(
    nlp: SymbolicNlp, starts: list[Array], convex: bool, deadline: float
) -> NlpSolution:
    dense = replace(nlp.dense(starts[0]), restarts=lambda: starts[1:])
    best = solve_nlp(dense, deadline)
    if convex or best.status is NlpStatus.FAILED:
        return best
    for start in starts[1:_SMALL_STARTS] if best.status in _DESIGNS else starts[3:]:
        try:
            verdict = descend(dense, start, deadline, rounds=1).verdict
        except EvaluationError:
            continue
        if verdict.feasible and verdict.point.objective < _to_beat(best):
            best = _better(best, solve_nlp(replace(dense, start=verdict.point.x), deadline))
    return best


def _solve_large(
    nlp: SymbolicNlp,
    starts: Iterator[Array],
    convex: bool,
    impossible: bool,
    rival: float,
    deadline: float,
) -> NlpSolution:
    ipopt, best = Ipopt(nlp, deadline), _failure(nlp, "the time limit was reached")
    least_violation = None
    misses = 0
    for attempt, start in enumerate(islice(starts, 4), start=1):
        if time.monotonic() > deadline:
            break
        found = replace(best, x=start) if impossible else ipopt.descend(start)
        if found.status not in _DESIGNS and best.status not in _DESIGNS:
            origin = found.x if np.isfinite(found.rows).all() else start
            least_violation = least_violation or LeastViolation(nlp, origin, deadline)
            nearest = least_violation.descend(origin)
            if nearest.status is NlpStatus.INFEASIBLE:
                found, misses = nearest, misses + 1
            elif nearest.status is NlpStatus.FEASIBLE:
                found = _better(nlp.judge(nearest.x, 0 * nearest.rows), ipopt.descend(nearest.x))
        if found.status is NlpStatus.FEASIBLE:
            found = _better(found, ipopt.descend(found.x))  # now scaled where it matters
        best = _better(best, found)
        if best.status is NlpStatus.INFEASIBLE:
            settled = convex or impossible or misses > 1
        else:
            promising = not convex and best.objective <= rival + _CLOSE * abs(rival)
            settled = best.status in _DESIGNS and (attempt > 1 or not promising)
        if settled:
            break
    return replace(best, message="") if best.status in _DESIGNS else best


def _to_beat(solution: NlpSolution) -> float:
    """Round-off alone does not displace a stationary point."""
    if solution.status not in _DESIGNS:
        return math.inf
    margin = 1e-7 if solution.status is NlpStatus.OPTIMAL else -1e-7
    return solution.objective - margin * abs(solution.objective)


def _better(old: NlpSolution, new: NlpSolution) -> NlpSolution:
    if new.status in _DESIGNS:
        return new if new.objective < _to_beat(old) else old
    return new if old.status is NlpStatus.FAILED else old


def _failure(nlp: SymbolicNlp, message: str) -> NlpSolution:
    zeros = np.zeros(len(nlp.equality))
    start = np.clip(0.0, nlp.lower, nlp.upper)
    return NlpSolution(NlpStatus.FAILED, start, math.nan, zeros, zeros, message)
