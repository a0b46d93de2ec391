"""Underwood's minimum reflux, with any number of components between the keys."""

from functools import cache, cached_property
from itertools import pairwise

import casadi as ca
import numpy as np

from flowsynth.numerics.compiled import Array, Compiled, Symbolic, dense_function
from flowsynth.numerics.tape import Tape

# Every component is taken to be there, so that each has a root beside it and a slope.
_TRACE = 1e-10
_MOST_ITERATIONS = 200


def minimum_reflux(
    tape: Tape, keys: tuple[int, int], alpha: Symbolic, z: Symbolic, to_top: Symbolic, q: Symbolic
) -> Symbolic:
    """L / D, which may be negative. `keys` are the light one, more volatile, and the heavy one.

    `to_top` holds the recoveries; those of components between the keys are found anew.
    """
    return tape.call(_Underwood(alpha.numel(), *keys), alpha, z + _TRACE, to_top, q)


class _Underwood:
    """At each root of sum(alpha z / (alpha - root)) = 1 - q between the keys,
    sum(alpha z to_top / (alpha - root)) is the same vapour flow."""

    size = 1

    def __init__(self, count: int, light: int, heavy: int) -> None:
        self._count, self._light, self._heavy = count, light, heavy

    def evaluate(self, inputs: Array) -> Array:
        self._point = inputs.copy()
        alpha, z, to_top = self._point[:-1].reshape(3, -1)
        volatilities, weights = alpha.tolist(), alpha * z
        low, high = volatilities[self._heavy], volatilities[self._light]
        between = sorted({a for a in volatilities if low < a < high})
        equation = list(zip(weights.tolist(), volatilities, strict=True)), 1 - float(inputs[-1])
        roots = [_root(*equation, *poles) for poles in pairwise([low, *between, high])]
        self._gaps = [alpha - pole - shift for pole, shift in roots]
        self._groups = (alpha[:, None] == between).astype(float) if between else None
        if self._groups is not None:
            terms = weights / self._gaps
            to_top[self._groups.any(axis=1)] = 0
            matrix = np.column_stack([terms @ self._groups, -np.ones(len(terms))])
            to_top += self._groups @ np.linalg.solve(matrix, -terms @ to_top)[:-1]
        self._boil_up = to_top.dot(weights / self._gaps[0]) / to_top.dot(z)
        return np.array([self._boil_up - 1])

    @cached_property
    def _at_root(self) -> Compiled:
        return Compiled(_slopes_at_root(self._count))

    def jacobian(self) -> Array:
        at_root = self._at_root
        rows = np.array([at_root(self._point, g, self._boil_up)[0].copy() for g in self._gaps])
        if self._groups is None:
            return rows
        # The mean of the roots' slopes in which the recoveries that are found anew cancel
        by_recoveries = rows[:, -1 - self._count : -1] @ self._groups
        return np.linalg.inv(np.column_stack([by_recoveries, np.ones(len(rows))]))[-1:] @ rows


@cache
def _slopes_at_root(count: int) -> ca.Function:
    """Of V / D by the inputs, from the inputs, alpha - root, and V / D itself."""
    alpha, z, to_top, gaps = (ca.SX.sym(name, count) for name in ("alpha", "z", "to_top", "gaps"))
    q, boil_up = ca.SX.sym("q"), ca.SX.sym("boil_up")
    # A root's shift acts through the mean recovery of the components nearest to it. Taking the
    # differences first keeps their digits, where a trace's pole is next to the root.
    nearness = alpha * z / gaps**2
    nearness /= ca.sum1(nearness)
    above_mean = ca.vertcat(*(ca.dot(nearness, own - to_top) for own in ca.vertsplit(to_top)))
    slopes = ca.vertcat(
        -z * above_mean * (alpha - gaps) / gaps**2,
        alpha * above_mean / gaps - boil_up * to_top,
        z * (alpha / gaps - boil_up),
        -ca.dot(nearness, to_top),
    )
    symbols = [ca.vertcat(alpha, z, to_top, q), gaps, boil_up]
    return dense_function(symbols, [slopes / ca.dot(z, to_top)])


def _root(
    terms: list[tuple[float, float]], vaporised: float, low: float, high: float
) -> tuple[float, float]:
    """Of sum(weight / (alpha - root)) = vaporised between two poles, as the nearer pole and a
    shift from it: the root lies within rounding of a trace component's pole."""
    half = (high - low) / 2
    from_low = sum(weight / (alpha - low - half) for weight, alpha in terms) > vaporised
    pole, far = (low, half) if from_low else (high, -half)
    own = sum(weight for weight, alpha in terms if alpha == pole)
    others = [(weight, alpha - pole) for weight, alpha in terms if alpha != pole]
    # Newton's method within a bracket, on the equation times the shift, which has no pole
    near, shift = 0.0, far
    for _ in range(_MOST_ITERATIONS):
        rest, rise = -vaporised, 0.0
        for weight, offset in others:
            term = weight / (offset - shift)
            rest += term
            rise += term / (offset - shift)
        value, slope = shift * rest - own, rest + shift * rise
        near, far = (shift, far) if value < 0 else (near, shift)
        step = value / slope if slope else far
        if abs(step) <= 1e-9 * abs(shift):
            return pole, shift - step
        is_inside = near < shift - step < far or far < shift - step < near
        shift = shift - step if is_inside else (near + far) / 2
    return pole, shift
