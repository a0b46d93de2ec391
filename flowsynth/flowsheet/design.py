"""A converged state as the Design that is reported."""

import math
from typing import Any

from flowsynth.case.model import INVESTMENT, Variable, VariableType
from flowsynth.flowsheet.audit.balances import check_balances
from flowsynth.flowsheet.audit.warnings import design_warnings
from flowsynth.flowsheet.blocks import Origin, Requirement, total
from flowsynth.flowsheet.capital.listing import equipment_list
from flowsynth.flowsheet.economics import SUMMED, TOTALS
from flowsynth.flowsheet.pinch.composite_curves import heat_targets
from flowsynth.flowsheet.simulator import State
from flowsynth.flowsheet.slots import Holds, Slot
from flowsynth.flowsheet.superstructure import Superstructure
from flowsynth.flowsheet.utilities.accounts import accounts, emissions
from flowsynth.result import Design

HOLDS = 1e-6  # of a constraint's larger side
ROUND_OFF = 1e-10
# kmol/h, for a limit that is multiplied through: a flow that counts as none, and an excess
LEAST_FLOW = 1e-6
LEAST_EXCESS = 1e-8


def describe(whole: Superstructure, state: State) -> Design:
    values, slots = state.values, whole.slots
    existing = set(state.structure.blocks)
    running = {name: unit for name, unit in whole.units.items() if unit.block in existing}
    balances = check_balances(whole, state)
    totals = (*TOTALS, INVESTMENT) if whole.case.costs.capital else TOTALS
    has_costs = any(whole.cost_lines.values())
    return Design(
        binaries={
            name: round(values[slots.variable(name)])
            for name, variable in whole.variables.items()
            if variable.type is VariableType.BINARY
        },
        variables=decisions(whole, state),
        streams={name: _stream(whole, state, name) for name in whole.named_streams},
        units={
            name: {result: _clean(values[slot]) for result, slot in unit.results.items()}
            for name, unit in whole.units.items()
        },
        costs={name: _clean(values[slots[Slot(Holds.COST, name)]]) for name in totals},
        cost_lines={
            group: {name: _clean(values[slot]) for name, slot in whole.cost_lines[group].items()}
            for group in SUMMED
            if has_costs
        },
        constraints={
            requirement.name: constraint_status(requirement, state)
            for requirement in state.structure.requirements
            if requirement.origin is not Origin.INTERNAL
        },
        balances=balances.largest,
        profiles={
            name: unit.writer.model.profile()
            for name, unit in running.items()
            if unit.writer.model.profile and not state.structure.fed.isdisjoint(unit.block.outlets)
        },
        heat_integration=heat_targets(whole, values),
        measures=_measures(whole),
        utilities={
            name: {item: _clean(value) for item, value in account.items()}
            for name, account in accounts(whole, values).items()
        },
        emissions=emissions(whole, values),
        equipment=equipment_list(whole, values),
        warnings=[*balances.faults, *balances.warnings, *design_warnings(whole, state)],
    )


def decisions(whole: Superstructure, state: State) -> dict[str, float]:
    """The case's variables but its binaries, and the splitter shares that were open to choice."""
    found: dict[str, float] = {}
    for name, variable in whole.variables.items():
        settled = state.structure.variables[name]
        declared = name in whole.case.variables and variable.type is not VariableType.BINARY
        if declared or (name not in whole.case.variables and settled.lower < settled.upper):
            value = float(state.values[whole.slots.variable(name)])
            found[name] = _at_bound(value, settled)
    return found


def _at_bound(value: float, variable: Variable) -> float:
    """The bound itself, where only a trickle or round-off lies between."""
    bounds = [bound for bound in (variable.lower, variable.upper) if math.isfinite(bound)]
    near = 1e-13 * max([1.0, *(min(abs(bound), 1e5) for bound in bounds)])
    return float(next((bound for bound in bounds if abs(value - bound) <= near), value))


def constraint_status(requirement: Requirement, state: State) -> dict[str, Any]:
    left, right = (total(side, state.values) for side in (requirement.left, requirement.right))
    flow = requirement.factor(state.values)
    if flow < LEAST_FLOW:  # a trickle has a composition, but what it stands for has none
        left, right = (0.0, right) if requirement.sign > 0 else (left, 0.0)
    excess = requirement.sign * (left - right)
    if requirement.relation == "==":
        excess = abs(excess)
    if left and right:
        tolerance = HOLDS * max(abs(left), abs(right), 1e-3)
    else:  # against zero the other side gives no size, and may be a difference of large numbers
        tolerance = max(HOLDS, 1e-11 * float(abs(state.values).max()))
    if requirement.by_flow and flow >= LEAST_FLOW:
        limit = right if requirement.sign > 0 else left  # one in ppm is held as closely as 1% is
        least = LEAST_EXCESS / flow * min(100 * limit, 1.0)
        tolerance = max(HOLDS * limit, least) if limit > 0 else max(tolerance, LEAST_EXCESS / flow)
    return {
        "left": _clean(left),
        "relation": requirement.relation,
        "right": _clean(right),
        "active": excess >= -tolerance,
        "violation": excess if excess > tolerance else 0.0,
    }


def violations(state: State) -> dict[str, float]:
    found = {r.name: constraint_status(r, state)["violation"] for r in state.structure.requirements}
    return {name: violation for name, violation in found.items() if violation}


def impossibilities(state: State) -> list[str]:
    """Why the state cannot exist: a sentence or two for each physical limit that it breaks."""
    found = []
    for requirement in state.structure.requirements:
        status = constraint_status(requirement, state)
        left, right = status["left"], status["right"]
        if status["violation"] and requirement.strands:
            found.append(f"{requirement.name} is {left:.6g} kmol/h.")
        elif status["violation"] and left < requirement.impossible_below - HOLDS:
            broken = f"The limit {requirement.name} is broken: {left:.6g} is below {right:.6g}."
            found.append(f"{broken} {requirement.remedy}".rstrip())
    return found


def _stream(whole: Superstructure, state: State, name: str) -> dict[str, Any]:
    slots, values = whole.slots, state.values
    flows = values[slots.flows(name)]
    if abs(flows).sum() < ROUND_OFF:
        flows = 0.0 * abs(flows)
    described: dict[str, Any] = {"flows": dict(zip(slots.labels, flows.tolist(), strict=True))}
    for item in ("T", "P", "vapor_fraction"):
        described[item] = float(values[slots.state(name, item)]) if slots.has_thermo else None
    return described


def _measures(whole: Superstructure) -> dict[str, str]:
    measures = {name: variable.measure for name, variable in whole.variables.items()}
    for name, unit in whole.units.items():
        for result, output in unit.kind.outputs().items():
            if result in unit.results:
                measures[f"{name}.{result}"] = output.dimension.measure
    return {name: measure for name, measure in measures.items() if measure}


def _clean(value: float) -> float:
    """What is left of a trickle is reported as nothing."""
    return 0.0 if abs(value) < ROUND_OFF else float(value)
