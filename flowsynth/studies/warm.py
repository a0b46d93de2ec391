"""Warm starts from a neighbouring case, which leave the search's own path alone."""

from collections.abc import Sequence
from typing import Any

from flowsynth.result import NlpStatus
from flowsynth.synthesis.problem import Assignment, Problem, Solution


class WarmStarted:
    """A Problem whose NLPs start at the neighbour's solution of the same structure.

    The search begins where it would have anyway, so the neighbour's winner has no head start.
    """

    def __init__(self, problem: Problem, nearby: Sequence[Solution]) -> None:
        self._problem = problem
        self._nearby = {
            frozenset(solution.discrete.items()): solution
            for solution in nearby
            if solution.status == NlpStatus.OPTIMAL
        }

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def solve(
        self, assignment: Assignment | None, warm: Solution | None, deadline: float
    ) -> Solution:
        # Used once: a search that returns to a structure does so to try another start.
        near = None if assignment is None else self._nearby.pop(frozenset(assignment.items()), None)
        if near is not None:
            solution = self._problem.solve(assignment, near, deadline)
            if solution.status == NlpStatus.OPTIMAL:
                return solution
        return self._problem.solve(assignment, warm, deadline)
