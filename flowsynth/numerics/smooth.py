"""Kinks rounded off, for models that an optimiser differentiates."""

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.symbolic import within


def smooth_max(a: Symbolic, b: Symbolic, width: Symbolic) -> Symbolic:
    """max(a, b) exactly where they differ by more than `width`, and a parabola above it between."""
    overlap = ca.fmax(width - ca.fabs(a - b), 0)
    return ca.fmax(a, b) + overlap**2 / (4 * width)


def kept_positive(value: Symbolic, least: Symbolic) -> Symbolic:
    """The value itself above `least`. Below, it keeps falling, but never reaches zero."""
    return ca.if_else(value > least, value, least**2 / (2 * least - ca.fmin(value, least)))


def ramp(value: Symbolic, low: float, high: float) -> Symbolic:
    """From 0 at `low` to 1 at `high`, without a kink."""
    share = within((value - low) / (high - low), 0, 1)
    return share**2 * (3 - 2 * share)


def log_mean(a: Symbolic, b: Symbolic) -> Symbolic:
    """The logarithmic mean of two positive numbers, which may be equal."""
    spread = (a - b) / (a + b)
    near = ca.fabs(spread) < 1e-3
    series = (a + b) / 2 * (1 - spread**2 / 3 - 4 * spread**4 / 45)
    return ca.if_else(near, series, (a - b) / ca.if_else(near, 1, ca.log(a / b)))
