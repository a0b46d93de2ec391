"""The rules and constants of `auto`, each with its reason.

`python -m benchmarks.judge --off synthesis.NAME` shows what a rule is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchOptions:
    # Effort. It is counted in NLPs and nodes, so that a run without a time limit is repeatable.
    most_patience: int = 20  # structures without gain; as many as a user would try by hand
    least_patience: int = 7  # so that each of four masters gets about two turns
    patience_times_columns: int = 700  # a large algebraic model has dear NLPs, and gets fewer
    integer_patience: int = 30  # convex, with general integers: the proof may take thousands
    false_hope: float = 0.5  # the patience used by a miss that its master expected to win
    time_share: float = 1 / 3  # of the time that is left, for a step that gives no design
    search_share: float = 1 / 2  # of a time limit under `global`; the rest is for the proof

    # Algebraic cases
    proposal_nodes: int = 100  # a master that only proposes need not be solved to the end
    proof_nodes: int = 3000  # then a master that gives a bound hands over the best that it has
    radius: int = 3  # of a neighbourhood, in binaries that differ: a swap and one more
    rounding: bool = True  # tangents alone take hundreds of NLPs to close in on many integers
    # No one master can be trusted in a nonconvex case, so these take turns.
    centered_cuts: bool = True  # right near the best design
    repaired_cuts: bool = True  # hopeful far from it
    neighborhood_masters: bool = True  # small enough to be solved to the end
    valid_master: bool = True  # in a small case it often rules out all that is left
    spread_cuts: bool = True  # without them the first masters know each term at one point only
    persist: bool = True  # in a hard master, what a few nodes find may be far from good

    # Flowsheets
    nodes_times_rows: int = 500_000  # the local master's node limit: a node costs about its rows
    margin: float = 0.01  # a structure predicted to be this much worse may still be better
    paired_changes: int = 8  # a descent that has stalled tries the pairs of this many changes
    few_uncovered: int = 6  # options never tried: so few cost less than another master
    second_ring: bool = True  # the neighbours' neighbours: a swap of two units may be misjudged
    # To build nothing beats all its neighbours, and tells nothing of a plant that runs.
    far_tries: int = 3  # while nothing runs, of branch and bound and of the fullest structures
    fullest: bool = True  # at a small flow every tangent says that nothing pays
    running_center: bool = True  # the master is built at the best design that runs

    # General integers in a flowsheet; lengths are shares of their ranges
    first_radius: float = 0.25
    most_radius: float = 0.5
    radius_growth: float = 1.6  # after a step that gained, the next may be this much longer
    step_deviations: float = 0.3  # added to the prediction: no long step for an uncertain gain
    optimism: float = 2.0  # a structure that lags is pursued if this times its next gain would do
    # A neighbour is solved unless it is predicted to be this many standard deviations worse
    far_deviations: float = 1.0
    near_deviations: float = 5.0  # beside a best design, if one integer moves or they are few
    few_neighbors: int = 8  # as two integers have
    least_checks: int = 3  # neighbours of a best design that are solved, whatever is predicted
    most_checks: int = 16  # beyond these, only the near ones
    feasibility_tries: int = 4  # for a structure's first design, and one more for each integer
    overshoot: float = 3.0  # violations level off, so a tangent understates the way to feasibility


OPTIONS = SearchOptions()
