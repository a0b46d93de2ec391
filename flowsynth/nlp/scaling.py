"""A program evaluated at a point, with the sizes that bring its variables and slopes near 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import issparse

from flowsynth.errors import EvaluationError
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.problem import Mask, Matrix, Nlp
from flowsynth.numerics.compiled import Array


@dataclass(frozen=True)
class Point:
    """Values and derivatives at `x`, unscaled."""

    nlp: Nlp
    x: Array
    objective: float
    rows: Array
    gradient: Array
    jacobian: Matrix
    sizes: Array

    @classmethod
    def at(cls, nlp: Nlp, x: Array) -> "Point":
        """Raises EvaluationError unless all is finite."""
        x = np.clip(x, nlp.lower, nlp.upper)
        return cls(nlp, x, *finite_values(nlp, x), *finite_gradients(nlp, x), sizes_at(nlp, x))

    @cached_property
    def row_sizes(self) -> Array:
        """The most that each row changes as one variable moves by its size."""
        changes = abs(self.jacobian * self.sizes)
        largest = changes.max(axis=1).toarray() if issparse(changes) else changes.max(1, initial=0)
        return np.where(
            largest > 0, np.maximum(largest, OPTIONS.flattest_row), OPTIONS.immovable_row
        )

    @cached_property
    def steepness(self) -> float:
        """The same for the objective."""
        # `flow ** 0.7` is all but vertical at zero, which must not set the scale for the rest.
        pinned = self.room(self.gradient) <= 1e-9 * self.sizes
        changes = np.abs(self.gradient * self.sizes)
        limit = max(changes[~pinned].max(initial=0.0), abs(self.objective)) or np.inf
        return float(min(changes.max(initial=0.0), limit))

    @cached_property
    def scaled_jacobian(self) -> Array:
        return self.jacobian * self.sizes / self.row_sizes[:, None]

    def room(self, gradient: Array) -> Array:
        """How far each variable can move downhill."""
        return np.where(gradient > 0, self.x - self.nlp.lower, self.nlp.upper - self.x)


def sizes_at(nlp: Nlp, x: Array) -> Array:
    return nlp.sizes(x) if nlp.sizes else default_sizes(nlp.lower, nlp.upper, x)


def default_sizes(lower: Array, upper: Array, x: Array) -> Array:
    """Each variable's range, or its magnitude where that is less; 0 if it is fixed."""
    span = upper - lower
    least = np.maximum(1.0, np.where(span <= OPTIONS.widest_range, span / 20, 0.0))
    return np.minimum(span, np.maximum(np.abs(x), least))


def are_fractions(lower: Array, upper: Array) -> Mask:
    """Bounded away from 0 and from 1, as a recovery or a purge is."""
    return (lower > 0) & (upper < 1) & OPTIONS.log_odds


def finite_values(nlp: Nlp, x: Array) -> tuple[float, Array]:
    objective, rows = nlp.values(x)
    if not (np.isfinite(objective) and np.isfinite(rows).all()):
        raise EvaluationError("the objective or a constraint has no finite value")
    return objective, rows


def finite_gradients(nlp: Nlp, x: Array) -> tuple[Array, Matrix]:
    gradient, jacobian = nlp.gradients(x)
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian.sum())):
        raise EvaluationError("the objective or a constraint has no finite slope")
    return gradient, jacobian


class Scaled:
    """The free variables as steps from `origin`, in units of their sizes, within a box.

    A flowsheet's fraction moves in log-odds instead: its cost bends ever more towards 0 and 1, or
    has a narrow valley next to one of them.
    """

    def __init__(self, origin: Point, lower: Array, upper: Array) -> None:
        self.nlp = nlp = origin.nlp
        self._origin = origin
        self._free = free = np.flatnonzero((origin.sizes > 0) & (lower < upper))
        self._sizes = origin.sizes[free]
        self._objective_size = origin.steepness or abs(origin.objective) or 1.0
        self.offset = origin.objective / self._objective_size  # `values` counts from here
        self.lower, self.upper = ((end - origin.x)[free] / self._sizes for end in (lower, upper))
        is_fraction = are_fractions(nlp.lower, nlp.upper) & (nlp.expressions is None)
        self._fractions = np.flatnonzero(is_fraction[free])
        chosen = free[self._fractions]
        margin = OPTIONS.odds_margin * (nlp.upper - nlp.lower)[chosen]
        self._above_0, self._below_1 = origin.x[chosen] + margin, 1 - origin.x[chosen] + margin

        def log_odds(end: Array) -> Array:
            move = (end - origin.x)[chosen]
            return np.log1p(move / self._above_0) - np.log1p(-move / self._below_1)

        self._odds_sizes = np.minimum(log_odds(nlp.upper) - log_odds(nlp.lower), OPTIONS.odds_size)
        self.lower[self._fractions] = log_odds(lower) / self._odds_sizes
        self.upper[self._fractions] = log_odds(upper) / self._odds_sizes

    def _moves(self, step: Array) -> tuple[Array, Array]:
        """Of the free variables from the origin, and their slopes by the step."""
        moves, slopes = step * self._sizes, self._sizes.copy()
        if len(self._fractions):
            above, below = self._above_0, self._below_1
            growth = np.expm1(self._odds_sizes * step[self._fractions])
            move = above * below * growth / (above * growth + above + below)
            slope = self._odds_sizes * (above + move) * (below - move) / (above + below)
            moves[self._fractions], slopes[self._fractions] = move, slope
        return moves, slopes

    def unscale(self, step: Array) -> Array:
        x = self._origin.x.copy()
        x[self._free] += self._moves(step)[0]
        return np.clip(x, self.nlp.lower, self.nlp.upper)

    def values(self, step: Array) -> tuple[float, Array]:
        objective, rows = finite_values(self.nlp, self.unscale(step))
        change = (objective - self._origin.objective) / self._objective_size
        rows = rows / self._origin.row_sizes
        # `flow == 0` on a flow at its bound must not ask for a step that no bound allows.
        is_met = np.abs(rows) < OPTIONS.interior / 100
        return change, np.where(self.nlp.equality, rows * ~is_met, rows - OPTIONS.interior)

    def gradients(self, step: Array) -> tuple[Array, Array]:
        gradient, jacobian = finite_gradients(self.nlp, self.unscale(step))
        slopes = self._moves(step)[1]
        return (
            gradient[self._free] * slopes / self._objective_size,
            jacobian[:, self._free] * slopes / self._origin.row_sizes[:, None],
        )
