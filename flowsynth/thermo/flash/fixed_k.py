"""The material balance of a flash whose K values are taken as known."""

import math

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.mixture import k_values


def phase_amounts(z: Array, log_k: Array, shares: tuple[float, float]) -> tuple[Array, Array]:
    """x and y for the shares of vapour and liquid. Only at equilibrium does each add up to 1."""
    K = k_values(log_k)
    x = z / (shares[1] + shares[0] * K)
    return x, K * x


def imbalance(z: Array, log_k: Array, vapor_fraction: float) -> float:
    """ln (sum y / sum x): positive where more than this fraction would vaporise."""
    x, y = phase_amounts(z, log_k, (vapor_fraction, 1 - vapor_fraction))
    return math.log(y.sum() / x.sum())


def rachford_rice(z: Array, log_k: Array) -> tuple[float, float]:
    """The shares of vapour and liquid that solve sum(z (K - 1) / (liquid + vapor K)) = 0. The
    smaller one has all its digits."""
    K = k_values(log_k)
    if z @ ((K - 1) / (K + 1)) > 0:
        liquid = _minor_share(z, 1 / K)
        return 1 - liquid, liquid
    vapor = _minor_share(z, K)
    return vapor, 1 - vapor


def _minor_share(z: Array, K: Array) -> float:
    """Newton's method from the right, on the residual times its nearest pole, which is concave."""
    terms = [(share, k - 1) for share, k in zip(z.tolist(), K.tolist(), strict=True) if share > 0]
    if not sum(share * excess for share, excess in terms) > 0:
        return 0.0
    pole, minor = 1 / max(excess for _, excess in terms), 0.5
    for _ in range(50):
        residual = slope = 0.0
        for share, excess in terms:
            ratio = excess / (1 + minor * excess)
            residual += share * ratio
            slope += share * ratio * ratio
        if residual >= 0:
            break
        step = residual * (minor + pole) / (residual - slope * (minor + pole))
        minor = max(minor - step, 1e-8 * minor)
        if step < 1e-7 * minor:
            break
    return minor
