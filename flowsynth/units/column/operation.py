"""The column as an operation whose stage counts are inputs like any other.

A layout is the lengths of the sections between the top, the feeds and the bottom. Between whole
layouts the outputs are interpolated linearly, on simplices. At a whole one, the slope by a
section's length is what one more stage in that section changes.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.package import REFERENCE_T
from flowsynth.units.column.mesh import LOG_L, LOG_T, LOG_V, Diverged, Setting, resolution
from flowsynth.units.column.whole import Solved, WholeColumn, refitted

# The rows of a profile that the unit reads: the condenser, the stage below it and the reboiler
ENDS = [0, 1, -1]
# Differences to neighbouring layouts are kept until an output has changed by this factor.
_STALE = 0.02
# The last Newton step towards such a layout, which leaves about its square
_COLD_TOLERANCE, _WARM_TOLERANCE = 1e-3, 2e-2
_WHOLE = 1e-9


@dataclass(frozen=True)
class _Corner:
    weight: float
    lengths: Array
    solved: Solved
    outputs: Array


@dataclass(frozen=True)
class _Neighbor:
    """What was last found of the layout with one stage more in a section, or else one less."""

    outputs: Array  # of the corner, at that time
    difference: Array  # for each stage added
    step: int = 0  # in stages; 0 if neither layout converged
    correction: Array | float = 0.0  # its profile less the corner's, refitted


class ColumnOperation:
    """Inputs: the flow of all feeds, or 0; the feeds' rows and the last row; the feeds' vapour; the
    feeds as in a Setting; the top pressure and the drop; the two targets.

    Outputs: x, K, T, L and V at each of ENDS; and 1 if the specifications leave the reflux open.
    """

    def __init__(self, column: WholeColumn, feeds: int, layout_varies: bool) -> None:
        self._column, self._feeds, self._layout_varies = column, feeds, layout_varies
        self.size = len(ENDS) * column.mesh.width + 1
        self._corners: list[_Corner] = []
        self._neighbors: dict[tuple[bytes, int], _Neighbor] = {}

    def evaluate(self, inputs: Array) -> Array:
        self._inputs, self._corners, k = inputs, [], self._feeds
        if not inputs[0]:
            return self._idle()
        rows = inputs[1 : k + 2]
        self._order = np.append(np.argsort(rows[:-1], kind="stable"), k)
        lengths = np.diff(rows[self._order], prepend=0)
        whole = np.floor(lengths + _WHOLE)
        parts = np.where(lengths - whole > _WHOLE, lengths - whole, 0)
        self._growing = [i for i in np.argsort(-parts, kind="stable") if parts[i]]
        weights = -np.diff([1, *parts[self._growing], 0])
        corners = [self._corner(weights[0], whole)]
        for section, weight in zip(self._growing, weights[1:], strict=True):
            corners.append(self._corner(weight, _longer(corners[-1].lengths, section)))
        self._corners = corners
        return sum((corner.weight * corner.outputs for corner in corners), np.zeros(self.size))

    def _idle(self) -> Array:
        n = self._column.mesh.components
        return np.array([*[1 / n] * n, *[1.0] * n, REFERENCE_T, 1, 1] * len(ENDS) + [0])

    def _setting(self, lengths: Array) -> Setting:
        rows = np.empty(len(lengths), dtype=int)
        rows[self._order] = lengths.cumsum()
        feeds = self._inputs[2 * self._feeds + 2 : -4].reshape(self._feeds, -1)
        return Setting(int(rows[-1]) + 1, tuple(rows[:-1].tolist()), feeds, *self._inputs[-4:-2])

    def _corner(self, weight: float, lengths: Array) -> _Corner:
        setting, vaporised = self._setting(lengths), self._inputs[self._feeds + 2 :][: self._feeds]
        solved = self._column.solve(setting, self._inputs[-2:], vaporised)
        return _Corner(weight, lengths, solved, _outputs(setting, solved.profile, solved.is_loose))

    def jacobian(self) -> Array:
        slopes, k = np.zeros((self.size, len(self._inputs))), self._feeds
        for corner in self._corners:
            # Specifications that no longer fix the column, as at a perfect split, have no slopes.
            with suppress(Diverged):
                changes = corner.solved.slopes()[ENDS]
                changes *= np.exp(corner.solved.profile[ENDS])[..., None]
                slopes[:-1, 2 * k + 2 :] += corner.weight * changes.reshape(self.size - 1, -1)
        if self._corners and self._layout_varies:
            by_length = np.column_stack([self._by_length(section) for section in range(k + 1)])
            slopes[:, 1 + self._order] = -np.diff(by_length, append=0, axis=1)
        return slopes

    def _by_length(self, section: int) -> Array:
        if section in self._growing:
            index = self._growing.index(section)
            return self._corners[index + 1].outputs - self._corners[index].outputs
        corner = self._corners[-1]
        key = corner.lengths.tobytes() + self._order.tobytes(), section
        known = self._neighbors.get(key)
        if (
            known is None
            or (abs(known.outputs - corner.outputs) > _STALE * abs(corner.outputs) + 1e-9).any()
        ):
            self._neighbors[key] = known = self._neighbor(corner, section, known)
        return known.difference

    def _neighbor(self, corner: _Corner, section: int, last: _Neighbor | None) -> _Neighbor:
        solved = corner.solved
        for step in (1, -1) if corner.lengths[section] > 1 else (1,):
            setting = self._setting(_longer(corner.lengths, section, step))
            fitted = refitted(solved.profile, solved.setting, setting)
            starts = [(fitted, _COLD_TOLERANCE)]
            if last and last.step == step:
                starts.insert(0, (fitted + last.correction, _WARM_TOLERANCE))
            for guess, tolerance in starts:
                with suppress(Diverged), np.errstate(all="ignore"):
                    profile = self._column.solver(setting).newton(
                        guess, solved.targets, 20, tolerance
                    )
                    difference = step * (_outputs(setting, profile) - corner.outputs)
                    return _Neighbor(corner.outputs, difference, step, profile - fitted)
        return _Neighbor(corner.outputs, np.zeros(self.size))

    def profiles(self, labels: list[str]) -> dict[str, list[float]]:
        """By stage from the top, at the last evaluation. A total condenser is stage 0."""
        if not self._corners:
            return {}
        solved = max(self._corners, key=lambda each: each.weight).solved
        setting, mesh, feed_flow = solved.setting, self._column.mesh, self._inputs[0]
        values, x = np.exp(solved.profile), np.maximum(mesh.fractions(setting, solved.profile), 0)
        y, vapor = x * values[:, len(labels) : LOG_T], feed_flow * values[:, LOG_V]
        vapor[0] *= not mesh.total_condenser
        columns = {
            "stage": np.arange(setting.rows) + 1.0 - mesh.total_condenser,
            "T": values[:, LOG_T],
            "P": setting.pressures,
            "liquid_flow": feed_flow * values[:, LOG_L],
            "vapor_flow": vapor,
            **{f"x[{label}]": each for label, each in zip(labels, x.T, strict=True)},
            **{f"y[{label}]": each for label, each in zip(labels, y.T, strict=True)},
        }
        return {name: column.tolist() for name, column in columns.items()}


def _longer(lengths: Array, section: int, change: int = 1) -> Array:
    return lengths + change * (np.arange(len(lengths)) == section)


def _outputs(setting: Setting, profile: Array, is_loose: bool = False) -> Array:
    values, z = np.exp(profile[ENDS]), setting.z
    values[:, : len(z)] -= resolution(z)
    return np.append(values, is_loose)
