"""One run of Ipopt on a scaled program that is known only by its values and slopes."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.nlp.ipopt_solver import IpoptSolver
from flowsynth.nlp.scaling import Scaled
from flowsynth.nlp.slsqp import Run
from flowsynth.numerics.compiled import Array

_OPTIONS = {
    "ipopt.hessian_approximation": "limited-memory",
    "ipopt.limited_memory_max_history": 50,
    "ipopt.max_iter": 200,
}


class _Guard:
    """Keeps exceptions from crossing Ipopt, which takes NaN as the sign to step back."""

    def __init__(self) -> None:
        self.error = ""
        self.fatal: BaseException | None = None

    def __call__(self, function: Callable[[Array], Array], step: Array) -> Array | None:
        if self.fatal is None:
            try:
                return function(step)
            except EvaluationError as error:
                self.error = str(error)
            except BaseException as error:  # noqa: BLE001 - raised again once Ipopt has returned
                self.fatal = error
        return None


class _Callback(ca.Callback):
    """A dense function of the step; with `jacobian`, one that CasADi can differentiate."""

    def __init__(
        self,
        name: str,
        function: Callable[[Array], Array | None],
        shapes: list[tuple[int, int]],
        jacobian: "_Callback | None" = None,
    ) -> None:
        super().__init__()
        self._function, self._shapes, self._jacobian = function, shapes, jacobian
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._shapes) - 1

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity.dense(*self._shapes[index])

    def get_sparsity_out(self, index: int) -> Any:
        return ca.Sparsity.dense(*self._shapes[-1])

    def eval(self, arguments: list[Any]) -> list[Any]:
        answer = self._function(arguments[0].full().ravel())
        return [np.full(self._shapes[-1], np.nan) if answer is None else answer]

    def has_jacobian(self) -> bool:
        return self._jacobian is not None

    def get_jacobian(self, name: str, inputs: Any, outputs: Any, options: Any) -> Any:
        assert self._jacobian is not None
        symbols = self._jacobian.mx_in()
        return ca.Function(name, symbols, [self._jacobian(*symbols)], inputs, outputs, options)


def run_ipopt(scaled: Scaled, deadline: float) -> Run:
    guard = _Guard()
    size, rows = len(scaled.lower), 1 + len(scaled.nlp.equality)
    slopes = _Callback(
        "slopes",
        lambda step: guard(lambda at: np.vstack(scaled.slopes(at)), step),
        [(size, 1), (rows, 1), (rows, size)],
    )
    values = _Callback(
        "values",
        lambda step: guard(lambda at: np.hstack(scaled.values(at)), step),
        [(size, 1), (rows, 1)],
        slopes,
    )
    step = ca.MX.sym("step", size)
    stacked = values(step)
    program, bounds = (step, stacked[0], stacked[1:, 0]), (scaled.lower, scaled.upper)
    found = IpoptSolver(program, bounds, scaled.nlp.equality, _OPTIONS).run(
        np.zeros(size), deadline
    )
    if guard.fatal is not None:
        raise guard.fatal
    return Run(scaled.unscale(np.nan_to_num(found.x)), guard.error)
