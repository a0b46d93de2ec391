"""The default search."""

from flowsynth.result import StoppedBy
from flowsynth.synthesis.cuts import cuts_for_master
from flowsynth.synthesis.master import DEFAULT_PENALTY
from flowsynth.synthesis.neighbors import neighbors
from flowsynth.synthesis.outer_approximation import outer_master
from flowsynth.synthesis.search import Move
from flowsynth.synthesis.strategy import Strategy, reaches

_PATIENCE = 5


class Auto(Strategy):
    """All cuts kept; a bound where they are valid, and otherwise patience and neighbours."""

    def next(self) -> Move:
        search = self.search
        search.linearize()
        cuts = [cut for step in search.steps for cut in cuts_for_master(step)]
        penalty = None if search.convex else search.settings.penalty or DEFAULT_PENALTY
        master = outer_master(search, search.steps, cuts, penalty)
        best = search.designs[: search.settings.top]
        recent = search.steps[-_PATIENCE:]
        if search.convex or len(best) < search.settings.top or any(s in best for s in recent):
            prediction = master.solve()
            if search.convex and reaches(prediction, search.cutoff):
                return Move(stop=StoppedBy.BOUND, prediction=prediction)
            return self.follow(prediction)
        for step in best:
            for assignment in neighbors(search.logic, step.move.assignment or {}):
                if not search.is_solved(assignment):
                    return Move("neighbor", assignment)
        return Move(stop=StoppedBy.NO_BETTER_NEIGHBOR)
