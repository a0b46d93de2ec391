"""The search for the least violation of a program's rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flowsynth.nlp.descent import descend
from flowsynth.nlp.program import Nlp
from flowsynth.nlp.scaling import Point, default_sizes
from flowsynth.numerics.compiled import Array


@dataclass(frozen=True)
class LeastViolation:
    point: Point
    multipliers: Array
    settled: bool  # no nearby point does better


def least_violation(
    nlp: Nlp, origin: Point, soft: NDArray[np.bool_], deadline: float
) -> LeastViolation:
    """Minimises the sum of the soft rows' scaled violations while the others hold."""
    size = len(origin.x)
    identity = np.eye(len(soft))
    directions = np.hstack([-identity[:, soft], identity[:, soft & nlp.equality]])
    relief = directions * origin.row_sizes[:, None]
    slacks = np.maximum(0.0, -(origin.rows / origin.row_sizes) @ directions)
    gradient = np.r_[np.zeros(size), np.ones(len(slacks))]

    def values(x: Array) -> tuple[float, Array]:
        return float(x[size:].sum()), nlp.values(x[:size])[1] + relief @ x[size:]

    def slopes(x: Array) -> tuple[Array, Array]:
        jacobian = np.reshape(nlp.slopes(x[:size])[1], (len(soft), size))
        return gradient, np.hstack([jacobian, relief])

    def sizes(x: Array) -> Array:
        own = nlp.sizes(x[:size]) if nlp.sizes else default_sizes(nlp.lower, nlp.upper, x[:size])
        return np.r_[own, np.ones(len(slacks))]

    elastic = Nlp(
        values,
        slopes,
        lower=np.r_[nlp.lower, np.zeros(len(slacks))],
        upper=np.r_[nlp.upper, np.full(len(slacks), np.inf)],
        equality=nlp.equality,
        start=np.r_[origin.x, slacks],
        sizes=sizes,
        is_spent=nlp.is_spent,
    )
    found = descend(elastic, elastic.start, deadline)
    point = Point.at(nlp, found.verdict.point.x[:size])
    return LeastViolation(point, found.verdict.multipliers, found.optimal)
