"""The Problem protocol for a flowsheet with black boxes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from flowsynth.case.model import Case
from flowsynth.errors import LimitReached
from flowsynth.flowsheet.audit.warnings import other_steady_state
from flowsynth.flowsheet.convergence.recycles import converge
from flowsynth.flowsheet.design import describe
from flowsynth.problems.flowsheet.nlp.optimizer import Optimizer
from flowsynth.problems.flowsheet.nlp.relaxation import relaxed_state
from flowsynth.problems.flowsheet.nlp.structure import verified
from flowsynth.problems.flowsheet.problem import FlowsheetProblem
from flowsynth.result import Design, NlpStatus, StoppedBy, Suboptimization
from flowsynth.surrogates.boxes import Boxes
from flowsynth.surrogates.merit import Lagrangian
from flowsynth.surrogates.options import OPTIONS
from flowsynth.surrogates.region import Region
from flowsynth.surrogates.steady_state import starts_up_elsewhere
from flowsynth.surrogates.steps import Proposer
from flowsynth.surrogates.structure import StructureSearch
from flowsynth.surrogates.surrogate import Surrogate
from flowsynth.surrogates.trust_region import Found
from flowsynth.synthesis.clock import LimitReachedError, OutOfTimeError
from flowsynth.synthesis.problem import Assignment, Cut, Linearization, LocalModel, Solution
from flowsynth.units.black_box.calls import Calls

Answer = TypeVar("Answer")

_ACCURACY, _EDGE = "#accuracy", "#edge"  # in a solution's point
_NEAR_ENOUGH = 0.03  # the error of a model where a suboptimisation has taken its tangents


class BlackBoxProblem(FlowsheetProblem):
    """Whatever the flowsheet's own methods evaluate is a model, centred on the solution at hand."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.calls = Calls()
        self.boxes = Boxes(self._simulator, self.calls)
        self._region = Region(self._whole, self.boxes.all)
        self.accuracy: float | None = None  # of the last design's objective

    def solve(
        self,
        assignment: Assignment | None,
        warm: Solution | None,
        deadline: float,
        incumbent: float = math.inf,
    ) -> Solution:
        simulator, relaxed = self._simulator, assignment is None
        optimizer = Optimizer(simulator, self._objective, deadline)
        if assignment is None:
            state = relaxed_state(simulator, self.logic)
        else:
            state = simulator.prepare(assignment)
        proposer = Proposer(self.boxes, self._region, optimizer)
        search = StructureSearch(proposer, state, warm, incumbent)
        try:
            (search.relax if relaxed else search.solve)()
        except LimitReached as limit:
            if not relaxed:  # which has only a share of the time
                found = self._solution(optimizer, search.answer)
                raise _for_the_search(limit.stopped_by, found) from None
        except KeyboardInterrupt:
            if relaxed or not search.answer.outcome.is_design:
                raise
            found = self._solution(optimizer, search.answer)
            raise _for_the_search(StoppedBy.INTERRUPT, found) from None
        finally:
            self.calls.report()
        return self._solution(optimizer, search.answer, relaxed)

    def _solution(self, optimizer: Optimizer, found: Found, relaxed: bool = False) -> Solution:
        boxes = self.boxes
        boxes.restore(found.outcome.state, found.saved)
        outcome = found.outcome if relaxed else verified(optimizer, found.outcome)
        solution = self._solutions.of(outcome, relaxed)
        if solution.status is NlpStatus.FAILED:
            return solution
        state = boxes.passed(outcome.state, optimizing=relaxed)
        point = solution.point | boxes.saved(state)
        for each in boxes.running(state):
            for index in each.edges.beside(each.frame.centre, each.frame.scales):
                point[f"{_EDGE} {each.name} {index}"] = float(each.frame.centre[index])
        edges = list(self._edges(point))
        if edges and solution.status is NlpStatus.INFEASIBLE:
            message = f"the constraints are not met before {edges[0]}"
            return Solution(solution.discrete, NlpStatus.FAILED, message=message)
        lagrangian = Lagrangian(boxes, self._objective, outcome, state)
        return replace(solution, point=point | {_ACCURACY: 2 * lagrangian.noise()})

    def _edges(self, point: Mapping[str, float]) -> Iterator[str]:
        for each in self.boxes.all:
            for index, name in enumerate(each.inputs.names):
                if (value := point.get(f"{_EDGE} {each.name} {index}")) is not None:
                    yield f"unit '{each.name}' starts to fail, at {name} = {value:.6g}"

    def linearize(self, solution: Solution) -> Linearization:
        with _limits_as_the_search_knows_them():
            self._stand_at(solution, with_slopes=True)
            return super().linearize(solution)

    def suboptimize(
        self, solution: Solution, deadline: float
    ) -> tuple[Sequence[Cut], list[Suboptimization]]:
        return self._with_absent_boxes(
            solution, lambda: FlowsheetProblem.suboptimize(self, solution, deadline)
        )

    def approximate(self, solution: Solution, decomposition: bool, deadline: float) -> LocalModel:
        return self._with_absent_boxes(
            solution, lambda: FlowsheetProblem.approximate(self, solution, decomposition, deadline)
        )

    def _with_absent_boxes(self, solution: Solution, take_tangents: Callable[[], Answer]) -> Answer:
        """Takes them again while the boxes that the solution lacks disagree with their models."""
        boxes = self.boxes
        with _limits_as_the_search_knows_them():
            running = self._stand_at(solution, with_slopes=True)
            absent = [each for each in boxes.all if each not in running]
            if self.convex:  # a bound needs the boxes' own tangents
                with boxes.following(absent):
                    for each in absent:
                        each.differentiating = True
                    return take_tangents()
            for left in reversed(range(OPTIONS.suboptimizations)):
                for each in absent:
                    each.point = None
                boxes.forget()
                tangents = take_tangents()
                if not left or not [each for each in absent if each.corrects(_NEAR_ENOUGH)]:
                    break
        return tangents

    def _stand_at(self, solution: Solution, with_slopes: bool = False) -> list[Surrogate]:
        """Gives the boxes that run in it."""
        boxes, state, saved = self.boxes, self._solutions.state(solution), solution.point
        if _ACCURACY not in saved:  # from a history that holds no calls
            with boxes.following():
                saved = boxes.saved(boxes.passed(state))
            with_slopes = with_slopes or bool(state.plan.unknowns)
        running, before = boxes.restore(state, saved), len(self.calls.made)
        if with_slopes:
            boxes.probe({each: each.steps(OPTIONS.coarse_step) for each in running})
        return boxes.restore(state, saved) if len(self.calls.made) > before else running

    def design(self, solution: Solution) -> Design:
        if _ACCURACY not in solution.point:
            self.calls.limit(math.inf, math.inf)  # the few calls without which there is no design
        self._stand_at(solution)
        state = self._solutions.state(solution)
        self.accuracy = solution.point.get(_ACCURACY)
        converge(self._whole, state.plan, state.values, primed=True)
        design = describe(self._whole, state)
        design.warnings.extend(
            f"the constraint {name} is missed by {row['violation']:.2g}, which is within the noise "
            "of the black boxes"
            for name, row in design.constraints.items()
            if row["violation"]
        )
        design.warnings.extend(
            f"the design stops where {edge}. A better one may lie beyond"
            for edge in self._edges(solution.point)
        )
        if doubts := list(other_steady_state(self._whole, state)):
            design.warnings.extend(doubts if starts_up_elsewhere(self.boxes, state) else ())
        return design


def _for_the_search(stopped_by: str, found: Solution | None = None) -> LimitReachedError:
    is_time = stopped_by == StoppedBy.TIME_LIMIT
    error = OutOfTimeError(found) if is_time else LimitReachedError(found)
    error.stopped_by = StoppedBy(stopped_by)
    return error


@contextmanager
def _limits_as_the_search_knows_them() -> Iterator[None]:
    try:
        yield
    except LimitReached as limit:
        raise _for_the_search(limit.stopped_by) from None
