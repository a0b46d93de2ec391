"""Feasibility, stationarity and multipliers, worked out without trusting any solver."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear, nnls

from flowsynth.nlp.program import Nlp
from flowsynth.nlp.scaling import Point
from flowsynth.numerics.compiled import Array

FEASIBLE = 1e-8  # of a row's size
ROUND_OFF = 1e-12  # absolute
ACTIVE = 1e-6  # of a row's or a variable's size


@dataclass(frozen=True)
class Verdict:
    point: Point
    violation: float  # the largest, scaled
    multipliers: Array
    residual: float  # the Lagrangian's steepest scaled slope, in the objective's units

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBLE

    def stationary(self, tolerance: float) -> bool:
        return self.residual <= tolerance * max(self.point.steepness, abs(self.point.objective))


def violations(nlp: Nlp, point: Point) -> Array:
    """By how much each row is broken, scaled."""
    excess = np.where(nlp.equality, np.abs(point.rows), point.rows)
    return np.where(excess > ROUND_OFF, excess / point.row_sizes, 0.0)


def judge(nlp: Nlp, point: Point) -> Verdict:
    """Finds the multipliers of the right signs that come nearest to stationarity."""
    violation = float(violations(nlp, point).max(initial=0.0))
    multipliers = np.zeros(len(point.rows))
    steepness = point.steepness
    if not steepness:
        return Verdict(point, violation, multipliers, 0.0)
    active = np.flatnonzero(nlp.equality | (point.rows >= -ACTIVE * point.row_sizes))
    both_ways = np.flatnonzero(nlp.equality)
    identity, jacobian = np.eye(len(point.x)), point.scaled_jacobian
    normals = np.vstack(
        [
            jacobian[active],
            -jacobian[both_ways],
            identity[nlp.upper - point.x <= ACTIVE * point.sizes],
            -identity[point.x - nlp.lower <= ACTIVE * point.sizes],
        ]
    )
    remainder = point.gradient * point.sizes / steepness
    if len(normals):
        weights = nonnegative_fit(normals, -remainder)
        remainder = remainder + weights @ normals
        multipliers[active] = weights[: len(active)]
        multipliers[both_ways] -= weights[len(active) : len(active) + len(both_ways)]
    residual = float(np.abs(remainder).max()) * steepness
    return Verdict(point, violation, multipliers * steepness / point.row_sizes, residual)


def nonnegative_fit(normals: Array, target: Array) -> Array:
    """The weights, none negative, with which the rows of `normals` come nearest to `target`."""
    try:
        return nnls(normals.T, target, maxiter=100 * len(normals))[0]
    except RuntimeError:  # out of iterations: it can cycle on dependent rows
        return lsq_linear(normals.T, target, bounds=(0.0, np.inf)).x


def project(nlp: Nlp, point: Point) -> Point:
    """One least-change Newton step onto the broken and active rows."""
    rows = nlp.equality | (point.rows > -FEASIBLE * point.row_sizes)
    inside = np.minimum(nlp.upper - point.x, point.x - nlp.lower) > FEASIBLE * point.sizes
    matrix = point.scaled_jacobian[rows] * inside
    step = np.linalg.lstsq(matrix, -(point.rows / point.row_sizes)[rows], rcond=1e-10)[0]
    return Point.at(nlp, point.x + step * point.sizes)
