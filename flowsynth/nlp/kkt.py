"""The Karush-Kuhn-Tucker conditions, checked from values and gradients alone."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear, nnls
from scipy.sparse import issparse

from flowsynth.errors import EvaluationError
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.scaling import Point
from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus


@dataclass(frozen=True)
class NlpSolution:
    """A checked point. The Lagrangian is f + multipliers . g.

    If `infeasible`, it has the least violation, and the multipliers are those of that problem.
    """

    status: NlpStatus
    point: Point
    multipliers: Array
    violation: float  # the largest, of its row's size
    # To first order, what one variable and one row could still gain, in the objective's units
    dual_error: float
    complementarity: float
    scale: float  # of the objective

    @property
    def is_design(self) -> bool:
        return self.status in (NlpStatus.OPTIMAL, NlpStatus.FEASIBLE)

    def beats(self, other: "NlpSolution") -> bool:
        """Designs compare by objective, and other points by violation."""
        if self.is_design and other.is_design:
            # Round-off alone does not displace a stationary point, nor keep one out.
            is_optimal = [each.status is NlpStatus.OPTIMAL for each in (self, other)]
            margin = OPTIONS.stationarity * other.scale * (is_optimal[0] - is_optimal[1])
            return self.point.objective < other.point.objective + margin
        return self.is_design or (not other.is_design and self.violation < other.violation)


def check(point: Point, multipliers: Array | None = None) -> NlpSolution:
    """Optimal, feasible or else failed. Multipliers that no solver gave are estimated."""
    if multipliers is None:
        multipliers = _estimate_multipliers(point)
    residual = point.gradient + multipliers @ point.jacobian
    dual_error = (np.abs(residual) * np.minimum(point.room(residual), point.sizes)).max(initial=0)
    by_row = np.maximum(-multipliers * point.rows, -multipliers * point.row_sizes)
    complementarity = by_row[~point.nlp.equality].max(initial=0.0)
    # A profit near zero says nothing of the sums at stake, and an unpaid penalty is not one.
    at_stake = np.abs(point.gradient) * np.minimum(np.abs(point.x), point.sizes)
    # Where all is at 0, what the gentlest slope makes of round-off is no gain.
    gentlest = min(filter(None, np.abs(point.gradient * point.sizes).tolist()), default=0.0)
    scale = max(abs(point.objective), at_stake.max(initial=0.0), OPTIONS.negligible * gentlest)
    status = NlpStatus.FAILED
    if is_feasible(point):
        is_stationary = max(dual_error, complementarity) <= OPTIONS.stationarity * scale
        status = NlpStatus.OPTIMAL if is_stationary else NlpStatus.FEASIBLE
    violation = violations(point).max(initial=0.0)
    return NlpSolution(status, point, multipliers, violation, dual_error, complementarity, scale)


def is_acceptable(found: NlpSolution) -> bool:
    """The looser test, for a design that a fresh run of a solver could not improve."""
    if found.dual_error <= OPTIONS.acceptable_stationarity * found.scale:
        return found.complementarity <= OPTIONS.stationarity * found.scale
    # A minimum of 0 has no scale of its own, so it is held against the gentlest slope nearby.
    point = found.point
    inwards = np.where(point.x < point.nlp.upper - 1e-3 * point.sizes, 1e-3, -1e-3)
    try:
        nearby = Point.at(point.nlp, point.x + inwards * point.sizes)
    except EvaluationError:
        return False
    slopes = np.abs(nearby.gradient * nearby.sizes)
    gentlest = slopes[slopes > 0].min(initial=nearby.steepness)
    return max(found.dual_error, found.complementarity) <= 1e-4 * gentlest


def violations(point: Point) -> Array:
    """By how much each row is broken beyond round-off, of its size."""
    excess = np.where(point.nlp.equality, np.abs(point.rows), point.rows)
    return np.where(excess > 1e-12, excess / point.row_sizes, 0.0)


def is_feasible(point: Point) -> bool:
    if point.nlp.expressions is None:
        return bool((violations(point) <= OPTIONS.feasibility).all())
    tolerances = OPTIONS.algebraic_feasibility / np.clip(point.row_sizes, 1.0, 1e8)
    return bool((violations(point) <= tolerances).all())


def _estimate_multipliers(point: Point) -> Array:
    """Those of the right signs that come nearest to stationarity."""
    nlp, multipliers = point.nlp, np.zeros(len(point.rows))
    if not point.steepness or issparse(point.jacobian):
        return multipliers
    active = np.flatnonzero(nlp.equality | (point.rows >= -OPTIONS.active * point.row_sizes))
    both_ways = np.flatnonzero(nlp.equality)
    if not len(active):
        return multipliers
    identity, jacobian = np.eye(len(point.x)), point.scaled_jacobian
    at_upper = identity[nlp.upper - point.x <= OPTIONS.active * point.sizes]
    at_lower = identity[point.x - nlp.lower <= OPTIONS.active * point.sizes]
    normals = np.vstack([jacobian[active], -jacobian[both_ways], at_upper, -at_lower])
    weights = nonnegative_fit(normals, -point.gradient * point.sizes / point.steepness)
    multipliers[active] = weights[: len(active)]
    multipliers[both_ways] -= weights[len(active) : len(active) + len(both_ways)]
    return multipliers * point.steepness / point.row_sizes


def nonnegative_fit(normals: Array, target: Array) -> Array:
    """The weights, none negative, with which the rows of `normals` come nearest to `target`."""
    try:
        return nnls(normals.T, target, maxiter=100 * len(normals))[0]
    except RuntimeError:  # out of iterations: it can cycle on dependent rows
        return lsq_linear(normals.T, target, bounds=(0.0, np.inf)).x


def project(point: Point) -> Point:
    """Least-change Newton steps onto the broken and active rows, if they are near."""
    for _ in range(3):
        violation = violations(point).max(initial=0.0)
        if not 1e-12 < violation <= OPTIONS.projection_reach:
            break
        nlp, margin = point.nlp, OPTIONS.feasibility
        rows = nlp.equality | (point.rows > -margin * point.row_sizes)
        inside = np.minimum(nlp.upper - point.x, point.x - nlp.lower) > margin * point.sizes
        matrix = point.scaled_jacobian[rows] * inside
        step = np.linalg.lstsq(matrix, -(point.rows / point.row_sizes)[rows], rcond=1e-10)[0]
        moved = Point.at(nlp, point.x + step * point.sizes)
        if violations(moved).max() >= violation:
            break
        point = moved
    return point
