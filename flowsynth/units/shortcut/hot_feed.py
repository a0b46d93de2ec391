"""The least reflux of a column whose feed brings vapour that is much hotter than its top.

The pinch lies at the feed. There the volatilities are not the column's mean, and a kmol of reflux
from the top does not bring a kmol of liquid: it must also cool the vapour, and condense a heavier
liquid than it is.
"""

from collections.abc import Sequence
from functools import partial

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.operations import replaced_if
from flowsynth.numerics.smooth import ramp, smooth_max
from flowsynth.numerics.tape import Tape
from flowsynth.thermo.package import Equilibrium, PropertyPackage
from flowsynth.units.model import LOWEST_PRESSURE, UnitModel
from flowsynth.units.shortcut.underwood import minimum_reflux

# The correction comes to count over these vapour fractions, and K from the feed to the top.
_WITH_VAPOR, _HOT = (0.02, 0.1), (10.0, 25.0)
# It errs high, so this share of it counts. That leaves Underwood's value wherever it is near.
_TRUSTED = 0.9
_ROUNDING = 0.05  # of the kink between the two reflux ratios
_FIRST_DROP = 1.0  # kJ/kmol below the dew point


def raised_for_hot_feed(
    model: UnitModel,
    keys: tuple[int, int],
    underwood: Symbolic,
    fed: Equilibrium,
    top: Equilibrium,
    *,
    z: Symbolic,
    to_top: Symbolic,
    dew_enthalpy: Symbolic,
    reflux_heat: Symbolic,
) -> Symbolic:
    """`fed` is the feed within the column, and `top` the dew point of the distillate."""
    share = ramp(fed.vapor_fraction, *_WITH_VAPOR) * ramp(fed.T - top.T, *_HOT)
    body = partial(_reflux, model.thermo, keys)
    given = ca.vertcat(fed.P, fed.enthalpy, dew_enthalpy, top.T, reflux_heat)
    pinched = replaced_if(model.tape, share > 0, underwood, body, z, to_top, given)
    return underwood + share * (smooth_max(underwood, _TRUSTED * pinched, _ROUNDING) - underwood)


def _reflux(
    thermo: PropertyPackage,
    keys: tuple[int, int],
    tape: Tape,
    z: Symbolic,
    to_top: Symbolic,
    given: Symbolic,
) -> Sequence[Symbolic]:
    """Underwood's liquid at the feed's own volatilities, and the energy balance above the feed."""
    (light, heavy), (P, enthalpy, dew_enthalpy, top_T, reflux_heat) = keys, ca.vertsplit(given)
    pinch = thermo.flash(tape, z, P=P, enthalpy=ca.fmin(enthalpy, dew_enthalpy - _FIRST_DROP))
    alpha = pinch.K / pinch.K[heavy]
    is_ordered = alpha[light] > 1 + 1e-6
    alpha[light] = ca.if_else(is_ordered, alpha[light], 2)
    liquid = minimum_reflux(tape, keys, alpha, z, to_top, 1 - pinch.vapor_fraction)

    def as_gas(amounts: Symbolic, T: Symbolic) -> Symbolic:
        return thermo.enthalpy("vapor", amounts, T, LOWEST_PRESSURE)

    latent = pinch.vapor_enthalpy - pinch.liquid_enthalpy
    latent += as_gas(pinch.x, pinch.T) - as_gas(pinch.y, pinch.T)
    distillate = to_top * z
    cooling = as_gas(distillate, pinch.T) - as_gas(distillate, top_T)
    cooling += (enthalpy - pinch.enthalpy) / ca.sum1(distillate)
    return [ca.if_else(is_ordered, (liquid * latent + cooling) / reflux_heat, 0)]
