"""A program restated with its binding rows priced into the objective.

That changes no solution. But a profit is a small difference of large flows of money, and
SLSQP's line search would otherwise reject good steps for what they do to a recycle's balance
or a purity (the Maratos effect). On HDA it takes a fifth of the evaluations.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from flowsynth.nlp.kkt import nonnegative_fit
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.solvers.progress import Progress
from flowsynth.numerics.compiled import Array


class Lagrangian:
    """Priced at the point last reached. Its variables are the steps, then a slack for each
    priced inequality: only as an equality can a row join the objective and change nothing."""

    def __init__(self, progress: Progress, heaviest: float) -> None:
        self._progress, self._size = progress, len(progress.reached)
        scaled, start = progress.scaled, progress.reached
        is_equality = scaled.nlp.equality
        independent = _independent(progress.gradients(start)[1], np.flatnonzero(is_equality))
        self._multipliers, remaining = _estimate_multipliers(progress, independent)
        # SLSQP starts from a unit Hessian, which took the fewest passes at a slope near 2.
        self.weight = 1 / float(np.clip(remaining / 2, 1 / heaviest, 1.0))
        slacked = np.flatnonzero(~is_equality & (self._multipliers > 0))
        self.equalities = np.r_[independent, slacked]
        self.inequalities = np.flatnonzero(~is_equality & (self._multipliers == 0))
        self._by_slack = np.eye(len(is_equality))[:, slacked]
        self.start = np.r_[start, np.maximum(0.0, -progress.values(start)[1][slacked])]
        self.lower = np.r_[scaled.lower, np.zeros(len(slacked))]
        self.upper = np.r_[scaled.upper, np.full(len(slacked), np.inf)]

    def step(self, point: Array) -> Array:
        return point[: self._size]

    def rows(self, point: Array) -> Array:
        return self._progress.values(self.step(point))[1] + self._by_slack @ point[self._size :]

    def jacobian(self, point: Array) -> Array:
        return np.hstack([self._progress.gradients(self.step(point))[1], self._by_slack])

    def value(self, point: Array) -> float:
        objective = self._progress.values(self.step(point))[0]
        return self.weight * float(objective + self._multipliers @ self.rows(point))

    def gradient(self, point: Array) -> Array:
        gradient = self._multipliers @ self.jacobian(point)
        gradient[: self._size] += self._progress.gradients(self.step(point))[0]
        return self.weight * gradient


def _estimate_multipliers(progress: Progress, equalities: NDArray[np.intp]) -> tuple[Array, float]:
    """The multipliers that best balance the objective's slope, and the slope that remains."""
    scaled, start = progress.scaled, progress.reached
    gradient, jacobian = progress.gradients(start)
    multipliers = np.zeros(len(jacobian))
    free = np.minimum(start - scaled.lower, scaled.upper - start) > OPTIONS.active
    near = np.flatnonzero(
        ~scaled.nlp.equality & (progress.values(start)[1] > -OPTIONS.nearly_binding)
    )
    normals = np.vstack([jacobian[near], jacobian[equalities], -jacobian[equalities]])[:, free]
    if not normals.size:
        return multipliers, 1.0
    damped = np.hstack([normals, OPTIONS.ridge * np.eye(len(normals))])
    weights = nonnegative_fit(damped, np.r_[-gradient[free], np.zeros(len(normals))])
    if weights.max() > OPTIONS.wild_multiplier:
        return multipliers, 1.0
    of_near, upward, downward = np.split(weights, [len(near), len(near) + len(equalities)])
    multipliers[near] = np.where(of_near > OPTIONS.negligible, of_near, 0.0)
    multipliers[equalities] = upward - downward
    return multipliers, float(np.abs(gradient[free] + weights @ normals).max())


def _independent(jacobian: Array, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Leaves out equalities that repeat others or read 0 == 0: they make SLSQP's QP singular."""
    if not len(rows):
        return rows
    triangle, order = qr(jacobian[rows].T, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > 1e-9).sum())
    return np.sort(rows[order[:rank]])
