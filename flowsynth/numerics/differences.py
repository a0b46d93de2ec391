"""Jacobians by finite differences, for functions that we cannot see into."""

from collections.abc import Callable

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array

# A smaller step may drown in the rounding of a function such as log(1 + x).
_SAFE_STEP = 1e-8
_LADDER = 100.0


def difference_jacobian(
    function: Callable[[Array], Array], point: Array, value: Array, steps: Array, lower: Array
) -> Array:
    """Outputs by inputs, to second order in the steps.

    Differences are central, but one-sided where an input would fall below `lower` or the
    function raises EvaluationError on one side.
    """
    jacobian = np.zeros((len(value), len(point)))
    for index, step in enumerate(steps):
        line = _Line(function, point, value, index, lower[index])
        jacobian[:, index] = line.slope(step) if step >= _SAFE_STEP else line.steadiest_slope(step)
    return jacobian


class _Line:
    """The function along one input."""

    def __init__(
        self,
        function: Callable[[Array], Array],
        point: Array,
        value: Array,
        index: int,
        lower: float,
    ) -> None:
        self._function, self._point, self._value = function, point, value
        self._index, self._lower = index, lower

    def _rise(self, step: float) -> Array:
        moved = self._point.copy()
        moved[self._index] += step
        return self._function(moved) - self._value

    def _one_sided(self, step: float, rise: Array) -> Array:
        return (4 * rise - self._rise(2 * step)) / (2 * step)

    def slope(self, step: float) -> Array:
        has_room = self._point[self._index] - 2 * step >= self._lower
        try:
            ahead = self._rise(step)
        except EvaluationError:
            if not has_room:
                raise
            return self._one_sided(-step, self._rise(-step))
        if not has_room:
            return self._one_sided(step, ahead)
        try:
            return (ahead - self._rise(-step)) / (2 * step)
        except EvaluationError:
            return self._one_sided(step, ahead)

    def steadiest_slope(self, step: float) -> Array:
        """For each output, the slope that changes least on a ladder of growing steps."""
        ladder = [self.slope(step)]
        while step < _SAFE_STEP * _LADDER:
            step *= _LADDER
            try:
                ladder.append(self.slope(step))
            except EvaluationError:
                break
        if len(ladder) == 1:
            return ladder[0]
        slopes = np.array(ladder)
        size = np.abs(slopes[1:]) + np.abs(slopes[:-1])
        change = np.divide(
            np.abs(np.diff(slopes, axis=0)), size, out=np.full(size.shape, np.inf), where=size > 0
        )
        return slopes[change.argmin(axis=0), np.arange(slopes.shape[1])]
