"""The one way to a linear or mixed-integer solver: HiGHS, through PuLP 3 or 4."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import highspy
import pulp

from flowsynth.numerics.interrupts import interrupt_held
from flowsynth.numerics.linear import Affine, LinearModel, Row

_EMPTY_ROW_TOLERANCE = 1e-9
# A master is small and easy. HiGHS's defaults, made for hard models, take five times as long.
_OPTIONS = {
    "output_flag": False,
    "mip_abs_gap": 1e-9,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}
_SUBPROBLEM_HEURISTICS = [f"mip_heuristic_run_{n}" for n in ("rens", "rins", "root_reduced_cost")]
_OPTIONS |= dict.fromkeys(_SUBPROBLEM_HEURISTICS, False)
_WIDE_GAP = 0.2
_LEAST_WEIGHT = 1e-8
_Highs = highspy.HighsModelStatus

Owners = list[tuple[int, float]]  # a row's place in the model, and the factor applied to it


class MilpStatus(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    FAILED = "failed"


_STATUSES = {
    _Highs.kOptimal: MilpStatus.OPTIMAL,
    _Highs.kInfeasible: MilpStatus.INFEASIBLE,
    _Highs.kUnbounded: MilpStatus.UNBOUNDED,
    _Highs.kTimeLimit: MilpStatus.TIME_LIMIT,
    _Highs.kSolutionLimit: MilpStatus.NODE_LIMIT,
}


@dataclass(frozen=True)
class MilpSolution:
    """At a limit, `objective` and `values` are the best point found, if any, and bound nothing."""

    status: MilpStatus
    objective: float | None = None
    values: dict[str, float] = field(default_factory=dict)  # integer columns are rounded
    bound: float | None = None  # no point of the model is lower
    # Of a solved LP only: the objective's change per unit rise of a row's or column's limits
    row_duals: list[float] = field(default_factory=list)  # in the order of `model.rows`
    column_duals: dict[str, float] = field(default_factory=dict)


def solve_milp(
    model: LinearModel,
    objective: Affine,
    deadline: float = math.inf,
    *,
    gap: float = 1e-7,
    node_limit: int | None = None,
) -> MilpSolution:
    """Minimises `objective`, to a relative `gap`, by a time on `time.monotonic`."""
    if _plainly_infeasible(model):
        return MilpSolution(MilpStatus.INFEASIBLE)
    if not model.columns:
        value = objective.constant
        return MilpSolution(MilpStatus.OPTIMAL, value, {}, value, [0.0] * len(model.rows))
    # HiGHS's tolerances are absolute, so it sees costs of a size that suits them.
    unit = _cost_unit(objective)
    highs, owners = _load(model, objective, unit)
    highs.changeObjectiveOffset(objective.constant / unit)
    highs.setOptionValue("mip_rel_gap", gap)
    if node_limit is not None:
        highs.setOptionValue("mip_max_nodes", node_limit)
    status = _run(highs, deadline)
    if status == _Highs.kSolutionLimit and highs.getInfo().mip_gap > _WIDE_GAP:
        # It is a hard one after all, and what was found on the way may be far from good.
        for heuristic in _SUBPROBLEM_HEURISTICS:
            highs.setOptionValue(heuristic, True)
        status = _run(highs, deadline)
    if status == _Highs.kUnboundedOrInfeasible:
        found = solve_milp(model, Affine({}), deadline).status
        return MilpSolution(MilpStatus.UNBOUNDED if found is MilpStatus.OPTIMAL else found)
    return _read(highs, _STATUSES.get(status, MilpStatus.FAILED), model, owners, unit)


def _plainly_infeasible(model: LinearModel) -> bool:
    return any(column.lower > column.upper for column in model.columns.values()) or any(
        row.lower > _EMPTY_ROW_TOLERANCE or row.upper < -_EMPTY_ROW_TOLERANCE
        for row in model.rows
        if not any(row.terms.values())
    )


def _cost_unit(objective: Affine) -> float:
    """A power of two midway, by ratio, between the largest cost and the smallest that counts."""
    sizes = [math.log2(abs(cost)) for cost in objective.terms.values() if cost]
    if not sizes:
        return 1.0
    return 2.0 ** round((max(sizes) + max(min(sizes), max(sizes) - 40)) / 2)


def _load(model: LinearModel, objective: Affine, unit: float) -> tuple[Any, Owners]:
    """The model inside HiGHS, and where each of the rows there comes from."""
    problem = pulp.LpProblem("model", pulp.LpMinimize)
    # PuLP merges names such as R-1 and R_1, and version 3 orders columns by name.
    variables = {
        name: problem.add_variable(
            f"x{index:08d}",
            column.lower if math.isfinite(column.lower) else None,
            column.upper if math.isfinite(column.upper) else None,
            pulp.LpInteger if column.integer else pulp.LpContinuous,
        )
        for index, (name, column) in enumerate(model.columns.items())
    }
    # Version 3 drops a column that appears nowhere, so each has a cost, if only 0.
    costs = dict.fromkeys(variables, 0.0) | dict(objective.terms)
    problem.setObjective(_expression([(variables[n], cost / unit) for n, cost in costs.items()]))
    owners: Owners = []
    for index, row in enumerate(model.rows):
        factor = _row_factor(row)
        terms = [
            (variables[n], float(factor * weight)) for n, weight in row.terms.items() if weight
        ]
        for constraint in _constraints(terms, factor * row.lower, factor * row.upper):
            problem.addConstraint(constraint, f"r{len(owners)}")
            owners.append((index, factor))
    # PuLP's own `solve` calls a timeout optimal, so it only loads the model.
    solver = pulp.HiGHS(msg=False, threads=1)
    if hasattr(solver, "createAndConfigureSolver"):
        solver.createAndConfigureSolver(problem)
    solver.buildSolverModel(problem)
    for option, value in _OPTIONS.items():
        problem.solverModel.setOptionValue(option, value)
    return problem.solverModel, owners


def _expression(terms: list[tuple[Any, float]]) -> Any:
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return build(terms)


def _row_factor(row: Row) -> float:
    """Lifts a row whose small weights HiGHS would take for 0."""
    weights = [abs(weight) for weight in row.terms.values() if weight]
    if not weights or min(weights) >= _LEAST_WEIGHT:
        return 1.0
    noise = 1e-13 * max(weights)
    return max(1.0, _LEAST_WEIGHT / min(weight for weight in weights if weight > noise))


def _constraints(terms: list[tuple[Any, float]], lower: float, upper: float) -> Iterator[Any]:
    if not terms:
        return
    if lower == upper:
        yield _expression(terms) == float(lower)
        return
    if math.isfinite(lower):
        yield _expression(terms) >= float(lower)
    if math.isfinite(upper):
        yield _expression(terms) <= float(upper)


def _run(highs: Any, deadline: float) -> Any:
    """Solves, and tries once more without presolve if HiGHS ends in an error."""
    for _ in range(2):
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        with interrupt_held() as pressed:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(pressed()))
            highs.run()
            highs.cbMipInterrupt.clear()
        status = highs.getModelStatus()
        if status in _STATUSES or status == _Highs.kUnboundedOrInfeasible:
            break
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        # HiGHS also refuses to run if this process has used it with another number of threads.
        highs.setOptionValue("threads", 0)
    return status


def _read(
    highs: Any, status: MilpStatus, model: LinearModel, owners: Owners, unit: float
) -> MilpSolution:
    if status in (MilpStatus.INFEASIBLE, MilpStatus.UNBOUNDED, MilpStatus.FAILED):
        return MilpSolution(status)
    info, solution = highs.getInfo(), highs.getSolution()
    mixed = any(column.integer for column in model.columns.values())
    bound = info.mip_dual_bound * unit if mixed and math.isfinite(info.mip_dual_bound) else None
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if status is not MilpStatus.OPTIMAL and not found:
        return MilpSolution(status, bound=bound)
    value = info.objective_function_value * unit
    values = {
        name: float(round(x)) if column.integer else x
        for (name, column), x in zip(model.columns.items(), solution.col_value, strict=True)
    }
    if mixed or status is not MilpStatus.OPTIMAL:
        return MilpSolution(status, value, values, bound)
    row_duals = [0.0] * len(model.rows)
    for (owner, factor), dual in zip(owners, solution.row_dual, strict=True):
        row_duals[owner] += dual * unit * factor
    column_duals = {n: d * unit for n, d in zip(model.columns, solution.col_dual, strict=True)}
    return MilpSolution(status, value, values, value, row_duals, column_duals)
