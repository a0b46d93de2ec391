"""The steps' Jacobians as one sparse system, whose cost grows with the units and no faster."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.convergence.passes import jacobian
from flowsynth.flowsheet.convergence.plan import Step
from flowsynth.flowsheet.convergence.tears import Unknown
from flowsynth.flowsheet.slots import Slots
from flowsynth.numerics.compiled import Array

# Just short of 1, so that a component with no way out of a loop leaves the system solvable.
FULL_GAIN = 1 - 1e-13


class Sensitivity:
    """Linearises the steps where they were last run. Each guess follows its computed value.
    Where `moving` marks some slots with 1, the slopes by the others may be left out."""

    def __init__(
        self,
        slots: Slots,
        steps: Sequence[Step],
        unknowns: Sequence[Unknown],
        values: Array,
        moving: Array | None = None,
    ) -> None:
        self.jacobians = {
            step: jacobian(slots, step, values, None if moving is None else moving[step.inputs])
            for step in steps
        }
        guesses = np.array([unknown.guess for unknown in unknowns], dtype=np.intp)
        rows, columns = [guesses], [np.array([u.computed for u in unknowns], dtype=np.intp)]
        entries = [np.ones(len(guesses))]
        for step, matrix in self.jacobians.items():
            row, column = matrix.nonzero()
            rows.append(step.outputs[row])
            columns.append(step.inputs[column])
            entries.append(matrix[row, column])
        self._involved, local = np.unique(np.concatenate(rows + columns), return_inverse=True)
        self._rows, self._columns = np.split(local, 2)
        self._entries = np.concatenate(entries)
        self._tears = slice(len(guesses))

    def _solve(self, gain: float, right: Array, transposed: bool) -> Array:
        size = len(self._involved)
        entries = -self._entries
        entries[self._tears] *= gain
        diagonal = np.arange(size)
        places = np.r_[self._rows, diagonal], np.r_[self._columns, diagonal]
        matrix = coo_array((np.r_[entries, np.ones(size)], places), shape=(size, size))
        try:
            return splu(matrix.tocsc()).solve(right, trans="T" if transposed else "N")
        except RuntimeError as error:
            raise EvaluationError("the recycles' equations are singular") from error

    def correction(self, residuals: Array, gain: float) -> Array:
        """The change of the guesses: direct substitution at gain 0, Newton's at FULL_GAIN."""
        right = np.zeros(len(self._involved))
        right[self._rows[self._tears]] = residuals
        return self._solve(gain, right, transposed=False)[self._rows[self._tears]]

    def multipliers(self, seeds: Array) -> Array:
        """The reverse sweep: what a unit added to each slot does to seeds . values."""
        multipliers = seeds.copy()
        if len(self._involved):
            multipliers[self._involved] = self._solve(
                FULL_GAIN, seeds[self._involved], transposed=True
            )
        return multipliers
