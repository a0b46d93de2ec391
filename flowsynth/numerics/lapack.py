"""LAPACK called directly: on small matrices, `numpy.linalg` spends most of its time on checks."""

from functools import cache
from typing import Any

from flowsynth.numerics.compiled import Array


@cache
def routines() -> Any:
    """SciPy's wrappers, which are too slow an import for `validate`."""
    from scipy.linalg import lapack

    return lapack


def solve(matrix: Array, right: Array) -> Array | None:
    """The x of `matrix @ x = right`, or None if the matrix is singular."""
    _, _, answer, singular = routines().dgesv(matrix, right)
    return None if singular else answer
