"""The strategy behind each algorithm's name."""

from collections.abc import Callable

from flowsynth.synthesis.auto import default_search
from flowsynth.synthesis.benders import Benders
from flowsynth.synthesis.enumeration import Enumeration
from flowsynth.synthesis.outer_approximation import (
    AugmentedPenalty,
    EqualityRelaxation,
    FirstInFull,
    LatestInFull,
    OuterApproximation,
)
from flowsynth.synthesis.search import Search
from flowsynth.synthesis.strategy import Strategy

STRATEGIES: dict[str, Callable[[Search], Strategy]] = {
    "auto": default_search,
    "oa-er-ap": AugmentedPenalty,
    "ap1": LatestInFull,
    "ap2": FirstInFull,
    "oa": OuterApproximation,
    "oa-er": EqualityRelaxation,
    "gbd": Benders,
    "enumerate": Enumeration,
}
