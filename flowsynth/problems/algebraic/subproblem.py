"""The NLP of one structure, or the relaxed NLP: built small, solved, and read back in full."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

from flowsynth.nlp.kkt import NlpSolution
from flowsynth.nlp.multistart import Multistart, solve_nlp
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.problem import Budget, NlpError, UnboundedError
from flowsynth.nlp.sampling import scattered
from flowsynth.numerics.bounds import sides
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.linear import Affine, combine
from flowsynth.problems.algebraic.approximation import OFF, Approximation
from flowsynth.problems.algebraic.model import AlgebraicModel, Relation
from flowsynth.problems.algebraic.presolve import Presolve
from flowsynth.problems.algebraic.program import Program
from flowsynth.problems.algebraic.regions import Regions
from flowsynth.result import NlpStatus
from flowsynth.synthesis.problem import Assignment, Solution

_RUNAWAY = 1e11
_NOISE = 1e-7  # of the largest multiplier


class Subproblem:
    def __init__(
        self,
        model: AlgebraicModel,
        regions: Regions,
        approximation: Approximation,
        assignment: Assignment | None,
    ) -> None:
        self._model, self._regions, self._approximation = model, regions, approximation
        self._assignment = assignment
        bounds = {name: self._bounds(name) for name in model.case.variables}
        self._presolve = Presolve(
            model,
            regions.behaviors,
            self._relations(),
            lower={name: ends[0] for name, ends in bounds.items()},
            upper={name: ends[1] for name, ends in bounds.items()},
        )
        self._program = Program(self._presolve)

    def _bounds(self, name: str) -> tuple[float, float]:
        variable = self._model.case.variables[name]
        if self._assignment is None:
            column = self._regions.columns[name]
            return column.lower, column.upper
        if name in self._assignment:
            return float(self._assignment[name]), float(self._assignment[name])
        on = variable.when is None or self._assignment[variable.when]
        return (variable.lower, variable.upper) if on else (0.0, 0.0)

    def _relations(self) -> list[Relation]:
        model, assignment = self._model, self._assignment
        if assignment is not None:
            return [each for each in model.relations if each.when is None or assignment[each.when]]
        relations = [each for each in model.relations if each.when is None]
        for row in model.logic.rows + self._approximation.switched_rows:
            sign = 1.0 if math.isfinite(row.upper) else -1.0
            relations.append(Relation(row.name, sides(row)[0], row.lower == row.upper, sign))
        return relations

    def solve(self, warm: Solution | None, convex: bool, deadline: float) -> Solution:
        presolve, program = self._presolve, self._program
        names = ["the objective", *(f"'{presolve.relations[p].name}'" for p in presolve.rows)]
        for name, (row, _) in zip(names, program.sums, strict=True):
            if not math.isfinite(row.constant):
                return self._failure(f"{name} has no finite value in this structure")
        nlp, starts = program.nlp(), list(map(program.start, self._starts(warm)))
        everywhere = chain(starts, scattered(nlp.lower, nlp.upper, starts[-1]))
        is_convex = convex or self._approximation.all_valid(program.sums)
        rule = self._multistart(len(nlp.lower), is_convex, _rival(warm))
        try:
            found = solve_nlp(nlp, everywhere, Budget(deadline), rule)
        except UnboundedError:
            return self._unbounded()
        except NlpError as error:
            return self._failure(str(error))
        may_be_feasible = not (is_convex or presolve.impossible) and len(nlp.lower) > OPTIONS.dense
        if may_be_feasible and not found.is_design and found.violation < OPTIONS.near_miss:
            return self._failure("it is all but feasible")
        has_gained = found.is_design and found.point.objective < _rival(warm) < math.inf
        if has_gained and self._has_runaway_integer():
            return self._unbounded()
        solution = self._read(found, convex)
        return (
            replace(self.solve(warm, False, deadline), local=True) if solution.local else solution
        )

    def _multistart(self, size: int, is_convex: bool, rival: float) -> Multistart:
        starts = OPTIONS.starts if size < OPTIONS.large else 2
        once = Multistart(misses=1, starts=starts, confirm=False)
        # The relaxed NLP only gives a point to linearise at.
        if is_convex or self._assignment is None or self._presolve.impossible:
            return replace(once, expect_infeasible=self._presolve.impossible)
        if size <= OPTIONS.small:
            return replace(once, optima=starts, misses=starts)
        if size >= OPTIONS.large:
            return replace(once, misses=2)
        return replace(once, optima=starts, repeats=2, cutoff=rival, misses=2)

    def _starts(self, warm: Solution | None) -> Iterator[dict[str, float]]:
        """The warm point, if there is one, and the case's own start."""
        case = self._model.case
        cold = {n: case.algorithm.start.get(n, case.variables[n].start) for n in self._program.free}
        if warm is not None:
            # What was switched off there has no value worth starting from.
            off = {n for n in cold if warm.point.get(case.variables[n].when or "", 1.0) < OFF}
            yield {n: x if n in off else warm.point.get(n, x) for n, x in cold.items()}
        yield cold

    def _discrete(self, point: Mapping[str, float]) -> dict[str, float]:
        if self._assignment is not None:
            return dict(self._assignment)
        return {name: point.get(name, 0.0) for name in self._model.logic.columns}

    def _failure(self, message: str) -> Solution:
        return Solution(self._discrete({}), NlpStatus.FAILED, message=message)

    def _unbounded(self) -> Solution:
        return replace(self._failure("the objective improves without limit"), unbounded=True)

    def _has_runaway_integer(self) -> bool:
        columns = self._model.logic.columns
        return any(
            abs(value) >= _RUNAWAY and math.isinf(columns[name].upper - columns[name].lower)
            for name, value in (self._assignment or {}).items()
        )

    def _read(self, found: NlpSolution, convex: bool) -> Solution:
        model, presolve = self._model, self._presolve
        objective, rows = self._program.as_written(found)
        values = presolve.known | dict(
            zip(self._program.free, found.point.x.tolist(), strict=False)
        )
        point = {name: values[name] for name in model.case.variables}
        feasible = found.status is not NlpStatus.INFEASIBLE
        multipliers = self._multipliers(found, point, feasible)
        by_name = dict.fromkeys(model.case.constraints, 0.0)
        for place, multiplier in multipliers.items():
            relation = presolve.relations[place]
            if relation.name in by_name:
                by_name[relation.name] += relation.factor * multiplier
        violations = {} if feasible else self._violations(rows)
        binaries = set(model.binaries)
        return Solution(
            self._discrete(point),
            found.status,
            objective if feasible else None,
            point,
            variables={name: x for name, x in point.items() if name not in binaries},
            row_multipliers={name: value for name, value in by_name.items() if value},
            multipliers={name: -value for name, value in by_name.items()} if feasible else {},
            violations=violations,
            message=", ".join(f"{n} is missed by {v:.3g}" for n, v in list(violations.items())[:3]),
            local=convex and self._leans_the_wrong_way(multipliers, feasible),
        )

    def _multipliers(
        self, found: NlpSolution, point: Mapping[str, float], feasible: bool
    ) -> dict[int, float]:
        """By place in the presolve's relations."""
        model, presolve = self._model, self._presolve
        multipliers = dict(zip(presolve.rows, found.multipliers.tolist(), strict=False))
        on = [name for name, term in model.terms.items() if not term.gate or point[term.gate]]
        tangents = model.functions.tangents(dict.fromkeys(on, point))
        lagrangian = self._lagrangian(multipliers, feasible)
        return multipliers | presolve.absorbed_multipliers(lagrangian, tangents, point)

    def _lagrangian(self, multipliers: Mapping[int, float], feasible: bool) -> Affine:
        relations = self._presolve.relations
        parts = [(value, relations[place].expression) for place, value in multipliers.items()]
        return combine([(float(feasible), self._model.objective), *parts])

    def _leans_the_wrong_way(self, multipliers: Mapping[int, float], feasible: bool) -> bool:
        """A stationary point is global if the Lagrangian is convex with its multipliers."""
        needs_no_proof = self._assignment is None or self._presolve.impossible
        if needs_no_proof or self._model.case.algorithm.convex:
            return False
        prices = self._lagrangian(multipliers, feasible).terms
        noise = _NOISE * max(map(abs, prices.values()), default=0.0)
        return any(
            abs(prices.get(name, 0.0)) > noise
            and not self._approximation.is_valid(name, prices[name])
            for name in self._program.live
        )

    def _violations(self, rows: Array) -> dict[str, float]:
        """Largest first."""
        relations = [self._presolve.relations[place] for place in self._presolve.rows]
        misses = [
            ((abs(value) if relation.equality else value) / abs(relation.factor), relation.name)
            for relation, value in zip(relations, rows.tolist(), strict=True)
        ]
        least = 1e-5 * max((miss for miss, _ in misses), default=0.0)
        return {name: miss for miss, name in sorted(misses, reverse=True) if miss > least}


def _rival(warm: Solution | None) -> float:
    """The objective of the design that this one starts from. The relaxed NLP is no rival."""
    if warm is None or warm.objective is None or any(x % 1 for x in warm.discrete.values()):
        return math.inf
    return warm.objective
