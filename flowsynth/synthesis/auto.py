"""The default search, chosen by what a problem can tell of itself."""

from flowsynth.synthesis.explicit_auto import ExplicitAuto
from flowsynth.synthesis.outer_approximation import EqualityRelaxation
from flowsynth.synthesis.problem import ExplicitProblem
from flowsynth.synthesis.recentered import Approximable, Recentered
from flowsynth.synthesis.search import Search
from flowsynth.synthesis.strategy import Strategy


def default_search(search: Search) -> Strategy:
    """Where tangents are valid bounds, all of them are kept and the search ends in a proof."""
    if isinstance(search.problem, ExplicitProblem):
        return ExplicitAuto(search)
    if isinstance(search.problem, Approximable) and not search.problem.convex:
        return Recentered(search)
    return EqualityRelaxation(search)
