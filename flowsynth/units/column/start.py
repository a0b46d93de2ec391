"""First guesses for a column, from its feeds alone."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import casadi as ca
import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.tape import Program, Tape
from flowsynth.thermo.package import PropertyPackage
from flowsynth.units.column.mesh import Setting, resolution
from flowsynth.units.column.specifications import Measure, Specification

# The reflux ratio where none is specified, and then the factors on it, and the shifts of the
# distillate's log-odds, to try in turn
_USUAL_REFLUX = 2.5
_VARIATIONS = ((1, 0), (4, 0), (0.3, 0), (2, -0.7), (2, 0.7))
_LEAST_BOIL_UP = 0.05


class Starter:
    def __init__(self, thermo: PropertyPackage) -> None:
        self._thermo = thermo

    def guesses(
        self, setting: Setting, vaporised: Array, given: dict[Specification, float]
    ) -> Iterator[tuple[Array, Array]]:
        """Profiles, each with the ln(reflux ratio) and distillate's log-odds to settle it at.

        `vaporised` is the vapour in each feed, and `given` holds the specifications' targets.
        """
        # A feed to the condenser takes the place of vapour from below, whatever its phase.
        vaporised = np.where(setting.feed_rows, vaporised, setting.feeds[:, :-1].sum(axis=1))
        reflux, odds = self._operation(setting, vaporised.sum(), given)
        for factor, shift in _VARIATIONS:
            share = 1 / (1 + np.exp(-odds - shift))
            ratio = max(factor * reflux, (vaporised.sum() + _LEAST_BOIL_UP) / share - 1)
            profile = self._flat_profile(setting, vaporised, ratio, share)
            yield profile, np.array([np.log(ratio), odds + shift])

    def _operation(
        self, setting: Setting, vapor: float, given: dict[Specification, float]
    ) -> tuple[float, float]:
        """Estimates of the reflux ratio and of the distillate's log-odds."""
        reflux, boil_up = (
            np.exp(given[key]) if (key := Specification(measure)) in given else None
            for measure in (Measure.REFLUX, Measure.BOIL_UP)
        )
        if reflux and boil_up:
            share = np.clip((boil_up + vapor) / (reflux + 1 + boil_up), 1e-3, 1 - 1e-3)
            return reflux, np.log(share / (1 - share))
        odds = given.get(Specification(Measure.DISTILLATE))
        if odds is None:
            odds = self._fenske_distillate(setting, given)
        if boil_up:
            reflux = max(boil_up * np.exp(-odds) + vapor * (1 + np.exp(-odds)) - 1, 0.1)
        return reflux or _USUAL_REFLUX, odds

    def _fenske_distillate(self, setting: Setting, given: dict[Specification, float]) -> float:
        """Of all splits in which ln(top / bottom) is linear in ln K, the one that fits best."""
        z = setting.z
        log_K = np.log(self._flash(setting, 0.5)[len(z) : -1])
        knots = np.sort(np.concatenate([log_K, [log_K.min() - 2, log_K.max() + 2]]))
        cuts = np.interp(np.linspace(0, len(knots) - 1, 100 * len(knots)), range(len(knots)), knots)
        shares = np.geomspace(0.02, 1, 30)
        cut, share = (grid.reshape(-1) for grid in np.meshgrid(cuts, shares))
        odds = np.clip(setting.rows * share * (log_K[:, None] - cut), -80, 80)
        top, bottom = z[:, None] / (1 + np.exp(-odds)), z[:, None] / (1 + np.exp(odds))
        distillate = Specification(Measure.DISTILLATE).of_products(top, bottom)
        # Of equal fits, take a usual reflux and two real products.
        misfit = 0.02 * np.log(share / 0.4) ** 2 + 0.002 * distillate**2
        for each, target in given.items():
            if each.measure not in (Measure.REFLUX, Measure.BOIL_UP):
                misfit += (each.of_products(top, bottom) - target) ** 2
        return float(np.clip(distillate[misfit.argmin()], -7, 7))

    def _flat_profile(
        self, setting: Setting, vaporised: Array, reflux: float, share: float
    ) -> Array:
        """The flashed feed on every stage, at constant molar overflow."""
        state, z = self._flash(setting, share), setting.z
        state[: len(z)] += resolution(z)
        down, up = np.zeros((2, setting.rows))
        rows = list(setting.feed_rows)
        np.add.at(down, rows, setting.feeds[:, :-1].sum(axis=1) - vaporised)
        np.add.at(up, rows, vaporised)
        L = reflux * share + down.cumsum()
        V = (reflux + 1) * share - up.cumsum() + up
        V[0], L[-1] = share, 1 - share
        return np.log(np.column_stack([np.tile(state, (setting.rows, 1)), L, V]))

    def _flash(self, setting: Setting, vapor_fraction: float) -> Array:
        """x, K and T of the feeds together. With much gas, only a larger fraction exists."""
        P = setting.pressures.mean()
        for share in (vapor_fraction, (1 + vapor_fraction) / 2):
            with suppress(EvaluationError):
                return self._program.evaluate(np.array([*setting.z, P, share])).copy()
        return self._program.evaluate(np.array([*setting.z, P, 1.0])).copy()

    @cached_property
    def _program(self) -> Program:
        tape = Tape()
        *z, P, share = map(tape.symbol, range(len(self._thermo.components) + 2))
        state = self._thermo.flash(tape, ca.vertcat(*z), P=P, vapor_fraction=share)
        return tape.compile([state.x, state.K, state.T])
