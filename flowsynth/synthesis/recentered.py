"""`auto` for flowsheets: a master linearised anew around each incumbent, then its neighbours."""

import math
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import Protocol, runtime_checkable

from flowsynth.numerics.linear import Affine, Column, LinearModel, combine
from flowsynth.result import NlpStatus, StoppedBy, Suboptimization
from flowsynth.synthesis.calibration import correction, nearest_designs
from flowsynth.synthesis.master import Master, fixed
from flowsynth.synthesis.neighbors import neighbors
from flowsynth.synthesis.problem import Assignment, Solution
from flowsynth.synthesis.search import Move, Search, Step
from flowsynth.synthesis.strategy import Strategy
from flowsynth.synthesis.structures import all_assignments, broken_rows

LEAST_PATIENCE = 3  # proposals that are followed whatever the master predicts
DOUBT = 0.01  # a structure predicted to be this much worse may still be better
MOST_PATIENCE = 20
MOST_NEIGHBORS = 20  # solved around one design
MOST_RANKED = 40  # neighbours for which the master is asked: the nearest ones
FEW = 8  # structures: as few as these are all solved
NODE_LIMIT = 2000


@dataclass(frozen=True)
class Approximation:
    """A linear model of the whole problem, exact at one solution and good near it."""

    model: LinearModel
    objective: Affine
    suboptimizations: list[Suboptimization]


@runtime_checkable
class Approximable(Protocol):
    def approximate(
        self, solution: Solution, decomposition: bool, deadline: float
    ) -> Approximation: ...


class Recentered(Strategy):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        binaries = set(search.problem.binaries)
        self._integers = [name for name in search.logic.columns if name not in binaries]
        self._is_finite = all(c.upper - c.lower < math.inf for c in search.logic.columns.values())
        self._around: tuple[Step, Approximation] | None = None
        self._predicted: dict[tuple[int, ...], float] = {}  # by the present approximation
        self._neighbors: dict[Step, list[Assignment]] = {}

    def next(self) -> Move:
        search = self.search
        usable = [step for step in search.steps if step.solution.status is not NlpStatus.FAILED]
        if self._is_finite and all(map(search.is_solved, all_assignments(search.logic))):
            return Move(stop=StoppedBy.EXHAUSTED)
        if not usable:
            return self.any_unsolved()
        centre = search.designs[0] if search.designs else usable[-1]
        best = search.designs[: search.settings.top]
        if len(best) < search.settings.top:
            prediction = self._master(centre).solve(node_limit=NODE_LIMIT)
            if prediction.assignment is None:
                return self.any_unsolved(prediction)
            return self.follow(prediction)
        last_gain = max(search.steps.index(step) for step in best)
        return self._proposal(centre, search.steps[last_gain + 1 :]) or self._neighbor(centre, best)

    def _proposal(self, centre: Step, misses: list[Step]) -> Move | None:
        """The master's next structure, for as long as it may well be a better one."""
        search = self.search
        patience = min(max(LEAST_PATIENCE, len(search.logic.columns) // 2), MOST_PATIENCE)
        reach = self._reach()
        striding = any(steps > 1 for steps in reach.values())
        if any(step.move.by != "master" for step in misses):
            return None
        if len(misses) >= patience + (MOST_PATIENCE if striding else 0):
            return None
        prediction = self._master(centre, reach).solve(node_limit=NODE_LIMIT)
        if prediction.assignment is None or prediction.value is None:
            return None
        # A master that has overrated a cost may do so again.
        predictions = [(step.move.prediction, step.value) for step in misses]
        errors = [(made.value or 0.0) - actual for made, actual in predictions if made]
        doubt = max([DOUBT * abs(search.cutoff), *(2 * error for error in errors)])
        hopeful = prediction.value < search.cutoff + doubt
        return self.follow(prediction) if hopeful or len(search.steps) <= LEAST_PATIENCE else None

    def _reach(self) -> dict[str, int]:
        """How far each general integer may move: half as far after each stride that fails."""
        columns, best, failures = self.search.logic.columns, None, 0
        for step in self.search.steps:
            if best is None or step.value < best.value:
                best = step
            elif step.move.by == "master" and any(
                step.solution.discrete[name] != best.solution.discrete[name]
                for name in self._integers
            ):
                failures += 1
        spans = {n: min(columns[n].upper - columns[n].lower, 1e3) for n in self._integers}
        return {name: max(1, int(span / 3 / 2**failures)) for name, span in spans.items()}

    def _neighbor(self, centre: Step, best: list[Step]) -> Move:
        search = self.search
        for step in best:
            nearby = self._nearby(step)
            unsolved = [each for each in nearby if not search.is_solved(each)]
            if unsolved and len(nearby) - len(unsolved) < MOST_NEIGHBORS:
                shift = self._correction(centre)
                likeliest = min(unsolved, key=lambda y: self._predict(centre, y) + shift.at(y))
                return Move("neighbor", likeliest)
        if self._is_finite and len(list(islice(all_assignments(search.logic), FEW + 1))) <= FEW:
            return self.any_unsolved()
        return Move(stop=StoppedBy.NO_BETTER_NEIGHBOR)

    def _nearby(self, step: Step) -> list[Assignment]:
        if step not in self._neighbors:
            own, logic = step.move.assignment or {}, self.search.logic
            # Stages and feed stage, say, improve only together.
            diagonals = [
                {**own, first: own[first] + one, second: own[second] + other}
                for first, second in combinations(self._integers, 2)
                for one, other in product((-1, 1), repeat=2)
            ]
            found = neighbors(logic, own) + [d for d in diagonals if not broken_rows(logic, d)]
            found.sort(key=lambda each: sum(each[name] != own[name] for name in own))
            self._neighbors[step] = found[:MOST_RANKED]
        return self._neighbors[step]

    def _approximation(self, centre: Step) -> Approximation:
        search = self.search
        if self._around is None or self._around[0] is not centre:
            assert isinstance(search.problem, Approximable)
            decomposition = search.settings.decomposition is not False
            found = search.problem.approximate(centre.solution, decomposition, search.deadline)
            centre.suboptimizations = found.suboptimizations
            self._around, self._predicted = (centre, found), {}
        return self._around[1]

    def _predict(self, centre: Step, assignment: Assignment) -> float:
        """The approximation's value for one structure, before any correction."""
        approximation, key = self._approximation(centre), self.search.key(assignment)
        if key not in self._predicted:
            model = fixed(approximation.model, assignment)
            value = self.search.solve_linear(model, approximation.objective).objective
            self._predicted[key] = math.inf if value is None else value
        return self._predicted[key]

    def _correction(self, centre: Step) -> Affine:
        binaries = self.search.problem.binaries
        errors = {
            step: step.value - self._predict(centre, step.move.assignment or {})
            for step in nearest_designs(centre, self.search.designs, binaries)
        }
        return correction(centre, {s: e for s, e in errors.items() if math.isfinite(e)}, binaries)

    def _master(self, centre: Step, reach: dict[str, int] | None = None) -> Master:
        approximation = self._approximation(centre)
        master = Master(self.search, approximation.model, valid=False)
        master.add_estimate(
            combine([(1.0, approximation.objective), (1.0, self._correction(centre))])
        )
        for name, steps in (reach or {}).items():
            # An integer at 0 is switched off, and may be switched on at any value.
            if value := centre.solution.discrete[name]:
                column = master.model.columns[name]
                lower = column.lower if column.lower <= 0 else max(column.lower, value - steps)
                master.model.columns[name] = Column(lower, min(column.upper, value + steps), True)
        return master
