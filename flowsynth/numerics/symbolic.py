"""Small pieces of algebra on symbols."""

import casadi as ca

from flowsynth.numerics.compiled import Array, Symbolic


def times(matrix: Array, column: Symbolic, zero: float = 0.0) -> Symbolic:
    """matrix @ column, without terms for the entries that are no larger than `zero`."""
    return ca.densify(ca.sparsify(ca.DM(matrix), zero) @ column)


def positive_part(value: Symbolic) -> Symbolic:
    """max(value, 0), with the full slope at zero, where `fmax` gives half."""
    return ca.if_else(value < 0, 0, value)


def within(value: Symbolic, low: Symbolic, high: Symbolic) -> Symbolic:
    """The value clipped to a range, with the full slope at its ends."""
    return ca.if_else(value < low, low, ca.if_else(value > high, high, value))
