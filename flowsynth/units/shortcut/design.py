"""The Fenske-Underwood-Gilliland calculation, per kmol of feed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.operations import apart, checked
from flowsynth.numerics.smooth import kept_positive, smooth_max
from flowsynth.thermo.package import SECONDS_PER_HOUR, Equilibrium
from flowsynth.units.model import LOWEST_PRESSURE, Stream, UnitModel
from flowsynth.units.shortcut.hot_feed import raised_for_hot_feed
from flowsynth.units.shortcut.liquids import Liquefied, Product, gases
from flowsynth.units.shortcut.underwood import minimum_reflux
from flowsynth.units.spec import UnitSpec

# Both keys are taken to be there, so that both products have a composition.
_KEY_TRACE = 1e-11
# Gilliland's stage count is infinite without reflux.
_LEAST_REFLUX = 0.05
# The share of the pressure that gases dissolved in the bottoms may make up
_DISSOLVED_PRESSURE = 0.3
_LEAST_LATENT_HEAT = 100.0  # kJ/kmol
_STAGE_ROUNDING = 0.1  # of the kink where the stages fall to one
_LEAST_FALL = 0.01  # K, from reboiler to condenser
_ENTROPY_ROUNDOFF = 1e-6  # kJ/(kmol K), which covers the keys' traces

SWAPPED_KEYS = "light_key {light} is not more volatile than heavy_key {heavy}"
NO_SEPARATION = "light_key_recovery and heavy_key_recovery must add up to more than 1"


class Design:
    """Products, reflux, stages and duties. Heats are in kJ per kmol of feed."""

    def __init__(
        self, model: UnitModel, spec: UnitSpec, feed: Stream, values: Mapping[str, Any]
    ) -> None:
        self._model, self._feed, self._P = model, feed, values["P"]
        labels = spec.settings["light_key"], spec.settings["heavy_key"]
        self._keys = light, heavy = model.index(labels[0]), model.index(labels[1])
        self._swapped = SWAPPED_KEYS.format(light=labels[0], heavy=labels[1])
        self._is_partial = spec.settings["condenser"] == "partial"
        z = feed.x + model.by_component(dict.fromkeys(labels, _KEY_TRACE))
        self._z = z = z / ca.sum1(z)
        self._feed_dew = self._dew_point(z)
        self._distribute(values)
        self.top_share, self.bottom_share = ca.dot(self.to_top, z), ca.dot(self.to_bottom, z)
        self._condense(self.to_top * z / self.top_share)
        self._boil(self.to_bottom * z / self.bottom_share)
        log_alpha = self._log_volatilities(
            (ca.log(self.dew.K) + ca.log(self.bottoms.bubble.K)) / 2, {}
        )
        self.least_log_volatility = ca.fmin(
            *(ca.log(end.K[light] / end.K[heavy]) for end in (self.dew, self.bottoms.bubble))
        )
        self.volatility = ca.exp(log_alpha[light])
        self.min_stages = self._separation / log_alpha[light]
        self.top, self.bottom = self._products()
        self._find_reflux(ca.exp(log_alpha), values["reflux_factor"])

    def _dew_point(self, z: Symbolic) -> Equilibrium:
        flows = ca.if_else(self._feed.flowing, z, 0)
        return self._model.equilibrium(flows, P=self._P, vapor_fraction=1.0)

    def _log_volatilities(self, log_K: Symbolic, failures: Mapping[str, Symbolic]) -> Symbolic:
        """Relative to the heavy key; reading them raises if the column cannot work."""
        light, heavy = self._keys
        idle = self._model.by_component({self._model.components[light].label: 1.0})
        log_alpha = ca.if_else(self._feed.flowing, log_K - log_K[heavy], idle)
        swapped = {f"{self._swapped} at this pressure and composition": log_alpha[light] < 1e-6}
        return checked(self._model.tape, log_alpha, {**failures, **swapped})

    def _distribute(self, values: Mapping[str, Any]) -> None:
        """Fenske: ln(top / bottom) is linear in ln(alpha). The ratios of those logarithms hardly
        change with temperature, so the feed's serve, and the products need no iteration."""
        light, heavy = self._keys
        up, down = values["light_key_recovery"], values["heavy_key_recovery"]
        failures = {
            "light_key_recovery must be below 1: a perfect split takes endless stages": up >= 1,
            "heavy_key_recovery must be below 1: a perfect split takes endless stages": down >= 1,
            NO_SEPARATION: up + down <= 1,
            "reflux_factor must be above 1: minimum reflux takes endless stages": (
                values["reflux_factor"] <= 1
            ),
        }
        log_alpha = self._log_volatilities(ca.log(self._feed_dew.K), failures)
        heavy_odds = ca.log(ca.SX(1 - down) / down)
        self._separation = ca.log(ca.SX(up) / (1 - up)) - heavy_odds
        odds = heavy_odds + self._separation * log_alpha / log_alpha[light]
        odds = ca.fmax(ca.fmin(odds, 200), -200)
        self.to_top, self.to_bottom = 1 / (1 + ca.exp(-odds)), 1 / (1 + ca.exp(odds))
        self.to_top[light], self.to_bottom[light] = up, 1 - up
        self.to_top[heavy], self.to_bottom[heavy] = 1 - down, down

    def _liquefied(self, z: Symbolic, key: int, dew: Equilibrium) -> tuple[Liquefied, Symbolic]:
        """The mixture condensed but for its gases, and the heat that takes per kmol of liquid."""
        is_gas = gases(self._model, self._model.components[key])
        condensed = (1 - is_gas) * z
        liquid = self._boiling(condensed, is_gas * z, dew.T)
        latent = (dew.enthalpy - liquid.enthalpy) / ca.sum1(condensed)
        # A trace of liquid in much gas boils far above the dew point, but condensing takes no heat.
        latent = kept_positive(latent, _LEAST_LATENT_HEAT)
        return replace(liquid, enthalpy=dew.enthalpy - latent * ca.sum1(condensed)), latent

    def _boiling(self, liquid: Symbolic, gas: Symbolic, gas_T: Symbolic | None) -> Liquefied:
        return Liquefied.of(self._model, liquid, gas, self._P, gas_T, self._feed.flowing)

    def _condense(self, y: Symbolic) -> None:
        self.dew = dew = self._dew_point(y)
        if self._is_partial:
            self.distillate = None
            self._top_enthalpy = dew.enthalpy
            self._reflux_heat = self._latent_heat(dew)
        else:
            self.distillate, self._reflux_heat = self._liquefied(y, self._keys[0], dew)
            self._top_enthalpy = self.distillate.enthalpy

    def _latent_heat(self, state: Equilibrium) -> Symbolic:
        """Of the liquid in the state, without the sensible heat that its vapour differs by."""

        def sensible(x: Symbolic, y: Symbolic, T: Symbolic) -> Symbolic:
            x_gas, y_gas = (
                self._model.thermo.enthalpy("vapor", z, T, LOWEST_PRESSURE) for z in (x, y)
            )
            return y_gas - x_gas

        latent = state.vapor_enthalpy - state.liquid_enthalpy
        latent -= apart(self._model.tape, sensible, state.x, state.y, state.T)
        return kept_positive(latent, _LEAST_LATENT_HEAT)

    def _boil(self, x: Symbolic) -> None:
        model = self._model
        is_gas = gases(model, model.components[self._keys[1]])
        gas = is_gas * x
        load = ca.dot(self._feed_dew.K, gas) / ca.dot(1 - is_gas, x) / _DISSOLVED_PRESSURE
        dissolved = 1 / smooth_max(load, 1, 0.5)
        liquid = (1 - is_gas) * x + gas * dissolved
        self.bottoms = self._boiling(liquid, gas * (1 - dissolved), None)

    def _find_reflux(self, alpha: Symbolic, factor: Symbolic) -> None:
        feed, dew, top_share = self._feed, self._feed_dew, self.top_share
        _, latent = self._liquefied(self._z, self._keys[1], dew)
        q = ca.if_else(feed.flowing, (dew.enthalpy - feed.enthalpy) / latent, 1)
        underwood = minimum_reflux(self._model.tape, self._keys, alpha, self._z, self.to_top, q)
        self.underwood_reflux = underwood
        # Pressure that the feed loses on entering does no separating.
        fed = self._model.equilibrium(feed.flows, P=ca.fmin(feed.P, self._P), H=feed.H)
        pinched = raised_for_hot_feed(
            self._model,
            self._keys,
            underwood,
            fed,
            self.dew,
            z=self._z,
            to_top=self.to_top,
            dew_enthalpy=dew.enthalpy,
            reflux_heat=self._reflux_heat,
        )
        # What the reboiler would add without reflux; a hot feed makes it negative.
        base = top_share * self.dew.enthalpy + self.bottom_share * self.bottoms.enthalpy
        base = ca.if_else(feed.flowing, base - feed.enthalpy, 0)
        no_boil_up = -base / (top_share * self._reflux_heat)
        floor = smooth_max(no_boil_up, _LEAST_REFLUX, _LEAST_REFLUX)
        floor = smooth_max(floor, self._reversible_reflux(fed, base), _LEAST_REFLUX)
        self.min_reflux = smooth_max(pinched, floor, _LEAST_REFLUX)
        self.reflux = factor * self.min_reflux
        # Reflux beyond the pinch's saves stages, whatever it was raised for.
        stages = _gilliland(self.min_stages, pinched, self.reflux)
        self.stages = smooth_max(stages, 1, _STAGE_ROUNDING)
        self.condenser_heat = top_share * (
            self.reflux * self._reflux_heat + self.dew.enthalpy - self._top_enthalpy
        )
        reboiler_heat = base + top_share * self.reflux * self._reflux_heat
        self.top_vapor = top_share * (self.reflux + 1)
        bubble = self.bottoms.bubble
        latent = kept_positive(bubble.vapor_enthalpy - bubble.liquid_enthalpy, _LEAST_LATENT_HEAT)
        self.boil_up = reboiler_heat / latent

    def _reversible_reflux(self, fed: Equilibrium, base: Symbolic) -> Symbolic:
        """The reflux ratio at which the column would make no entropy. `base` is the reboiler's heat
        without reflux. Underwood's can be less where the volatilities are far from constant."""
        feed, top, bottom = self._feed, self.top, self.bottom
        cold, hot = top.stream.T, self.bottoms.bubble.T
        made = self.top_share * (top.entropy + (self.dew.enthalpy - self._top_enthalpy) / cold)
        made += self.bottom_share * bottom.entropy - fed.entropy - base / hot
        fall = kept_positive(hot - cold, _LEAST_FALL)
        by_reflux = self.top_share * self._reflux_heat * fall / (hot * cold)
        return ca.if_else(feed.flowing, -(made + _ENTROPY_ROUNDOFF) / by_reflux, 0)

    def _products(self) -> tuple[Product, Product]:
        model, P, dew = self._model, self._P, self.dew
        up, down = self.to_top * self._feed.flows, self.to_bottom * self._feed.flows
        if self.distillate is None:
            H = ca.sum1(up) * dew.enthalpy / SECONDS_PER_HOUR
            top = Product(Stream(up, dew.T, P, H, 1.0), dew.entropy)
        else:
            top = self.distillate.product(model, up, P)
        return top, self.bottoms.product(model, down, P)


def _gilliland(min_stages: Symbolic, min_reflux: Symbolic, reflux: Symbolic) -> Symbolic:
    """Molokanov's form: (N - Nmin) / (N + 1) = 1 - exp((1 + 54.4 X) (X - 1) / ((11 + 117.2 X)
    sqrt X)), for X = (R - Rmin) / (R + 1) in (0, 1]. N is infinite at minimum reflux."""
    X = ca.fmin(ca.fmax((reflux - min_reflux) / (reflux + 1), 1e-5), 1)
    exponent = (1 + 54.4 * X) / (11 + 117.2 * X) * (1 - X) / ca.sqrt(X)
    return (min_stages + 1) * ca.exp(exponent) - 1
