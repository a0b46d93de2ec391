"""Ways to converge a column, from the quickest to the surest."""

import math
from dataclasses import dataclass

import numpy as np

from flowsynth.numerics.compiled import Array
from flowsynth.units.column.mesh import LOG_L, LOG_T, Diverged, Linearisation, Mesh, Setting
from flowsynth.units.column.specifications import Specifications

# The last step, in logarithms. Convergence is quadratic, so about its square is left.
_CONVERGED = 1e-6
# What one step may change: a mole fraction, ln T, and the logarithm of a flow
_MOST_FRACTION, _MOST_LOG_T, _MOST_LOG_FLOW = 0.4, 0.06, 1.0
# The change of a mole fraction that a step in time aims at
_PACE = 0.25
_MOST_TIME_STEPS = 250
_MOST_STRIDES = 40
_SHORTEST_STRIDE = 1e-3
_CLOSE_ENOUGH = 1e-7
_MOST_LOG_REFLUX = 8.0


@dataclass
class Solver:
    """Each method returns the converged profile, or raises Diverged."""

    mesh: Mesh
    setting: Setting
    specifications: Specifications
    # The profile that `newton` last converged, and the equations just one tiny step before it
    _converged: tuple[Array, Linearisation] | None = None

    def newton(
        self, profile: Array, targets: Array, iterations: int = 12, tolerance: float = _CONVERGED
    ) -> Array:
        for _ in range(iterations):
            linear = Linearisation(self.mesh, self.setting, profile)
            step = self._step(linear, profile, targets)
            profile, _, excess = self._advance(profile, step)
            if np.abs(step).max() < tolerance:
                self._converged = profile, linear
                return self._with_two_phases(profile)
            if excess > 30:
                break
        raise Diverged

    def settle(self, profile: Array, targets: Array) -> Array:
        """Follows the column in time, with growing steps, as it would start up. Only flows can be
        specified so: a composition answers too late to hold."""
        inertia = 2 * np.exp(profile[:, LOG_L:].max())
        for _ in range(_MOST_TIME_STEPS):
            linear = Linearisation(self.mesh, self.setting, profile, inertia)
            step = self._step(linear, profile, targets)
            profile, moved, excess = self._advance(profile, step)
            if inertia < 1e-3 and np.abs(step).max() < 1e-3:
                return self.newton(profile, targets)
            if profile[:, LOG_L:].min() < -25:
                break
            inertia *= np.clip(max(moved / _PACE, min(excess, 0.7)), 0.25, 5)
        raise Diverged

    def stride(self, profile: Array, targets: Array) -> Array:
        """Moves the specifications from those that a converged profile meets to the targets."""
        start = self.specifications.values(profile, self.setting.z)
        distance = np.abs(targets - start).max() + _SHORTEST_STRIDE
        done, length = 0.0, 1.0
        for _ in range(_MOST_STRIDES):
            reach = min(done + length / distance, 1.0)
            try:
                profile = self.newton(profile, start + reach * (targets - start), 8, 1e-2)
            except Diverged:
                length = (reach - done) * distance / 4
                if length < _SHORTEST_STRIDE:
                    break
                continue
            if reach == 1:
                return self.newton(profile, targets)
            done, length = reach, 2 * length
        raise Diverged

    def seek(self, profile: Array, targets: Array, flows: "Solver") -> Array:
        """Least squares on reflux and distillate, through columns converged at those flows.

        Unlike `stride` it gets past specifications that hardly depend on the reflux.
        """
        z, damping = self.setting.z, 1e-2
        gap = targets - self.specifications.values(profile, z)
        for _ in range(_MOST_STRIDES):
            if np.abs(gap).max() < _CLOSE_ENOUGH:
                return profile
            linear = Linearisation(self.mesh, self.setting, profile)
            at = flows.specifications.values(profile, z)
            by_flows = flows.specifications.met(linear, np.zeros_like(linear.free), np.eye(2))
            self.specifications.values(profile, z)
            slopes = self.specifications.changes(by_flows)
            weight = np.sqrt(damping * np.abs(gap).max()) * np.eye(2)
            move = np.linalg.lstsq(np.vstack([slopes, weight]), [*gap, 0, 0])[0]
            move /= max(np.abs(move).max(), 1)
            if damping > 1e6 or abs(at[0] + move[0]) > _MOST_LOG_REFLUX:
                break
            trial = flows.reach(profile, at + move)
            trial_gap = targets - self.specifications.values(trial, z)
            if trial_gap @ trial_gap < gap @ gap:
                profile, gap, damping = trial, trial_gap, damping / 10
            else:
                damping *= 30
        raise Diverged

    def reach(self, profile: Array, targets: Array) -> Array:
        """From a converged profile to other flows."""
        try:
            return self.newton(profile, targets)
        except Diverged:
            return self.settle(profile, targets)

    def slopes(self, profile: Array) -> Array:
        """Of a converged profile: by the feeds, the two pressures and the two targets."""
        if self._converged and self._converged[0] is profile:
            linear = self._converged[1]
        else:
            linear = Linearisation(self.mesh, self.setting, profile)
        self.specifications.values(profile, self.setting.z)
        changes = np.concatenate([linear.by_setting(), np.zeros_like(linear.free)], axis=2)
        count = changes.shape[2]
        return self.specifications.met(linear, changes, np.eye(2, count, count - 2))

    def _step(self, linear: Linearisation, profile: Array, targets: Array) -> Array:
        gap = targets - self.specifications.values(profile, self.setting.z)
        return self.specifications.met(linear, linear.newton_step, gap[:, None])[..., 0]

    def _advance(self, profile: Array, step: Array) -> tuple[Array, float, float]:
        """The next profile, the step's largest change of a mole fraction, and how many times too
        long it was."""
        n = self.mesh.components
        moved = float(np.abs(np.exp(profile[:, :n]) * step[:, :n]).max())
        log_T, *log_flows = np.abs(step[:, LOG_T:]).max(axis=0).tolist()
        if not math.isfinite(moved + log_T + sum(log_flows)):
            raise Diverged
        excess = max(moved / _MOST_FRACTION, log_T / _MOST_LOG_T, max(log_flows) / _MOST_LOG_FLOW)
        step = step / max(excess, 1)
        step[:, :n] = _relative(step[:, :n])
        return profile + step, moved, excess

    def _with_two_phases(self, profile: Array) -> Array:
        """Under an equation of state, K = 1 with one phase solves a stage's equations too."""
        n = self.mesh.components
        if n > 1 and np.abs(profile[:, n : 2 * n]).max(axis=1).min() < 1e-6:
            raise Diverged
        return profile


def _relative(change: Array) -> Array:
    """ln(1 + change), which is exact for the linear balance of a trace, kept finite near -1."""
    return np.log1p(np.maximum(change, -0.9)) + (change + 0.9).clip(-2, 0)
