"""A nonlinear program, and what solving one gives."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto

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
    # Whether the work that it is worth has been done. Unlike a deadline, that is repeatable.
    is_spent: Callable[[], bool] = lambda: False

    def must_stop(self, deadline: float) -> bool:
        return time.monotonic() > deadline or self.is_spent()


@dataclass(frozen=True)
class Effort:
    """How far a solve goes through the starting points."""

    tries: int = 1  # local optima to compare
    rival: float = np.inf  # an optimum far above this gets no further try
    familiar: float = 0.0  # a further try ends within this many sizes of the first optimum
    restarts: int = 5  # further starts, while there is no optimum


class Failure(Enum):
    NO_FEASIBLE_POINT = auto()  # nor was it shown that there is none
    NO_VALUE = auto()  # the model raised an error
    UNBOUNDED = auto()
    OUT_OF_TIME = auto()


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
    failure: Failure | None = None  # why the status is `failed`, where that is known
