"""SCIP's spatial branch and bound on a model that is minimised, a stretch at a time."""

import math
import time
import weakref
from dataclasses import dataclass
from typing import Any

from flowsynth.proof.model import GlobalModel, Point
from flowsynth.proof.nl_writer import write_nl
from flowsynth.proof.options import OPTIONS
from flowsynth.proof.scip.process import Process

_SETTINGS: dict[str, Any] = {
    "misc/catchctrlc": False,
    # These spend most of a short run in Ipopt, on designs that the search has already.
    **{f"heuristics/{name}/freq": -1 for name in ("locks", "mpec", "multistart", "nlpdiving")},
    "separating/aggregation/freq": -1,
}
_WITHOUT_LIMIT = 1e20
_CPU_TIME, _WALL_TIME = 1, 2


@dataclass(frozen=True)
class SolveState:
    bound: float  # no point of the model is lower
    ended: bool  # more work would tell nothing more
    value: float = math.inf  # of SCIP's best point, if that is below the cutoff
    point: Point | None = None


def size_of(model: GlobalModel) -> int:
    bodies = [model.objective, *(relation.body for relation in model.relations)]
    return len(model.columns) + sum(1 + len(body.nonlinear) for body in bodies)


class Scip:
    """Raises ScipError, or OutOfTimeError if it is still busy at the `deadline`."""

    def __init__(
        self,
        model: GlobalModel,
        start: Point,
        gap: float,
        tolerance: float,
        deadline: float = math.inf,
    ) -> None:
        written = write_nl(model, start)
        self._columns, self._size, self._deadline = written.columns, size_of(model), deadline
        self._cutoff, self._enough = math.inf, _WITHOUT_LIMIT
        self.nodes, self.work, self.seconds = 0, 0.0, 0.0
        settings = {
            "limits/gap": gap,
            "numerics/feastol": tolerance,
            "propagating/obbt/freq": OPTIONS.tightening_depth * (self._size <= OPTIONS.small_size),
            # Without a time limit, a busy machine must not change the answer.
            "timing/clocktype": _CPU_TIME if deadline == math.inf else _WALL_TIME,
        }
        self._process = Process.take()
        self._process.ask("load", written.text, _SETTINGS | settings, deadline=deadline)
        weakref.finalize(self, self._process.give_back).atexit = False

    def cut_off(self, cutoff: float, enough: float) -> None:
        """Looks only below `cutoff`, and ends once the bound has reached `enough`."""
        self._cutoff, self._enough = min(cutoff, self._cutoff), min(enough, self._enough)

    def run(self, work: float, seconds: float) -> SolveState:
        """Goes on for about this much work. It at most doubles its nodes, whose cost may change."""
        affordable = work * self.nodes / self.work if self.work else 1
        limits = {
            "limits/totalnodes": self.nodes + max(1, int(min(affordable, self.nodes))),
            "limits/time": min(self.seconds + max(seconds, 0.0), _WITHOUT_LIMIT),
        }
        if self._cutoff < math.inf:
            limits["limits/dual"] = self._enough
        # SCIP looks at its clock only between steps, and a step can hang.
        deadline = min(self._deadline, time.monotonic() + OPTIONS.overrun * max(seconds, 1.0))
        answer = self._process.ask("run", self._cutoff, limits, deadline=deadline)
        self.nodes, self.seconds = answer["nodes"], answer["seconds"]
        iterations = answer["iterations"] + OPTIONS.iterations_per_node * self.nodes
        self.work = iterations * (1 + self._size / OPTIONS.doubling_size)
        bound = min(answer["bound"], self._cutoff)
        if answer["point"] is None:
            return SolveState(bound, answer["ended"])
        point = dict(zip(self._columns, answer["point"], strict=True))
        return SolveState(bound, answer["ended"], answer["value"], point)
