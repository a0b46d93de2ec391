"""Operations that solve equations, differentiated by the implicit function theorem."""

from functools import cache

import casadi as ca
import numpy as np

from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.numerics.operations import Body, Subroutine
from flowsynth.numerics.tape import Tape

_FIRST_REACH = 2e-3
_SECANT_STEPS, _LAST_STEP = 6, 1e-10  # it converges faster than linearly, so far less is left
_FULL_PRECISION = {"xtol": 1e-300, "rtol": 1e-12, "maxiter": 400, "disp": False}


class Parameters:
    """Stand-ins for what an iteration reads but does not change, so that it is worked out once."""

    def __init__(self) -> None:
        self.symbols, self.values = ca.SX(0, 1), ca.SX(0, 1)

    def __call__(self, value: Symbolic) -> Symbolic:
        value = ca.densify(ca.SX(value))
        if value.is_constant():
            return value
        symbol = ca.SX.sym("parameter", value.numel())
        self.symbols, self.values = ca.vertcat(self.symbols, symbol), ca.vertcat(self.values, value)
        return symbol


def share_where_zero(tape: Tape, falling: Body, *arguments: Symbolic) -> Symbolic:
    """The share in [0, 1] at which `falling(tape, share, *arguments)` passes zero.

    It is 0 if the function starts below zero, and 1 if it ends above.
    """
    return tape.call(_Share(Subroutine(falling, [0.0, *arguments])), *arguments)


class _Share:
    size = 1

    def __init__(self, routine: Subroutine) -> None:
        self._routine = routine
        self._point = np.zeros(routine.input_size)
        self._share, self._inside = 0.5, False
        self._slope = 0.0  # of the function, where its Jacobian was last taken

    def _at(self, share: float) -> float:
        self._point[0] = share
        return float(self._routine.evaluate(self._point)[0])

    def evaluate(self, inputs: Array) -> Array:
        self._point[1:] = inputs
        self._inside = self._follow() or self._bracket()
        self._point[0] = self._share
        return self._point[:1]

    def _follow(self) -> bool:
        """The secant method from the last answer. Tells whether it has settled within (0, 1)."""
        share, slope, step, before = self._share, self._slope, 0.0, 0.0
        for number in range(_SECANT_STEPS if slope < 0 else 0):
            value = self._at(share)
            slope = (value - before) / step if step else slope
            if not (slope < 0 and 0 < share - value / slope < 1):
                break
            step, before = -value / slope, value
            share += step
            # The first slope is that of other inputs, so its step tells nothing of the distance.
            if not value or (number and abs(step) < _LAST_STEP * min(share, 1 - share)):
                self._share = share
                return True
        return False

    def _bracket(self) -> bool:
        """Brent's method. Tells whether there is a zero."""
        from scipy.optimize import brentq  # slow to import, and most cases never come here

        at = cache(self._at)
        # Outwards from the last answer, because distant trials cost the flashes their warm starts
        near = far = self._share
        is_short, reach = at(near) > 0, _FIRST_REACH
        while (at(far) > 0) == is_short and far != float(is_short):
            near, far = far, min(far + reach, 1.0) if is_short else max(far - reach, 0.0)
            reach *= 8
        has_zero = (at(far) > 0) != is_short
        self._share = brentq(at, near, far, **_FULL_PRECISION) if has_zero else far
        return has_zero

    def jacobian(self) -> Array:
        if not self._inside:
            return np.zeros((1, len(self._point) - 1))
        self._routine.evaluate(self._point)
        slopes = self._routine.jacobian()
        self._slope = float(slopes[0, 0])
        return -slopes[:, 1:] / slopes[0, 0]
