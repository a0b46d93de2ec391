"""The master of a flowsheet: a linear model that is exact at one design and good near it.

Its big-Ms are loose, so branch and bound on it can cost as much as twenty NLPs. A descent from the
design finds most gains with a few LPs, and branch and bound is kept for the last check.
"""

import math
from functools import partial

from flowsynth.numerics.milp import FixedLp, MilpStatus
from flowsynth.synthesis.auto.descent import descend
from flowsynth.synthesis.auto.integers.families import Families, Key
from flowsynth.synthesis.clock import in_time, share_of
from flowsynth.synthesis.master.milp import Master
from flowsynth.synthesis.options import OPTIONS
from flowsynth.synthesis.problem import Assignment, ImplicitProblem
from flowsynth.synthesis.state import Prediction, Search, Step


class LocalMaster:
    def __init__(
        self, search: Search, problem: ImplicitProblem, families: Families, center: Step
    ) -> None:
        self._search, self._families, self.center = search, families, center
        search.master_solves += 1
        search.tell(f"solving master problem {search.master_solves}")
        decomposition = search.settings.decomposition is not False
        self._local = problem.approximate(center.solution, decomposition, search.deadline)
        center.suboptimizations = self._local.suboptimizations
        self._lp = FixedLp(self._local.model, self._local.objective)
        self._valued: dict[Key, tuple[float, Assignment]] = {}
        self._is_spent = False  # branch and bound found nothing, and more cuts will not help it
        start, share = families.structure(center.assignment), OPTIONS.time_share
        descend(self._solve_lp, families, start, share_of(search.deadline, share))

    def _solve_lp(self, structure: Assignment) -> float:
        if (key := self._families.key(structure)) not in self._valued:
            if (assignment := self._families.completed(structure)) is None:
                return math.inf
            value = in_time(partial(self._lp.solve, assignment), self._search.deadline).objective
            self._valued[key] = math.inf if value is None else value, assignment
        return self._valued[key][0]

    def predictions(self) -> list[Prediction]:
        """Of the new structures that the descent met, the best first."""
        families, errors = self._families, {}
        for step in self._search.designs[::-1]:
            if (key := families.key(step.assignment)) in self._valued:
                errors[self._changes(step.assignment)] = step.value - self._valued[key][0]
        tried, radius, found = families.tried(), self._radius(), []
        for key, (value, assignment) in self._valued.items():
            changes = self._changes(assignment)
            if key not in tried and value < math.inf and len(changes) <= radius:
                # A unit that was linearised badly is misjudged alike in all that have it.
                error = max((e for part, e in errors.items() if part <= changes), default=0.0)
                found.append(Prediction(MilpStatus.OPTIMAL, value + error, None, assignment))
        return sorted(found, key=lambda each: each.value or 0.0)

    def _changes(self, assignment: Assignment) -> frozenset[str]:
        center = self.center.assignment
        return frozenset(n for n in self._search.problem.binaries if assignment[n] != center[n])

    def _radius(self) -> float:
        """After a proposal with many changes that was no gain, the next has at most half."""
        later = self._search.moves[self._search.steps.index(self.center) + 1 :]
        ways = [
            len(self._changes(m.assignment)) for m in later if m.assignment and m.by == "master"
        ]
        return max(min(ways, default=math.inf) / 2, 2 * OPTIONS.radius)

    def by_branching(self) -> Prediction | None:
        """The best new structure that is predicted to gain, if the model is small enough."""
        search, families, model = self._search, self._families, self._local.model
        nodes = OPTIONS.nodes_times_rows // (1 + len(model.rows))
        if nodes < len(search.logic.columns) or self._is_spent:
            return None
        master = Master(search, model, valid=False)
        master.add_estimate(self._local.objective)
        families.confine(master.model)
        found = master.solve(search.cutoff, nodes)
        new = families.untried([found.assignment] if found.assignment else [])
        self._is_spent = not new
        return Prediction(found.status, found.value, None, new[0]) if new else None
