"""Optimises one state, and leaves it at the answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Terms
from flowsynth.flowsheet.passes import run
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.nlp.solve import solve_nlp
from flowsynth.problems.flowsheet.program import FlowsheetProgram
from flowsynth.problems.flowsheet.starts import Starts
from flowsynth.result import NlpStatus

RESTARTS = 5


@dataclass(frozen=True)
class Outcome:
    status: NlpStatus
    multipliers: dict[str, float] = field(default_factory=dict)  # of rows written as g <= 0
    message: str = ""


def optimize(
    simulator: Simulator,
    state: State,
    objective: Terms,
    warm: Mapping[str, float],
    deadline: float,
    tries: int = 1,
    restarts: int = RESTARTS,
) -> Outcome:
    whole, values = simulator.whole, state.values
    starts = Starts(simulator, state, warm, tries + restarts)
    if (first := next(iter(starts), None)) is None:
        return Outcome(NlpStatus.FAILED, message=starts.error)
    values[:] = first
    # A component that never reaches a loop is no variable: it could circle there unfed.
    empty = {u for u in state.plan.unknowns if u.stream and not values[[u.guess, u.computed]].any()}
    while True:
        program = FlowsheetProgram(whole, state, objective, empty)
        found = solve_nlp(program.nlp(starts, tries), deadline)
        if found.status is NlpStatus.FAILED:
            return Outcome(found.status, message=found.message)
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
        starts = Starts(simulator, state, {}, tries + restarts)
