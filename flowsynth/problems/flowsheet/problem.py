"""The Problem protocol for a flowsheet."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from flowsynth.case.logic import logic_model
from flowsynth.case.model import Case, VariableType
from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.balances import check_balances
from flowsynth.flowsheet.blocks import Origin
from flowsynth.flowsheet.design import decisions, describe, violations
from flowsynth.flowsheet.recycles import converge
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.nlp.solve import WITHOUT_LIMIT
from flowsynth.numerics.linear import Affine, LinearModel, combine
from flowsynth.problems.flowsheet.drums import retry_with_two_phases
from flowsynth.problems.flowsheet.local_model import local_model
from flowsynth.problems.flowsheet.master_space import MasterSpace
from flowsynth.problems.flowsheet.optimization import Effort, Outcome, optimize
from flowsynth.problems.flowsheet.pricing import Priced
from flowsynth.problems.flowsheet.relations import Relations
from flowsynth.problems.flowsheet.relaxation import relaxed_state
from flowsynth.problems.flowsheet.suboptimization import Suboptimizer
from flowsynth.problems.flowsheet.ties import find_ties
from flowsynth.problems.flowsheet.trust import Trust
from flowsynth.result import Design, NlpStatus, Suboptimization
from flowsynth.synthesis.problem import Assignment, Cut, Linearization, Solution, Tie
from flowsynth.synthesis.recentered import Approximation

# How far the master lets a flow exceed the largest seen. A bound needs more room than a guess.
FLOW_HEADROOM = 10.0
CONVEX_FLOW_HEADROOM = 1000.0
# Free splits are where a flowsheet has most of its local optima.
TRIES_WITH_FREE_SPLITS = 6
CLOSE = 0.03  # of the objective


class FlowsheetProblem:
    def __init__(self, case: Case) -> None:
        assert case.objective is not None
        self.sense = case.objective.sense
        self.convex = case.algorithm.convex
        self.logic = logic_model(case)
        self.binaries = [n for n, v in case.variables.items() if v.type is VariableType.BINARY]
        self.integers = {n: v for n, v in case.variables.items() if v.type is VariableType.INTEGER}
        self._simulator = Simulator(case)
        self._whole = self._simulator.whole
        assert self._whole.objective is not None
        self._objective_slot = self._whole.objective
        self._objective = {self._objective_slot: self.sense.sign}

    @property
    def passes(self) -> int:
        return self._whole.passes

    @cached_property
    def _relations(self) -> Relations:
        return Relations(self._whole, self.logic)

    @cached_property
    def ties(self) -> list[Tie]:
        return list(find_ties(self._relations)) if self.integers else []

    @cached_property
    def _space(self) -> MasterSpace:
        return MasterSpace(self._relations, CONVEX_FLOW_HEADROOM if self.convex else FLOW_HEADROOM)

    @cached_property
    def _trust(self) -> Trust | None:
        """Physical unit models are neither convex nor concave, so their tangents bound nothing."""
        return Trust(self._space) if self._whole.package and not self.convex else None

    def solve(
        self, assignment: Assignment | None, warm: Solution | None, deadline: float
    ) -> Solution:
        if assignment is None:
            state = relaxed_state(self._simulator, self.logic)
            # It gives no design, so it must leave time for a structure that does.
            deadline = time.monotonic() + (deadline - time.monotonic()) / 4
        else:
            state = self._simulator.prepare(assignment)
        start = self._warm_point(warm) if warm and warm.objective is not None else {}
        effort = Effort() if assignment is None else self._effort(state, warm)
        outcome = optimize(self._simulator, state, self._objective, start, deadline, effort)
        if assignment is not None:
            outcome = retry_with_two_phases(
                self._simulator, state, self._objective, outcome, deadline
            )
        if assignment is not None and outcome.status in (NlpStatus.OPTIMAL, NlpStatus.FEASIBLE):
            outcome = self._verify(state, outcome)
        point = self._simulator.point(state)
        discrete = {name: point[name] for name in self.logic.columns}
        if outcome.status is not NlpStatus.FAILED:
            try:
                return self._solution(state, outcome, discrete, relaxed=assignment is None)
            except EvaluationError as error:
                outcome = Outcome(NlpStatus.FAILED, message=str(error))
        unbounded = outcome.message == WITHOUT_LIMIT and assignment is not None
        return Solution(discrete, NlpStatus.FAILED, message=outcome.message, unbounded=unbounded)

    def _warm_point(self, warm: Solution) -> dict[str, float]:
        """What was free there; a variable that was switched off starts afresh."""

        def was_free(name: str) -> bool:
            variable = self._whole.variables.get(name)
            if variable is None:
                return True
            return name in warm.variables and warm.discrete.get(variable.when or "", 1) > 0.5

        return {name: value for name, value in warm.point.items() if was_free(name)}

    def _effort(self, state: State, warm: Solution | None) -> Effort:
        """A warm start can hold a structure in its neighbour's local optimum, so a cold one
        follows. Flashes make that dear, and there it is kept for structures that come close."""
        splits = any(r.origin is Origin.INTERNAL for r in state.structure.requirements)
        if self.convex or (warm and self._differs_in_counts_only(state, warm)):
            return Effort()
        if not self._whole.package:
            return Effort(TRIES_WITH_FREE_SPLITS if splits else 2)
        if splits or warm is None or warm.objective is None:
            return Effort(2)
        return Effort(2, hopeless=warm.objective + CLOSE * abs(warm.objective))

    def _differs_in_counts_only(self, state: State, warm: Solution) -> bool:
        settled = state.structure.variables
        same = all(settled[name].lower == warm.discrete[name] for name in self.binaries)
        return bool(self.integers and self._whole.package) and same and warm.objective is not None

    def _verify(self, state: State, outcome: Outcome) -> Outcome:
        """An NLP's answer counts only if a simulation at its decisions bears it out."""
        try:
            converge(self._whole, state.plan, state.values, primed=True)
        except EvaluationError as error:
            faults = [str(error)]
        else:
            faults = [f"{name} is off by {by:.3g}" for name, by in violations(state).items()]
            faults += check_balances(self._whole, state).faults
        if faults:
            return Outcome(NlpStatus.FAILED, message=f"on simulating the optimum, {faults[0]}")
        return outcome

    def _solution(
        self, state: State, outcome: Outcome, discrete: dict[str, float], relaxed: bool
    ) -> Solution:
        signs = {r.name: r.sign for r in state.structure.requirements}
        solution = Solution(
            discrete,
            outcome.status,
            point=self._simulator.point(state) | ({"#relaxed": 1.0} if relaxed else {}),
            variables=decisions(self._whole, state),
            row_multipliers={n: m * signs.get(n, 1.0) for n, m in outcome.multipliers.items()},
        )
        if outcome.status is NlpStatus.INFEASIBLE:
            broken = violations(state)
            if not broken:
                broken = self._open_recycles(state)
            slopes = self._slopes(self._priced(solution)) if self.integers else {}
            return replace(solution, violations=broken, slopes=slopes)
        objective = self.sense.sign * float(state.values[self._objective_slot])
        priced = Priced(self._whole, state, self._objective, outcome.multipliers)
        prices, slots = priced.prices, self._whole.slots
        shown = [r.name for r in state.structure.requirements if r.origin is not Origin.INTERNAL]
        return replace(
            solution,
            objective=objective,
            slopes=self._slopes(priced),
            multipliers={name: 0.0 - solution.row_multipliers[name] for name in shown},
            stream_multipliers={
                name: dict(zip(slots.labels, prices[slots.flows(name)].tolist(), strict=True))
                for name in self._whole.streams
                if name in state.structure.fed
            },
        )

    def _slopes(self, priced: Priced) -> dict[str, float]:
        return {n: float(priced.prices[self._whole.slots.variable(n)]) for n in self.integers}

    @staticmethod
    def _open_recycles(state: State) -> dict[str, float]:
        gaps = {
            f"steady state of {unknown.name}": abs(
                float(state.values[unknown.computed] - state.values[unknown.guess])
            )
            for unknown in state.plan.unknowns
        }
        return {name: gap for name, gap in gaps.items() if gap > 1e-6}

    def _locate(self, solution: Solution) -> State:
        if "#relaxed" in solution.point:
            state = relaxed_state(self._simulator, self.logic)
        else:
            state = self._simulator.prepare(solution.discrete)
        self._simulator.place(state, solution.point)
        return state

    def _priced(self, solution: Solution) -> Priced:
        state = self._locate(solution)
        signs = {r.name: r.sign for r in state.structure.requirements}
        multipliers = {n: m * signs.get(n, 1.0) for n, m in solution.row_multipliers.items()}
        objective = {} if solution.objective is None else self._objective
        return Priced(self._whole, state, objective, multipliers)

    def linearize(self, solution: Solution) -> Linearization:
        space, priced = self._space, self._priced(solution)
        cuts = space.cuts(priced, priced.state.structure.blocks)
        charges = self._trust.charges if self._trust else Affine({})
        return Linearization(combine([(1.0, space.sum(self._objective)), (1.0, charges)]), cuts)

    def suboptimize(
        self, solution: Solution, deadline: float
    ) -> tuple[Sequence[Cut], list[Suboptimization]]:
        suboptimizer = Suboptimizer(self._simulator, self._space, self._priced(solution))
        suboptimizer.run(deadline)
        return suboptimizer.cuts, suboptimizer.records

    def approximate(
        self, solution: Solution, decomposition: bool, deadline: float
    ) -> Approximation:
        space, priced = MasterSpace(self._relations, FLOW_HEADROOM), self._priced(solution)
        cuts = space.cuts(priced, priced.state.structure.blocks)
        suboptimizer = Suboptimizer(self._simulator, space, priced)
        if decomposition:
            suboptimizer.run(deadline)
        cuts += suboptimizer.cuts
        multipliers = solution.row_multipliers
        if solution.objective is None:  # those of a least violation are not money
            cuts, multipliers = [replace(cut, multiplier=0.0) for cut in cuts], {}
        model, penalties = local_model(space, cuts, multipliers)
        objective = combine([(1.0, space.sum(self._objective)), (1.0, penalties)])
        return Approximation(model, objective, suboptimizer.records)

    def exact_model(self) -> LinearModel:
        model = self._space.model()
        model.rows += self._space.requirement_rows
        if self._trust:
            self._trust.add_to(model)
        return model

    def design(self, solution: Solution) -> Design:
        state = self._locate(solution)
        converge(self._whole, state.plan, state.values, primed=True)
        return describe(self._whole, state)
