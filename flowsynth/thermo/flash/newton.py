"""Solves one set of flash equations, and differentiates the solution.

The inverse Jacobian is kept from step to step and from one flash to the next for as long as it
converges fast, so that most steps are one call of a compiled function.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from flowsynth.numerics import lapack
from flowsynth.numerics.compiled import Array, Compiled, Symbolic, dense_function
from flowsynth.thermo.flash.equations import LOG_K_START, Equations, Regime
from flowsynth.thermo.flash.fixed_k import phase_amounts

TOLERANCE = 2e-12
LEFT_OVER = 1e-13  # what the next step would be, at the rate of the last two
ROUNDOFF = 2e-11  # a residual that is accepted once it stops falling
SLOWEST_RATE = 0.05
LONGEST_STALE_STEP = 0.5
MOST_JACOBIANS = 20
MOST_OVERSHOOTS = 5
LONGEST_STEPS = {"T": 0.25, "P": 1.5, "log_k": 10.0}


class Guess(NamedTuple):
    T: float
    P: float
    shares: tuple[float, float]
    log_k: Array


@dataclass(slots=True)
class Solution:
    system: "System"
    memory: Array  # the unknowns, the inputs and the inverse Jacobian
    outputs: Array
    T: float
    P: float
    vapor_fraction: float
    liquid_fraction: float
    ordered: bool  # the vapour is distinctly lighter than the liquid
    two_liquids: bool

    @property
    def is_split(self) -> bool:
        return self.system.regime == "split"

    @property
    def log_k(self) -> Array:
        return self.outputs[LOG_K_START:]

    @property
    def guess(self) -> Guess:
        return Guess(self.T, self.P, (self.vapor_fraction, self.liquid_fraction), self.log_k)

    def compositions(self, z: Array) -> tuple[Array, Array]:
        """Of the liquid and of the vapour."""
        x, y = phase_amounts(z, self.log_k, (self.vapor_fraction, self.liquid_fraction))
        return x / x.sum(), y / y.sum()

    @property
    def is_retrograde(self) -> bool:
        """Whether heating, or lowering the pressure, goes against the specification here."""
        return self.system.direction * self.memory[-1] < 0


class System:
    """All flashes of a package share it; what they remember is in their solutions."""

    def __init__(self, equations: Equations, regime: Regime) -> None:
        self.regime, self._equations = regime, equations
        self.direction = {"T": 1.0, "P": -1.0}.get(next(reversed(equations.unknowns), ""), 0.0)
        self._symbols = [ca.vertcat(ca.SX(0, 1), *equations.unknowns.values()), equations.inputs]
        self._size = size = self._symbols[0].numel()
        known = size + equations.inputs.numel()
        self._memory = np.zeros(known + size**2)
        self._point = self._memory[:known]
        self._unknowns, self._inputs = self._point[:size], self._point[size:]
        self._inverse = self._memory[known:].reshape(size, size)
        self._identity = np.eye(size, order="F")
        self._report = self._bind([equations.outputs, equations.traits])

    def _bind(self, outputs: Sequence[Symbolic]) -> Compiled:
        return Compiled(dense_function([ca.vertcat(*self._symbols)], outputs), [self._point])

    def solve(self, inputs: Array, guess: Guess) -> Solution | None:
        self._load(inputs, guess)
        return self._solution() if self._refresh() and self._converge(fresh=True) else None

    def resume(self, inputs: Array, last: Solution) -> Solution | None:
        self._memory[:] = last.memory
        self._inputs[:] = inputs
        return self._solution() if self._converge(fresh=False) else None

    def evaluate(self, inputs: Array) -> Solution:
        """For a system without unknowns."""
        self._inputs[:] = inputs
        return self._solution()

    def residuals(self, inputs: Array, guess: Guess) -> Array:
        self._load(inputs, guess)
        self._step.run()
        return self._step.outputs[2].copy()

    def jacobian(self, solution: Solution) -> Array:
        """Outputs by inputs, by the implicit function theorem. Renews the solution's inverse."""
        self._memory[:] = solution.memory
        compiled, (by_unknowns, by_inputs, through_unknowns, direct) = self._partials
        compiled.run()
        if not self._size:
            return direct.copy()
        if not self._invert(by_unknowns):
            self._inverse[:] = np.linalg.pinv(np.nan_to_num(by_unknowns))
        solution.memory[:] = self._memory
        return direct - through_unknowns.dot(self._inverse.dot(by_inputs))

    def _load(self, inputs: Array, guess: Guess) -> None:
        self._inputs[:] = inputs
        parts = {
            "log_k": guess.log_k,
            "shares": guess.shares,
            "P": (math.log(guess.P),),
            "T": (math.log(guess.T),),
        }
        self._unknowns[:] = np.concatenate([parts[name] for name in self._equations.unknowns])

    def _solution(self) -> Solution:
        self._report.run()
        outputs, traits = self._report.outputs
        T, P, vapor = outputs[:3].tolist()
        liquid, ordered, dense = traits.tolist()
        memory = self._memory.copy()
        return Solution(self, memory, outputs.copy(), T, P, vapor, liquid, ordered > 0, dense > 0)

    def _converge(self, fresh: bool) -> bool:
        run, (moved, measures, _) = self._step.run, self._step.outputs
        unknowns = self._unknowns
        allowed = math.inf if fresh else LONGEST_STALE_STEP
        previous, jacobians, overshoots = math.inf, 0, 0
        while True:
            run()
            size, residual, overshoot = measures.tolist()
            if size < TOLERANCE or size * size < LEFT_OVER * previous < math.inf:
                unknowns[:] = moved
                return True
            if not size < allowed or overshoot:
                jacobians += 1
                if jacobians > MOST_JACOBIANS or not self._refresh():
                    return False
                run()
                size, residual, overshoot = measures.tolist()
                if residual < ROUNDOFF and size > previous / 2:
                    return True
                overshoots += overshoot > 0
                if overshoots > MOST_OVERSHOOTS or not size < math.inf:
                    return False
            unknowns[:] = moved
            previous, allowed = size, min(SLOWEST_RATE * size, LONGEST_STALE_STEP)

    def _refresh(self) -> bool:
        self._slopes.run()
        return self._invert(self._slopes.outputs[0].reshape(self._size, self._size))

    def _invert(self, matrix: Array) -> bool:
        inverse = lapack.solve(matrix, self._identity)
        if inverse is not None:
            self._inverse[:] = inverse
        return inverse is not None

    @cached_property
    def _slopes(self) -> Compiled:
        return self._bind([self._equations.jacobian(self._symbols[0], with_outputs=False)])

    @cached_property
    def _partials(self) -> tuple[Compiled, list[Array]]:
        """What fills four blocks: the residuals and the outputs, by the unknowns and the inputs."""
        whole = self._equations.jacobian(ca.vertcat(*self._symbols), with_outputs=True)
        first, rest = slice(self._size), slice(self._size, None)
        blocks = [whole[rows, columns] for rows in (first, rest) for columns in (first, rest)]
        compiled = self._bind([ca.vec(block.T) for block in blocks])
        arrays = zip(compiled.outputs, blocks, strict=True)
        return compiled, [array.reshape(block.shape) for array, block in arrays]

    @cached_property
    def _step(self) -> Compiled:
        """The next point; the step's length, the residual's, and whether a share went negative;
        and the residuals."""
        residuals, transposed = self._equations.residuals, ca.SX.sym("i", self._size, self._size)
        step = -(transposed.T @ residuals)
        moved, overshoot = _advance(self._equations.unknowns, step)
        squares = ca.sumsqr(residuals)
        measures = ca.vertcat(ca.sqrt(ca.sumsqr(step) + squares), ca.sqrt(squares), overshoot)
        memory = ca.vertcat(*self._symbols, ca.vec(transposed))
        return Compiled(dense_function([memory], [moved, measures, residuals]), [self._memory])


def _advance(unknowns: dict[str, Symbolic], step: Symbolic) -> tuple[Symbolic, Symbolic]:
    """The unknowns after as much of the step as is safe."""
    ends = np.cumsum([0, *(symbol.numel() for symbol in unknowns.values())]).tolist()
    steps = dict(zip(unknowns, ca.vertsplit(step, ends), strict=True))
    divisor = 1.0
    for name in steps.keys() & {"T", "P"}:
        divisor = ca.fmax(divisor, ca.fabs(steps[name]) / LONGEST_STEPS[name])
    moved, overshoot = [], 0.0
    for name, symbol in unknowns.items():
        change = steps[name] / divisor
        if name == "log_k":
            change = ca.fmax(ca.fmin(change, LONGEST_STEPS[name]), -LONGEST_STEPS[name])
        target = symbol + change
        if name == "shares":
            overshoot = ca.mmin(target) < 0
            target = ca.if_else(target < 0, 0.02 * symbol, target)
            target = target / ca.sum1(target)
        moved.append(target)
    return ca.vertcat(*moved), overshoot
