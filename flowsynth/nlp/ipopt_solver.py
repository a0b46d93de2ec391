"""The one way to Ipopt. No caller takes its word for an answer: values and slopes are checked."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from flowsynth.numerics.compiled import Array
from flowsynth.numerics.interrupts import interrupt_held

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "inputs_check": False,
    "ipopt.sb": "yes",
    "ipopt.print_level": 0,
    # Neither a stray ipopt.opt nor IPOPT_DEFAULT_LINEAR_SOLVER may change results.
    "ipopt.option_file_name": "",
    "ipopt.linear_solver": "mumps",
    "ipopt.mumps_permuting_scaling": 0,  # it can fail where equalities are dependent
    "ipopt.mumps_pivot_order": 0,  # minimum degree: the automatic choice takes a third longer
    "ipopt.bound_relax_factor": 0.0,  # a model may have no value just outside its bounds
    "ipopt.tol": 1e-8,
}


@dataclass(frozen=True)
class IpoptAnswer:
    x: Array
    multipliers: Array  # the Lagrangian is weight * objective + multipliers . rows
    word: str  # Ipopt's name for how it ended


class IpoptSolver:
    """Minimises an objective within bounds, with rows == 0 where `equality` and <= 0 elsewhere."""

    def __init__(
        self,
        program: tuple[Any, Any, Any],
        bounds: tuple[Array, Array],
        equality: NDArray[np.bool_],
        options: Mapping[str, Any],
    ) -> None:
        """`program` is the variables, the objective and the rows, all SX or all MX."""
        (x, objective, rows), (lower, upper) = program, bounds
        # Ipopt refuses more equalities than variables, and ignores the objective if there are as
        # many, although some may repeat others. Idle variables keep it from counting so.
        self._idle = np.zeros(max(int(equality.sum() - (lower < upper).sum()) + 1, 0))
        self._lower, self._upper = np.r_[lower, self._idle - 1], np.r_[upper, self._idle + 1]
        self._equality = equality
        self._stopper = _Stopper()
        weight, idle = type(x).sym("weight"), type(x).sym("idle", len(self._idle))
        self._solver = ca.nlpsol(
            "nlp",
            "ipopt",
            {"x": ca.vertcat(x, idle), "p": weight, "f": weight * objective, "g": rows},
            _OPTIONS | dict(options) | {"iteration_callback": self._stopper},
        )

    def run(
        self, start: Array, deadline: float, weight: float = 1.0, room: float = 0.0
    ) -> IpoptAnswer:
        """`room` is given to each inequality. Ctrl-C and the deadline end it within a step."""
        with interrupt_held() as pressed:
            self._stopper.is_due = lambda: pressed() or time.monotonic() > deadline
            found = self._solver(
                x0=np.r_[start, self._idle],
                p=weight,
                lbx=self._lower,
                ubx=self._upper,
                lbg=np.where(self._equality, 0.0, -np.inf),
                ubg=np.where(self._equality, 0.0, room),
            )
            x = np.clip(found["x"].nonzeros(), self._lower, self._upper)[: len(start)]
            multipliers = np.array(found["lam_g"].nonzeros())
            return IpoptAnswer(x, multipliers, self._solver.stats()["return_status"])


class _Stopper(ca.Callback):
    """Asked after each step. It declares no input, so that none is converted for it."""

    def __init__(self) -> None:
        super().__init__()
        self.is_due: Callable[[], bool] = bool
        self.construct("stopper", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity(0, 0)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        results[0].cast("d")[0] = float(self.is_due())
        return 0
