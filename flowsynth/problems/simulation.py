"""One structure of a case, converged at the start values."""

from collections.abc import Callable, Mapping
from dataclasses import fields

from flowsynth.case.fixing import with_fixed
from flowsynth.case.logic import logic_model
from flowsynth.case.model import Case, VariableType
from flowsynth.errors import EvaluationError, InputError
from flowsynth.flowsheet.audit.balances import check_balances
from flowsynth.flowsheet.convergence.recycles import converge
from flowsynth.flowsheet.design import decisions, describe, impossibilities
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.result import Design, Simulation
from flowsynth.synthesis.problem import Assignment
from flowsynth.synthesis.structures import complete_start


def _converge(simulator: Simulator, state: State) -> None:
    converge(simulator.whole, state.plan, state.values)


def simulate_case(
    case: Case,
    fixed: Mapping[str, float | str],
    settle: Callable[[Simulator, State], None] = _converge,
) -> Simulation:
    case = with_fixed(case, fixed)
    assignment = _structure(case)
    simulator = Simulator(case)
    whole, state = simulator.whole, simulator.prepare(assignment)
    simulator.place(state, {}, exactly=True)
    try:
        settle(simulator, state)
    except EvaluationError as error:
        binaries = {n: v for n, v in assignment.items() if _is_binary(case, n)}
        return Simulation(
            name=case.name,
            status="failed",
            message=str(error),
            binaries=binaries,
            variables=decisions(whole, state),
        )
    design = describe(whole, state)
    faults = impossibilities(state)
    if not faults and design.balances.get("entropy"):
        faults = [f"{fault}." for fault in check_balances(whole, state).faults]
    if faults:
        design.warnings.clear()  # they would only be its consequences
    else:
        design.warnings.extend(
            f"the constraint {name} is broken by {row['violation']:.4g}"
            for name, row in design.constraints.items()
            if row["violation"]
        )
    return Simulation(
        name=case.name,
        status="failed" if faults else "converged",
        message=" ".join(faults),
        objective=None if whole.objective is None else float(state.values[whole.objective]),
        **{field.name: getattr(design, field.name) for field in fields(Design)},
    )


def _is_binary(case: Case, name: str) -> bool:
    return case.variables[name].type is VariableType.BINARY


def _structure(case: Case) -> Assignment:
    """The case's starting structure, as far as it agrees with what is fixed."""
    logic = logic_model(case)
    wished = {name: round(case.variables[name].start) for name in logic.columns}
    wished = {name: value for name, value in wished.items() if value}
    wished |= {n: round(v) for n, v in case.algorithm.start.items() if n in logic.columns}
    kept: dict[str, int] = {}
    assignment = complete_start(logic, kept)
    if assignment is None:
        raise InputError("No structure satisfies the choices with these options fixed.")
    if complete := complete_start(logic, wished):
        return complete
    for name in sorted(wished, key=lambda name: not _is_binary(case, name)):
        if found := complete_start(logic, kept | {name: wished[name]}):
            kept[name], assignment = wished[name], found
    return assignment
