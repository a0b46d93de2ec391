"""The default search for flowsheets."""

from flowsynth.synthesis.outer_approximation import EqualityRelaxation
from flowsynth.synthesis.recentered import Approximable, Recentered
from flowsynth.synthesis.search import Search
from flowsynth.synthesis.strategy import Strategy


def Auto(search: Search) -> Strategy:
    """Where tangents are valid bounds, all of them are kept and the search ends in a proof."""
    if isinstance(search.problem, Approximable) and not search.problem.convex:
        return Recentered(search)
    return EqualityRelaxation(search)
