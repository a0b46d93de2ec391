"""One run of SCIP's branch and bound, kept in step with the best design of a search.

SCIP's points are only starts for the NLP of their structure, so a design never counts until the
simulator has borne it out.
"""

import math

from flowsynth.proof.model import GlobalModel, Point
from flowsynth.proof.options import OPTIONS
from flowsynth.proof.scaling import Scaled, lost_weight, scaled
from flowsynth.proof.scip.solver import Scip, SolveState
from flowsynth.result import NlpStatus
from flowsynth.synthesis.problem import Solution
from flowsynth.synthesis.state import GAP, Move, Proof, Search, Step


class NoProofError(Exception):
    """Its text says why, for the verdict."""


class Tree:
    def __init__(self, model: GlobalModel, search: Search, tolerance: float) -> None:
        self._model, self._search = model, search
        best = search.designs[0] if search.designs else None
        point = self._point_of(best) if best else {}
        self._scaled: Scaled = scaled(model, point, best.value if best else None)
        if row := lost_weight(self._scaled):
            raise NoProofError(f"the numbers in {row} differ too much in size for SCIP")
        self._checked = best
        if best:
            self._check(point, best.value)
        self._gap = max(search.settings.gap, GAP)
        start = {} if any(map(math.isnan, point.values())) else self._scaled.apply(point)
        # Half of the gap is left for what simulation takes from SCIP's best point.
        self.scip = Scip(self._scaled.model, start, self._gap / 2, tolerance, search.deadline)
        self._proposed = math.inf
        self.ended = False

    def grow(self, work: float, seconds: float) -> Move | None:
        """Raises the search's bound, and gives SCIP's best point if that is new and promising."""
        self._follow_search()
        search, unit = self._search, self._scaled.objective
        state = self.scip.run(work, seconds)
        search.proof = Proof(max(search.proof.bound, state.bound * unit), self._scaled.zero)
        self.ended = state.ended
        return self._proposal(state)

    def _follow_search(self) -> None:
        if not self._search.designs:
            return
        best = self._search.designs[0]
        if best is not self._checked:
            self._check(self._point_of(best), best.value)
            self._checked = best
        zero, unit = self._scaled.zero, self._scaled.objective
        allowed = self._gap * (abs(best.value) if abs(best.value) > zero else min(1.0, 1e6 * zero))
        # Short of the whole gap, so that round-off leaves the bound within it.
        margin = min(0.1 * allowed, 1e-5 * max(abs(best.value), 1e6 * zero))
        self.scip.cut_off((best.value - margin) / unit, (best.value - 0.9 * allowed) / unit)

    def _point_of(self, step: Step) -> dict[str, float]:
        return self._model.point_of(self._search.problem.design(step.solution))

    def _check(self, point: Point, value: float) -> None:
        """A model that does not hold a design that we know would prove what is false."""
        model, at = self._scaled.model, self._scaled.apply(point)
        broken = model.broken_at(at, OPTIONS.fit)
        value /= self._scaled.objective
        if model.objective.at(at) - value > OPTIONS.fit * max(abs(value), 1.0):
            broken.append("the objective")
        if broken:
            self._search.proof = Proof()
            raise NoProofError(f"the global model and the best design disagree on {broken[0]}")

    def _proposal(self, state: SolveState) -> Move | None:
        if state.point is None or state.value >= self._proposed:
            return None
        self._proposed = state.value
        point = self._model.decisions_at(self._scaled.invert(state.point))
        assignment = {name: round(point[name]) for name in self._search.logic.columns}
        value = state.value * self._scaled.objective
        start = Solution(dict(assignment), NlpStatus.FEASIBLE, value, point, variables=point)
        return Move("global", assignment, warm=start)
