"""Finds chemical equilibrium, however far to one side it lies."""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array, Compiled, Symbolic, dense_function
from flowsynth.numerics.implicit import Parameters
from flowsynth.numerics.tape import Tape
from flowsynth.units.reactions import independent_columns

# Reacting components start from this much, and are not followed below the next.
_SEED = 1e-20
_NOTHING = 1e-100
_MOST_ITERATIONS = 400
_FAILURE = "no chemical equilibrium was found; check the temperature and the field `phase`"


@dataclass(frozen=True)
class Conditions:
    """Equilibrium holds where `stoichiometry.T @ potentials` and `energy` are zero.

    `amounts` and `T` are symbols; the potentials are over RT, and `energy` rises with T.
    """

    stoichiometry: Array  # components by independent reactions
    amounts: Symbolic
    T: Symbolic
    potentials: Symbolic
    energy: Symbolic
    parameters: Parameters


def equilibrium_amounts(tape: Tape, conditions: Conditions, z: Symbolic, T: Symbolic) -> Symbolic:
    """The amounts that one kmol of feed reacts to; T is where the search starts."""
    return tape.call(_Equilibrium(conditions), z, T, conditions.parameters.values)


class _Equilibrium:
    """Newton's method on the Gibbs energy, inside a bracketed search for the temperature.

    The reactions are recombined so that each of the scarcest components is in only one of them.
    A trace is then a coordinate of its own, and keeps its digits beside the major components.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._stoichiometry = conditions.stoichiometry
        self.size, self._count = conditions.stoichiometry.shape
        self._reacts = conditions.stoichiometry.any(axis=1)
        state = ca.vertcat(conditions.amounts, conditions.T)
        equations = ca.vertcat(conditions.potentials * ca.DM(1.0 * self._reacts), conditions.energy)
        self._symbols, self._equations = [state, conditions.parameters.symbols], equations
        self._local = Compiled.of(self._symbols, ca.cse([equations, ca.jacobian(equations, state)]))
        self._state = self._local.inputs[0]
        self._bases: dict[bytes, tuple[Array, list[int]]] = {}
        self._last: tuple[Array, float] | None = None

    def evaluate(self, inputs: Array) -> Array:
        amounts, last, self._last = self._state[:-1], self._last, None
        start = inputs[: self.size] + _SEED * self._reacts
        amounts[:], self._state[-1] = start, inputs[self.size]
        self._local.inputs[1][:] = inputs[self.size + 1 :]
        if last is not None and ((start + last[0])[self._reacts] > 1e-9).all():
            amounts[:], self._state[-1] = start + last[0], last[1]
        self._find_temperature()
        self._last = amounts - start, self._state[-1]
        return np.where(amounts > 100 * _SEED, amounts, np.minimum(amounts, inputs[: self.size]))

    def _find_temperature(self) -> None:
        low, high = 0.0, np.inf
        for _ in range(100):
            self._react()
            T, energy = self._state[-1], self._local.outputs[0][-1]
            low, high = (T, high) if energy < 0 else (low, T)
            directions, matrix = self._linearised()
            step = -np.linalg.inv(matrix)[:, -1] * energy
            if abs(step[-1]) < 1e-9 * T:
                self._state += directions @ step
                return
            T += np.clip(step[-1], -0.2 * T, 0.2 * T)
            self._state[-1] = T if low < T < high else (low + min(high, 1.4 * low or high)) / 2
        raise EvaluationError(_FAILURE)

    def _react(self) -> None:
        """To equilibrium at the present temperature."""
        amounts, (values, slopes) = self._state[:-1], self._local.outputs
        for _ in range(_MOST_ITERATIONS):
            self._local.run()
            basis, scarce = self._basis()
            own = amounts[scarce]
            try:
                growth = -np.linalg.solve(
                    basis.T @ slopes[:-1, :-1] @ basis * own, basis.T @ values[:-1]
                )
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(growth).all():
                break
            growth[(own < _NOTHING) & (growth < 0)] = 0
            # A trace's potential is its logarithm, so it falls geometrically.
            move = basis @ (own * np.where(growth > 0, growth, np.expm1(np.clip(growth, -8, 0))))
            fall = (-move[self._reacts] / amounts[self._reacts]).max()
            amounts += move if fall < 0.9999 else move * (0.99 / fall)
            if np.abs(growth).max() < 1e-7:
                self._local.run()
                return
        raise EvaluationError(_FAILURE)

    def _basis(self) -> tuple[Array, list[int]]:
        order = np.argsort(self._state[:-1])
        if (key := order.tobytes()) not in self._bases:
            scarce = order[independent_columns(self._stoichiometry[order].T)].tolist()
            basis = self._stoichiometry @ np.linalg.inv(self._stoichiometry[scarce])
            self._bases[key] = np.where(np.abs(basis) > 1e-12, basis, 0), scarce
        return self._bases[key]

    def _linearised(self) -> tuple[Array, Array]:
        """The state's directions (reactions and T), and the equations' slopes along them."""
        directions = np.zeros((self.size + 1, self._count + 1))
        directions[:-1, :-1], directions[-1, -1] = self._basis()[0], 1
        return directions, directions.T @ self._local.outputs[1] @ directions

    @cached_property
    def _by_parameters(self) -> Compiled:
        slopes = ca.vec(ca.jacobian(self._equations, self._symbols[1]).T)
        return Compiled(dense_function(self._symbols, [slopes]), self._local.inputs)

    def jacobian(self) -> Array:
        self._local.run()
        self._by_parameters.run()
        directions, matrix = self._linearised()
        basis, scarce = self._basis()
        # More feed is first reacted so that it leaves the scarce components as they are.
        fed = np.eye(self.size)
        fed[:, scarce] -= basis
        forcing = np.column_stack(
            [
                self._local.outputs[1][:, :-1] @ fed,
                np.zeros(self.size + 1),
                self._by_parameters.outputs[0].reshape(self.size + 1, -1),
            ]
        )
        slopes = -directions[:-1] @ np.linalg.solve(matrix, directions.T @ forcing)
        slopes[:, : self.size] += fed
        return slopes
