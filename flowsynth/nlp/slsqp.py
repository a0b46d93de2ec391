"""One run of SciPy's SLSQP on a scaled program."""

import time
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import Bounds, minimize

from flowsynth.errors import EvaluationError
from flowsynth.nlp.scaling import Scaled
from flowsynth.numerics.compiled import Array

ACCURACY = 1e-11
MOST_STEPS = 300
# With equalities a run has legs, each priced anew: its steps, and its objective's highest weight.
# The first is short, as the start prices badly, and light, as long steps leap to far optima.
LEGS = ((10, 1.0), (100, 200.0), (200, 200.0))
WILD_PRICE = 1e4  # scaled: the equalities are all but dependent here
_OUT_OF_STEPS = 9
# Far from feasible, SLSQP can thrash for hundreds of evaluations where restoration needs ten.
FAR_FROM_FEASIBLE = 1e-3
MOST_FRUITLESS = 50  # evaluations that do not lower such a violation by 1%
# Returned where the model has no value, so that the line search steps back.
REPELLENT = 1e8


@dataclass(frozen=True)
class Run:
    x: Array  # the last point at which the model had a value and slopes
    error: str = ""  # the model's last complaint, if it made any


class _StopError(Exception):
    pass


class _Evaluations:
    """Serves SLSQP's separate requests for objective and rows from one evaluation."""

    def __init__(self, scaled: Scaled, deadline: float) -> None:
        self._scaled, self._deadline = scaled, deadline
        self.reached = np.zeros(len(scaled.lower))
        self.error = ""
        self._least_violation, self._fruitless = np.inf, 0
        self._values_at = self._slopes_at = self.reached.tobytes()
        self._values = scaled.values(self.reached)
        self._slopes = scaled.slopes(self.reached)
        self._watch(self._values[1])

    def values(self, step: Array) -> tuple[float, Array]:
        if step.tobytes() != self._values_at:
            if time.monotonic() > self._deadline or self._fruitless > MOST_FRUITLESS:
                raise _StopError
            try:
                self._values = self._scaled.values(step)
            except EvaluationError as error:
                self.error = str(error)
                self._values = REPELLENT, self._values[1]
            self._values_at = step.tobytes()
            self._watch(self._values[1])
        return self._values

    def _watch(self, rows: Array) -> None:
        violation = np.where(self._scaled.nlp.equality, np.abs(rows), rows).max(initial=0.0)
        if violation < 0.99 * self._least_violation:
            self._least_violation, self._fruitless = violation, 0
        elif self._least_violation > FAR_FROM_FEASIBLE:
            self._fruitless += 1

    def slopes(self, step: Array) -> tuple[Array, Array]:
        if step.tobytes() != self._slopes_at:
            self._slopes = self._scaled.slopes(step)
            self._slopes_at, self.reached = step.tobytes(), step.copy()
        return self._slopes


def run_slsqp(scaled: Scaled, deadline: float) -> Run:
    """SLSQP's own verdict is ignored: it reports success at points that are not optimal."""
    model = _Evaluations(scaled, deadline)
    try:
        for steps, heaviest in LEGS if scaled.nlp.equality.any() else [(MOST_STEPS, 1.0)]:
            if _run_leg(scaled, model, steps, heaviest) != _OUT_OF_STEPS:
                break
    except EvaluationError as error:
        model.error = str(error)
    except _StopError:
        pass
    return Run(scaled.unscale(model.reached), model.error)


def _run_leg(scaled: Scaled, model: _Evaluations, steps: int, heaviest: float) -> int:
    start = model.reached
    equalities = _independent(model.slopes(start)[1], np.flatnonzero(scaled.nlp.equality))
    inequalities = np.flatnonzero(~scaled.nlp.equality)
    prices, remaining = _pricing(scaled, model, equalities)
    weight = 1 / float(np.clip(remaining, 1 / heaviest, 1.0))

    def lagrangian(step: Array) -> float:
        objective, rows = model.values(step)
        return weight * float(objective + prices @ rows)

    def gradient(step: Array) -> Array:
        of_objective, jacobian = model.slopes(step)
        return weight * (of_objective + prices @ jacobian)

    constraints = [
        {
            "type": kind,
            "fun": lambda step, rows=rows: -model.values(step)[1][rows],
            "jac": lambda step, rows=rows: -model.slopes(step)[1][rows],
        }
        for kind, rows in (("eq", equalities), ("ineq", inequalities))
        if len(rows)
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lagrangian,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(scaled.lower, scaled.upper),
            constraints=constraints,
            options={"ftol": ACCURACY * weight, "maxiter": steps},
        )
    if np.isfinite(found.x).all():
        model.slopes(found.x)
    return found.status


def _pricing(
    scaled: Scaled, model: _Evaluations, equalities: NDArray[np.intp]
) -> tuple[Array, float]:
    """Multipliers to add the equalities to the objective with, and the slope that remains.

    That changes no solution. But a profit is a small difference of large flows of money, and
    SLSQP's line search would otherwise reject good steps for what they do to a recycle's
    balance (the Maratos effect). On HDA it takes a fifth of the evaluations.
    """
    start = model.reached
    gradient, jacobian = model.slopes(start)
    prices = np.zeros(len(jacobian))
    free = (start - scaled.lower > 1e-7) & (scaled.upper - start > 1e-7)
    if not (len(equalities) and free.any()):
        return prices, 1.0
    near = np.flatnonzero(~scaled.nlp.equality & (model.values(start)[1] > -1e-3))
    normals = jacobian[np.r_[equalities, near]][:, free].T
    found = np.linalg.lstsq(normals, -gradient[free], rcond=1e-8)[0]
    if np.abs(found).max() > WILD_PRICE:
        return prices, 1.0
    prices[equalities] = found[: len(equalities)]
    return prices, float(np.abs(gradient[free] + normals @ found).max())


def _independent(jacobian: Array, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Leaves out equalities that repeat others or read 0 == 0: they make SLSQP's QP singular."""
    if not len(rows):
        return rows
    triangle, order = qr(jacobian[rows].T, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > 1e-9).sum())
    return np.sort(rows[order[:rank]])
