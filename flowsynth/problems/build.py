"""The problem that a case poses."""

from flowsynth.case.model import Case
from flowsynth.synthesis.problem import Problem


def build_problem(case: Case) -> Problem:
    # Imported here, so that each kind of case loads only what it needs.
    if case.is_flowsheet:
        from flowsynth.problems.flowsheet.problem import FlowsheetProblem

        return FlowsheetProblem(case)
    from flowsynth.problems.algebraic.problem import AlgebraicProblem

    return AlgebraicProblem(case)
