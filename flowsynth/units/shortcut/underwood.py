"""Underwood's minimum reflux, with any number of components between the keys."""

from itertools import pairwise

import numpy as np

from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.numerics.tape import Tape

# Every component is taken to be there, so that each has a root beside it and a slope.
_TRACE = 1e-10


def minimum_reflux(
    tape: Tape, keys: tuple[int, int], alpha: Symbolic, z: Symbolic, to_top: Symbolic, q: Symbolic
) -> Symbolic:
    """L / D, which may be negative. `keys` are the light one, more volatile, and the heavy one.

    `to_top` holds the recoveries; those of components between the keys are found anew.
    """
    return tape.call(_Underwood(*keys), alpha, z + _TRACE, to_top, q)


class _Underwood:
    """At each root of sum(alpha z / (alpha - root)) = 1 - q between the keys,
    sum(alpha z to_top / (alpha - root)) is the same vapour flow."""

    size = 1

    def __init__(self, light: int, heavy: int) -> None:
        self._light, self._heavy = light, heavy

    def evaluate(self, inputs: Array) -> Array:
        alpha, z, to_top = self._point = inputs[:-1].reshape(3, -1).copy()
        low, high = float(alpha[self._heavy]), float(alpha[self._light])
        between = sorted({a for a in alpha.tolist() if low < a < high})
        self._gaps = np.array(
            [
                _gaps(alpha, z, 1 - float(inputs[-1]), *poles)
                for poles in pairwise([low, *between, high])
            ]
        )
        terms = alpha * z / self._gaps
        self._groups = groups = (alpha[:, None] == np.array(between)).astype(float)
        if between:
            to_top[groups.any(axis=1)] = 0
            matrix = np.column_stack([terms @ groups, -np.ones(len(terms))])
            to_top += groups @ np.linalg.solve(matrix, -terms @ to_top)[:-1]
        self._boil_up = terms[0] @ to_top / (z @ to_top)
        return np.array([self._boil_up - 1])

    def jacobian(self) -> Array:
        (alpha, z, to_top), gaps = self._point, self._gaps
        # The equations sum(z to_top (alpha / gaps - V / D)) = 0, weighted to isolate V / D
        excess = alpha / gaps - self._boil_up
        matrix = np.column_stack([z * excess @ self._groups, np.full(len(gaps), -(z @ to_top))])
        weights = -np.linalg.inv(matrix)[-1]
        # A root's shift acts through the mean recovery of the components nearest to it.
        nearness = alpha * z / gaps**2
        nearness /= nearness.sum(axis=1, keepdims=True)
        above_mean = nearness @ (to_top - to_top[:, None])
        by_alpha = -z * above_mean * (alpha - gaps) / gaps**2
        by_z = alpha * above_mean / gaps - self._boil_up * to_top
        by_q = -(nearness @ to_top)
        return (weights @ np.column_stack([by_alpha, by_z, z * excess, by_q]))[None, :]


def _gaps(alpha: Array, z: Array, vaporised: float, low: float, high: float) -> Array:
    """alpha - root for the root between two poles. It is measured from the nearer one, because
    it lies within rounding of a trace component's."""
    half, weights, volatilities = (high - low) / 2, (alpha * z).tolist(), alpha.tolist()
    from_low = (
        sum(w / (a - low - half) for w, a in zip(weights, volatilities, strict=True)) > vaporised
    )
    pole, far = (low, half) if from_low else (high, -half)
    terms = [(w, a - pole) for w, a in zip(weights, volatilities, strict=True)]
    own = sum(w for w, offset in terms if not offset)
    # Newton's method within a bracket, on the equation times the shift, which has no pole
    near, shift = 0.0, far
    for _ in range(200):
        rest = sum(w / (offset - shift) for w, offset in terms if offset) - vaporised
        slope = rest + shift * sum(w / (offset - shift) ** 2 for w, offset in terms if offset)
        value = shift * rest - own
        near, far = (shift, far) if value < 0 else (near, shift)
        step = value / slope if slope else far
        if abs(step) <= 1e-9 * abs(shift):
            return alpha - pole - (shift - step)
        is_inside = min(near, far) < shift - step < max(near, far)
        shift = shift - step if is_inside else (near + far) / 2
    return alpha - pole - shift
