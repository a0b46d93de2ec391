"""Operations that solve equations, differentiated by the implicit function theorem."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from itertools import compress

import casadi as ca
import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array, Compiled, Symbolic, dense_function
from flowsynth.numerics.tape import Tape

_FIRST_REACH = 2e-3
_FULL_PRECISION = {"xtol": 1e-300, "rtol": 1e-12, "maxiter": 400, "disp": False}


class Parameters:
    """Stand-ins for what an iteration reads but does not change, so that it is worked out once."""

    def __init__(self) -> None:
        self.symbols, self.values = ca.SX(0, 1), ca.SX(0, 1)

    def __call__(self, value: Symbolic) -> Symbolic:
        value = ca.densify(ca.SX(value))
        if value.is_constant():
            return value
        symbol = ca.SX.sym("parameter", value.numel())
        self.symbols, self.values = ca.vertcat(self.symbols, symbol), ca.vertcat(self.values, value)
        return symbol


def checked(tape: Tape, value: Symbolic, failures: Mapping[str, Symbolic]) -> Symbolic:
    """The value. Whatever reads it raises the first message whose condition holds."""
    return tape.call(_Check(ca.SX(value).numel(), list(failures)), value, *failures.values())


class _Check:
    def __init__(self, size: int, messages: list[str]) -> None:
        self.size, self._messages = size, messages
        self._slopes = np.eye(size, size + len(messages))

    def evaluate(self, inputs: Array) -> Array:
        failed = inputs[self.size :].tolist()
        if any(failed):
            raise EvaluationError(next(compress(self._messages, failed)))
        return inputs[: self.size]

    def jacobian(self) -> Array:
        return self._slopes


def apart(tape: Tape, function: Callable[..., Symbolic], *arguments: Symbolic) -> Symbolic:
    """`function(*arguments)`, compiled on its own. For long algebra with few outputs, which would
    otherwise be repeated for each of its readers and differentiated along each of its inputs."""
    symbols = [ca.SX.sym("argument", ca.SX(argument).numel()) for argument in arguments]
    return tape.call(_Algebra(ca.vertcat(*symbols), function(*symbols)), *arguments)


class _Algebra:
    def __init__(self, inputs: Symbolic, outputs: Symbolic) -> None:
        self.size, self._inputs, self._outputs = outputs.numel(), inputs, outputs
        self._values = Compiled.of([inputs], [outputs])

    def evaluate(self, inputs: Array) -> Array:
        return self._values(inputs)[0]

    @cached_property
    def _slopes(self) -> Compiled:
        slopes = ca.vec(ca.jacobian(self._outputs, self._inputs).T)
        return Compiled(dense_function([self._inputs], [slopes]), self._values.inputs)

    def jacobian(self) -> Array:
        self._slopes.run()
        return self._slopes.outputs[0].reshape(self.size, -1)


Body = Callable[..., Sequence[Symbolic]]


class _Subroutine:
    """`body(tape, *arguments)`, recorded on a tape of its own so that it can be run at will."""

    def __init__(self, body: Body, arguments: Sequence[Symbolic]) -> None:
        tape = Tape()
        self.input_size = 0
        symbols = []
        for argument in arguments:
            keys = range(self.input_size, self.input_size + ca.SX(argument).numel())
            symbols.append(ca.vertcat(*map(tape.symbol, keys)))
            self.input_size = keys.stop
        self._program = tape.compile(body(tape, *symbols))
        self._used = np.array(self._program.inputs, dtype=np.intp)
        self.size = self._program.size

    def evaluate(self, inputs: Array) -> Array:
        return self._program.evaluate(inputs[self._used])

    def jacobian(self) -> Array:
        slopes = np.zeros((self.size, self.input_size))
        slopes[:, self._used] = self._program.jacobian()
        return slopes


def attempt(
    tape: Tape, wanted: Symbolic, body: Body, *arguments: Symbolic
) -> tuple[Symbolic, Symbolic]:
    """Whether `body(tape, *arguments)` was wanted and had a value, and that value or zeros."""
    answer = tape.call(_Attempt(_Subroutine(body, arguments)), wanted, *arguments)
    return answer[0] > 0.5, answer[1:]


class _Attempt:
    def __init__(self, routine: _Subroutine) -> None:
        self._routine, self.size = routine, routine.size + 1
        self._answered = False

    def evaluate(self, inputs: Array) -> Array:
        self._answered = False
        if not inputs[0]:
            return np.zeros(self.size)
        try:
            values = self._routine.evaluate(inputs[1:])
        except EvaluationError:
            return np.zeros(self.size)
        self._answered = True
        return np.concatenate([[1.0], values])

    def jacobian(self) -> Array:
        slopes = np.zeros((self.size, self._routine.input_size + 1))
        if self._answered:
            slopes[1:, 1:] = self._routine.jacobian()
        return slopes


def share_where_zero(tape: Tape, falling: Body, *arguments: Symbolic) -> Symbolic:
    """The share in [0, 1] at which `falling(tape, share, *arguments)` passes zero.

    It is 0 if the function starts below zero, and 1 if it ends above.
    """
    return tape.call(_Share(_Subroutine(falling, [0.0, *arguments])), *arguments)


class _Share:
    size = 1

    def __init__(self, routine: _Subroutine) -> None:
        self._routine = routine
        self._point = np.zeros(routine.input_size)
        self._share, self._inside = 0.5, False

    def _at(self, share: float) -> float:
        self._point[0] = share
        return self._routine.evaluate(self._point)[0]

    def evaluate(self, inputs: Array) -> Array:
        from scipy.optimize import brentq  # slow to import, and most cases never come here

        self._point[1:] = inputs
        at = cache(self._at)
        # Outwards from the last answer, because distant trials cost the flashes their warm starts
        near = far = self._share
        is_short, reach = at(near) > 0, _FIRST_REACH
        while (at(far) > 0) == is_short and far != float(is_short):
            near, far = far, min(far + reach, 1.0) if is_short else max(far - reach, 0.0)
            reach *= 8
        self._inside = (at(far) > 0) != is_short
        self._share = brentq(at, near, far, **_FULL_PRECISION) if self._inside else far
        self._point[0] = self._share
        return self._point[:1]

    def jacobian(self) -> Array:
        if not self._inside:
            return np.zeros((1, len(self._point) - 1))
        self._routine.evaluate(self._point)
        slopes = self._routine.jacobian()
        return -slopes[:, 1:] / slopes[0, 0]
