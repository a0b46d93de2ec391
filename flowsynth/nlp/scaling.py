"""A program rescaled so that, at one point, its variables and slopes are all near 1."""

from dataclasses import dataclass

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.program import Nlp
from flowsynth.numerics.compiled import Array

# A row flatter than this is not blown up to unit slope: what is left of it is round-off.
FLATTEST_ROW = 1e-7
# The size of a row that no variable moves. It then holds within 1e-6, as any reported one does.
IMMOVABLE_ROW = 100.0
# A range wider than this says "no limit" and nothing about the variable's size.
WIDEST_MEANT_RANGE = 1e4


@dataclass(frozen=True)
class Point:
    """Values and slopes at `x`, unscaled, with the sizes that scale them."""

    x: Array
    objective: float
    rows: Array
    gradient: Array
    jacobian: Array
    sizes: Array
    row_sizes: Array
    steepness: float  # the most that the objective changes as one variable moves by its size

    @classmethod
    def at(cls, nlp: Nlp, x: Array) -> "Point":
        x = np.clip(x, nlp.lower, nlp.upper)
        objective, rows = finite_values(nlp, x)
        gradient, jacobian = finite_slopes(nlp, x)
        sizes = nlp.sizes(x) if nlp.sizes else default_sizes(nlp.lower, nlp.upper, x)
        slopes = np.abs(jacobian * sizes).max(axis=1, initial=0.0)
        row_sizes = np.where(slopes > 0, np.maximum(slopes, FLATTEST_ROW), IMMOVABLE_ROW)
        # `flow ** 0.7` is all but vertical at zero, which must not set the scale for the rest.
        pinned = np.where(gradient > 0, x - nlp.lower, nlp.upper - x) <= 1e-9 * sizes
        changes = np.abs(gradient * sizes)
        limit = max(changes[~pinned].max(initial=0.0), abs(objective)) or np.inf
        steepness = float(min(changes.max(initial=0.0), limit))
        return cls(x, objective, rows, gradient, jacobian, sizes, row_sizes, steepness)

    @property
    def scaled_jacobian(self) -> Array:
        return self.jacobian * self.sizes / self.row_sizes[:, None]


def default_sizes(lower: Array, upper: Array, x: Array) -> Array:
    """Each variable's range, or its magnitude where that is less; 0 if it is fixed."""
    span = upper - lower
    least = np.maximum(1.0, np.where(span <= WIDEST_MEANT_RANGE, span / 20, 0.0))
    return np.minimum(span, np.maximum(np.abs(x), least))


def finite_values(nlp: Nlp, x: Array) -> tuple[float, Array]:
    objective, rows = nlp.values(x)
    if not (np.isfinite(objective) and np.isfinite(rows).all()):
        raise EvaluationError("the objective or a constraint has no finite value")
    return float(objective), np.array(rows, dtype=float)


def finite_slopes(nlp: Nlp, x: Array) -> tuple[Array, Array]:
    gradient, jacobian = nlp.slopes(x)
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian).all()):
        raise EvaluationError("the objective or a constraint has no finite slope")
    shape = (len(nlp.equality), len(x))
    return np.array(gradient, dtype=float), np.array(jacobian, dtype=float).reshape(shape)


class Scaled:
    """The free variables as steps from `origin`, in units of their sizes."""

    def __init__(self, nlp: Nlp, origin: Point, radius: float = np.inf) -> None:
        self.nlp, self.origin = nlp, origin
        self._free = np.flatnonzero(origin.sizes > 0)
        self._sizes = origin.sizes[self._free]
        self._objective_size = origin.steepness or abs(origin.objective) or 1.0
        self.offset = origin.objective / self._objective_size  # `values` counts from here
        self.lower = np.maximum((nlp.lower - origin.x)[self._free] / self._sizes, -radius)
        self.upper = np.minimum((nlp.upper - origin.x)[self._free] / self._sizes, radius)

    def unscale(self, step: Array) -> Array:
        x = self.origin.x.copy()
        x[self._free] += step * self._sizes
        return np.clip(x, self.nlp.lower, self.nlp.upper)

    def values(self, step: Array) -> tuple[float, Array]:
        objective, rows = finite_values(self.nlp, self.unscale(step))
        change = (objective - self.origin.objective) / self._objective_size
        return change, rows / self.origin.row_sizes

    def slopes(self, step: Array) -> tuple[Array, Array]:
        gradient, jacobian = finite_slopes(self.nlp, self.unscale(step))
        return (
            gradient[self._free] * self._sizes / self._objective_size,
            jacobian[:, self._free] * self._sizes / self.origin.row_sizes[:, None],
        )
