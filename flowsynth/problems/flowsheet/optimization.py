"""Optimises one state, and leaves it at the answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Terms
from flowsynth.flowsheet.passes import run
from flowsynth.flowsheet.recycles import converge
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.nlp.solve import NO_FEASIBLE_POINT, solve_nlp
from flowsynth.problems.flowsheet.program import FlowsheetProgram
from flowsynth.problems.flowsheet.starts import Starts
from flowsynth.result import NlpStatus


@dataclass(frozen=True)
class Effort:
    tries: int = 1  # local optima to compare
    hopeless: float = math.inf  # an optimum above this gets no further try
    familiar: float = 0.0  # a further try ends within this many sizes of the first optimum
    restarts: int = 5  # further starts, while there is no optimum


@dataclass(frozen=True)
class Outcome:
    status: NlpStatus
    multipliers: dict[str, float] = field(default_factory=dict)  # of rows written as g <= 0
    message: str = ""

    @property
    def is_design(self) -> bool:
        return self.status in (NlpStatus.OPTIMAL, NlpStatus.FEASIBLE)


def optimize(
    simulator: Simulator,
    state: State,
    objective: Terms,
    warm: Mapping[str, float],
    deadline: float,
    effort: Effort,
) -> Outcome:
    whole, values = simulator.whole, state.values
    starts = Starts(simulator, state, warm, effort.tries + effort.restarts)
    if (first := next(iter(starts), None)) is None:
        return Outcome(NlpStatus.FAILED, message=starts.error)
    values[:] = first
    # A component that never reaches a loop is no variable: it could circle there unfed.
    empty = {u for u in state.plan.unknowns if u.stream and not values[[u.guess, u.computed]].any()}
    while True:
        program = FlowsheetProgram(whole, state, objective, empty)
        nlp = replace(
            program.nlp(starts),
            tries=effort.tries,
            hopeless=effort.hopeless,
            familiar=effort.familiar,
        )
        found = solve_nlp(nlp, deadline)
        if found.status is NlpStatus.FAILED:
            stuck = found.message == NO_FEASIBLE_POINT and _simulation_fault(simulator, state)
            return Outcome(found.status, message=stuck or found.message)
        try:
            program.move_to(found.x)
            run(whole.slots, state.plan.steps, values)
        except EvaluationError as error:
            return Outcome(NlpStatus.FAILED, message=str(error))
        arrived = {unknown for unknown in empty if values[unknown.computed]}
        if not arrived:
            names = [requirement.name for requirement in program.requirements]
            return Outcome(found.status, dict(zip(names, found.multipliers.tolist(), strict=False)))
        empty -= arrived
        starts = Starts(simulator, state, {}, effort.tries + effort.restarts)


def _simulation_fault(simulator: Simulator, state: State) -> str:
    """Why the start values have no steady state, which tells more than a solver's defeat."""
    cold = replace(state, values=simulator.whole.slots.at_rest())
    simulator.place(cold, {})
    try:
        converge(simulator.whole, cold.plan, cold.values)
    except EvaluationError as error:
        return f"no feasible point was reached, and at the start values {error}"
    return ""
