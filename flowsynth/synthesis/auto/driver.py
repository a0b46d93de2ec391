"""The driver of `auto`: it asks proposers in turn, until they are spent or patience is."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from flowsynth.result import StoppedBy
from flowsynth.synthesis.options import OPTIONS
from flowsynth.synthesis.problem import Assignment
from flowsynth.synthesis.state import Move, Step
from flowsynth.synthesis.strategy import Strategy

# Gives a batch of moves, the likeliest first. Only as many are worked out as workers are free.
Proposer = Callable[[], Iterable[Move]]


@dataclass(frozen=True)
class Plan:
    first: Sequence[Proposer] = ()  # asked before all others
    in_turn: Sequence[Proposer] = ()  # each errs in its own way, so after a miss the next leads
    patience: float = math.inf  # structures without gain, after which those are not asked
    last: Sequence[Proposer] = ()  # asked before the search ends


class Auto(Strategy):
    @abstractmethod
    def plan(self) -> Plan: ...

    def structure_key(self, assignment: Assignment) -> Hashable:
        """Assignments with one key count as one structure."""
        return self.search.key(assignment)

    def next(self) -> Move:
        search = self.search
        for proposer in self._proposers():
            for move in proposer():
                if move.assignment is None or not search.is_tried(move.assignment):
                    return move
        if search.cutoff < math.inf or search.pending:
            return Move(stop=StoppedBy.NO_BETTER_NEIGHBOR)
        return self.any_untried()

    def _proposers(self) -> Iterator[Proposer]:
        plan, misses, search = self.plan(), self.misses(), self.search
        yield from plan.first
        used = sum(map(self._patience_used, misses)) + len(search.pending)
        if plan.in_turn and (used < plan.patience or search.cutoff == math.inf):
            turn = (len(misses) + len(search.pending)) % len(plan.in_turn)
            yield from [*plan.in_turn[turn:], *plan.in_turn[:turn]]
        yield from plan.last

    def misses(self) -> list[Step]:
        """The new structures since the `top` best last improved by more than round-off.

        To build nothing is no gain: it says nothing of the plants that run.
        """
        search, top = self.search, self.search.settings.top
        best: list[float] = []
        misses, seen = [], set()
        for step in search.solved.values():
            if (key := self.structure_key(step.assignment)) not in seen:
                seen.add(key)
                misses.append(step)
            worst = best[-1] if len(best) == top else math.inf
            runs = step.is_design and not step.solution.idle
            if runs and step.value + search.tolerance(step.value) < worst:
                best, misses = sorted([*best, step.value])[:top], []
        return misses

    def _patience_used(self, step: Step) -> float:
        predicted = step.move.prediction.value if step.move.prediction else None
        return OPTIONS.false_hope if predicted is not None and predicted < self.search.cutoff else 1
