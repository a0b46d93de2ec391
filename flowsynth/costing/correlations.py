"""The forms of Turton's correlations, continued so that an optimiser can follow them anywhere.

Each is the published fit within its range. Outside, and at the corners, it stays finite, has a
continuous slope, and never falls as size or pressure rises.
"""

import math
from dataclasses import dataclass

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.smooth import kept_positive, ramp, smooth_max

Quadratic = tuple[float, float, float]

_CORNER = 0.01  # decades over which a corner is rounded. It moves a cost by under 0.5%.
_SIX_TENTHS = 0.6
_TINY = 1e-3  # of the least size. Below it the six-tenths rule gives way to a finite slope.
_VACUUM_FACTOR = 1.25
_VACUUM_RAMP = (-0.4, -0.5)  # barg
_TRAY_QUANTITY: Quadratic = (0.4771, 0.08516, -0.3473)


@dataclass(frozen=True)
class PurchaseCost:
    """log10 cost = K1 + K2 log10 size + K3 (log10 size)^2, for sizes from `least` to `most`.

    A smaller item follows the six-tenths rule. A larger one is that many units in parallel.
    """

    K: Quadratic
    least: float
    most: float

    @property
    def turning_size(self) -> float:
        """Where the fit starts to rise, which for some lies inside their range."""
        _, slope, curvature = self.K
        return max(self.least, 10 ** (-slope / (2 * curvature)) if curvature > 0 else 0.0)

    def __call__(self, size: Symbolic) -> Symbolic:
        tiny = _TINY * self.turning_size
        decades = ca.log10(ca.if_else(size > tiny, size, tiny))
        below = smooth_max(math.log10(self.turning_size) - decades, 0, _CORNER)
        above = smooth_max(decades - math.log10(self.most), 0, _CORNER)
        cost = 10 ** (_quadratic(self.K, decades + below - above) - _SIX_TENTHS * below + above)
        # A size is negative only beyond a broken limit, where the slope must not end in a kink.
        part = size / tiny
        to_zero = part * (1 + (1 - _SIX_TENTHS) * ca.if_else(part > 0, 1 - part, 1))
        return cost * ca.if_else(size > tiny, 1, to_zero)


@dataclass(frozen=True)
class PressureFactor:
    """log10 F_P = C1 + C2 log10 P + C3 (log10 P)^2 from `least` to `most` barg, and 1 below."""

    C: Quadratic
    least: float
    most: float

    def __call__(self, barg: Symbolic, diameter: Symbolic) -> Symbolic:
        bounded = smooth_max(barg, self.least, 0.05 * self.least)
        step = _quadratic(self.C, math.log10(self.least))  # the fits start within 0.03% of 1
        return 10 ** (_quadratic(self.C, ca.log10(bounded)) - step)


@dataclass(frozen=True)
class WallThickness:
    """F_P of a vessel: its wall, with 3.15 mm for corrosion, over the least wall of 6.3 mm."""

    most: float = 400.0  # barg, beyond which the wall is no longer thin

    def __call__(self, barg: Symbolic, diameter: Symbolic) -> Symbolic:
        strength = kept_positive(850 - 0.6 * (barg + 1), 100.0)
        wall = (barg + 1) * diameter / (2 * strength) + 0.00315
        vacuum = (_VACUUM_FACTOR - 1) * ramp(barg, *_VACUUM_RAMP)
        return smooth_max(wall / 0.0063, 1 + vacuum, 0.02)


def trays_paid_for(count: Symbolic) -> Symbolic:
    """N F_q: fewer than 20 trays cost more apiece."""
    decades = ca.log10(smooth_max(count, 1, 0.05))
    return count * 10 ** smooth_max(_quadratic(_TRAY_QUANTITY, decades), 0, _CORNER)


def annuity_factor(interest: float, years: float) -> float:
    """The yearly payment that repays 1 with its interest."""
    if abs(interest) < 1e-9:
        return 1 / years
    return interest / -math.expm1(-years * math.log1p(interest))


def _quadratic(coefficients: Quadratic, x: Symbolic) -> Symbolic:
    constant, slope, curvature = coefficients
    return constant + x * (slope + x * curvature)
