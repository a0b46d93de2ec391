"""One run of SciPy's SLSQP on a scaled program."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from flowsynth.errors import EvaluationError
from flowsynth.nlp.evaluations import Evaluations, GiveUpError
from flowsynth.nlp.lagrangian import Lagrangian
from flowsynth.nlp.scaling import Scaled
from flowsynth.numerics.compiled import Array

ACCURACY = 1e-11
_OUT_OF_STEPS = 9  # SLSQP's exit mode


@dataclass(frozen=True)
class Run:
    x: Array  # the last point at which the model had a value and slopes
    error: str = ""  # the model's last complaint, if it made any


@dataclass(frozen=True)
class Leg:
    """A part of a run under one set of prices."""

    steps: int
    heaviest: float = 1.0  # the objective's highest weight
    patience: float = np.inf  # this many shortened steps in a row show that the prices are stale


WITHOUT_ROWS = (Leg(300),)
# The first leg is short, as the start prices badly, and light, as long steps leap to far optima.
# Patience grows, because each new leg loses the curvature that SLSQP had learnt.
WITH_ROWS = (Leg(10), Leg(100, 200.0, 5), Leg(100, 200.0, 10), Leg(200, 200.0))


class _StalePricesError(Exception):
    pass


def run_slsqp(scaled: Scaled, deadline: float) -> Run:
    """SLSQP's own verdict is ignored. It reports success wherever a step changes little, and
    leaves the inequalities out of its QP once the equalities fix every variable."""
    model = Evaluations(scaled, deadline)
    try:
        for leg in WITH_ROWS if len(scaled.nlp.equality) else WITHOUT_ROWS:
            if _finishes(model, leg):
                break
    except EvaluationError as error:
        model.error = str(error)
    except GiveUpError:
        pass
    return Run(scaled.unscale(model.reached), model.error)


def _finishes(model: Evaluations, leg: Leg) -> bool:
    """Runs a leg, and tells whether SLSQP stopped of its own accord."""
    priced = Lagrangian(model, leg.heaviest)
    model.shortened = 0

    def gradient(point: Array) -> Array:
        slopes = priced.gradient(point)
        if model.shortened >= leg.patience:
            raise _StalePricesError
        return slopes

    constraints = [
        {
            "type": kind,  # SLSQP's inequalities read g >= 0
            "fun": lambda point, rows=rows: -priced.rows(point)[rows],
            "jac": lambda point, rows=rows: -priced.jacobian(point)[rows],
        }
        for kind, rows in (("eq", priced.equalities), ("ineq", priced.inequalities))
        if len(rows)
    ]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                priced.value,
                priced.start,
                jac=gradient,
                method="SLSQP",
                bounds=Bounds(priced.lower, priced.upper),
                constraints=constraints,
                options={"ftol": ACCURACY * priced.weight, "maxiter": leg.steps},
            )
    except _StalePricesError:
        return False
    if np.isfinite(found.x).all():
        model.slopes(priced.step(found.x))  # on success it has not asked for them
    return found.status != _OUT_OF_STEPS
