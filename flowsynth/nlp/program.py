"""A nonlinear program, and what solving one gives."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flowsynth.numerics.compiled import Array
from flowsynth.result import NlpStatus


@dataclass(frozen=True)
class Nlp:
    """Minimise f(x) within bounds, with g(x) == 0 where `equality` and g(x) <= 0 elsewhere.

    Both functions may raise EvaluationError.
    """

    values: Callable[[Array], tuple[float, Array]]  # f, g
    slopes: Callable[[Array], tuple[Array, Array]]  # the gradient of f, the Jacobian of g
    lower: Array
    upper: Array
    equality: NDArray[np.bool_]
    start: Array
    # Further starting points, tried in turn while there is no optimum
    restarts: Callable[[], Iterable[Array]] = tuple
    # Rows that belong to the model, such as tears: the search for the least violation holds them
    hard: NDArray[np.bool_] | None = None
    # Typical sizes of the variables at a point, where bounds and values would mislead
    sizes: Callable[[Array], Array] | None = None
    # How many local optima to compare, as far as the starts go
    tries: int = 1
    hopeless: float = np.inf  # an optimum above this is not worth another try
    familiar: float = 0.0  # a further try ends within this many sizes of the first optimum


@dataclass(frozen=True)
class NlpSolution:
    """The Lagrangian is f + multipliers . g. If infeasible, `x` has the least violation and
    the multipliers are those of that problem."""

    status: NlpStatus
    x: Array
    objective: float
    rows: Array
    multipliers: Array
    message: str = ""
