"""The proposers for a flowsheet: a master built anew around each best design, and its neighbours.

These choose structures. General integers are searched within each structure, in between.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from flowsynth.numerics.linear import Affine, LinearModel
from flowsynth.result import NlpStatus, StoppedBy
from flowsynth.synthesis.auto.driver import Auto, Plan
from flowsynth.synthesis.auto.integers.families import Families, Key
from flowsynth.synthesis.auto.local_master import LocalMaster
from flowsynth.synthesis.master.milp import Master
from flowsynth.synthesis.options import OPTIONS
from flowsynth.synthesis.problem import Assignment, ImplicitProblem
from flowsynth.synthesis.state import Move, Search, Step
from flowsynth.synthesis.strategy import reaches
from flowsynth.synthesis.structures import all_assignments, is_finite


class FlowsheetAuto(Auto):
    def __init__(self, search: Search, problem: ImplicitProblem) -> None:
        super().__init__(search)
        self._problem, self._families = problem, Families(search, problem)
        self._local: LocalMaster | None = None

    def structure_key(self, assignment: Assignment) -> Key:
        return self._families.key(assignment)

    def first(self, start: Assignment) -> Move:
        named = {name: start[name] for name in start if name in self.search.settings.start}
        completed = self._families.completed({**self._families.structure(start), **named})
        return Move("start", completed or start)

    def beside_first(self) -> Move:
        families = self._families
        nearby = families.untried(families.nearby(self.search.pending[0].assignment or {}))
        return Move("neighbor", nearby[0]) if nearby else super().beside_first()

    def plan(self) -> Plan:
        search, families = self.search, self._families
        first = [self._exhausted, families.steps]
        if len(search.designs) < search.settings.top:
            first += [self._by_branching, self._by_descent, self._each_of_few, families.neighbors]
            return Plan([*first, partial(families.steps, persist=True)])
        if all(step.solution.idle for step in search.designs):
            first += [partial(self._by_few_branchings, OPTIONS.far_tries), self._fullest]
        first.append(self._uncovered)
        last = [self._each_of_few, families.neighbors, self._the_rest]
        last.append(partial(self._by_few_branchings, most=1))
        return Plan(first, [self._by_descent, self._by_neighbors], OPTIONS.most_patience, last)

    def _centers(self) -> list[Step]:
        """The `top` best designs, or while there is none the latest infeasible point."""
        search = self.search
        best = search.designs[: search.settings.top]
        if best and best[0].solution.idle and OPTIONS.running_center:
            return [step for step in search.designs if not step.solution.idle][:1] + best
        return best or [s for s in search.steps if s.solution.status is not NlpStatus.FAILED][-1:]

    def _master(self, center: Step) -> LocalMaster:
        if self._local is None or self._local.center is not center:
            self._local = LocalMaster(self.search, self._problem, self._families, center)
        return self._local

    def _exhausted(self) -> Iterator[Move]:
        if is_finite(self.search.logic) and next(self.search.untried(), None) is None:
            yield Move(stop=StoppedBy.EXHAUSTED)

    @property
    def _limit(self) -> float:
        """What a structure that may well be better is predicted to stay below."""
        return self.search.cutoff + OPTIONS.margin * abs(self.search.cutoff)

    def _by_descent(self) -> Iterator[Move]:
        """The master's best new structures, for as long as they may well be better ones."""
        if (centers := self._centers()) and not self._families.all_tried():
            predictions = self._master(centers[0]).predictions()
            yield from (self.follow(each) for each in predictions if not reaches(each, self._limit))

    def _uncovered(self) -> Iterator[Move]:
        """Next to the best design, the last few options that no structure has had.

        They would be tried in the end, and a master can be far out on a unit that never ran.
        """
        search, families = self.search, self._families
        if all(move.prediction is None for move in search.moves):
            return
        covered = {name for each in search.tried for name, is_on in each.items() if is_on}
        nearby = families.nearby(self._centers()[0].assignment)
        new = [each for each in nearby if any(each[name] for name in each.keys() - covered)]
        if len(new) <= OPTIONS.few_uncovered:
            yield from (Move("neighbor", each) for each in families.untried(new))

    def _by_branching(self) -> Iterator[Move]:
        if not (centers := self._centers()) or self._families.all_tried():
            return
        if found := self._master(centers[0]).by_branching():
            yield Move("branching", found.assignment, prediction=found)

    def _by_few_branchings(self, most: int) -> Iterator[Move]:
        if sum(step.move.by == "branching" for step in self.misses()) < most:
            yield from self._by_branching()

    def _by_neighbors(self) -> Iterator[Move]:
        """Those of the best designs and, while few are tried, theirs too; the likeliest first."""
        families, centers = self._families, self._centers()
        for center in centers:
            nearby = families.nearby(center.assignment)
            is_early = len(families.tried()) < OPTIONS.most_patience
            if OPTIONS.second_ring and is_early and not families.untried(nearby):
                nearby = [n for near in nearby for n in families.nearby(near)]
            if untried := {families.key(each): each for each in families.untried(nearby)}:
                ranked = [each.assignment or {} for each in self._master(centers[0]).predictions()]
                for key in dict.fromkeys([*map(families.key, ranked), *untried]):
                    if key in untried:
                        yield Move("neighbor", untried[key])

    def _each_of_few(self) -> Iterator[Move]:
        structures = self._if_few(self._families.binary_logic)
        return (Move("logic", each) for each in self._families.untried(structures))

    def _the_rest(self) -> Iterator[Move]:
        return (Move("logic", each) for each in self._if_few(self.search.logic))

    def _if_few(self, logic: LinearModel) -> list[Assignment]:
        """All its assignments, or none if they are more than there is patience for."""
        every = all_assignments(logic, self.search.deadline) if is_finite(logic) else ()
        found = list(islice(every, OPTIONS.most_patience + 1))
        return found if len(found) <= OPTIONS.most_patience else []

    def _fullest(self) -> Iterator[Move]:
        """While no design runs, a few with the most options."""
        search = self.search
        if OPTIONS.fullest and sum(move.by == "logic" for move in search.moves) < OPTIONS.far_tries:
            master = Master(search, search.logic, valid=False)
            master.add_estimate(Affine(dict.fromkeys(search.problem.binaries, -1.0)))
            if assignment := master.solve(node_limit=OPTIONS.proof_nodes).assignment:
                yield Move("logic", assignment)
