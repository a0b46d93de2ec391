"""The tolerances and heuristics of the NLPs. `python -m benchmarks.judge` can change each one."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Leg(NamedTuple):
    """A part of an SLSQP run under one estimate of the multipliers."""

    steps: int
    heaviest: float = 1.0  # the objective's highest weight
    patience: float = math.inf  # this many shortened steps in a row show that the estimate is stale


@dataclass(frozen=True)
class Options:
    """A variable's size is its range or magnitude; a row's is what such a move does to it."""

    # Scaling
    widest_range: float = 1e4  # a wider one says "no limit", and nothing of the variable's size
    flattest_row: float = 1e-7  # a flatter one is not blown up to unit slope: it is round-off
    immovable_row: float = 100.0  # the size of one with no slope: it must hold within 1e-6
    tear_trace: float = 0.02  # of its stream: no component of a tear counts as smaller
    follower_size: float = 2.0  # tears and maxima only follow the decisions, and count as larger
    log_odds: bool = True  # for a fraction: a quarter fewer passes, and fewer poor local optima
    odds_size: float = 4.0  # at most: a fraction of a half then moves as on a plain scale
    odds_margin: float = 0.01  # of its range, beyond 0 and 1: at a bound its slope must still tell
    # A tear's flow may go this far below zero. On its bound it would make the equations degenerate.
    tear_undershoot: float = 1e-7

    # The KKT check, in sizes
    feasibility: float = 1e-8  # a recycle multiplies the error of its tear many times
    algebraic_feasibility: float = 1e-6  # absolute too: what users check a reported point against
    active: float = 1e-6  # a row or a bound this near may have a multiplier
    stationarity: float = 2e-6  # the gain that slopes still promise, of the objective's scale
    # Accepted once a fresh run gains nothing. The objective is then right to about its square.
    acceptable_stationarity: float = 3e-4
    projection_reach: float = 1e-3  # Newton steps mend a violation below this, without a solver
    clear_violation: float = 1e-6  # a least violation below this may be the solver's inaccuracy
    near_miss: float = 1e-5  # and so may one below this, in a large nonconvex algebraic program
    negligible: float = 1e-9  # a scaled slack or multiplier that counts as none
    infinity: float = 1e15  # a variable beyond this has run away
    probe_far: bool = True  # beside a large fixed cost, a slope that leads far passes for 0

    # The local search. Up to this many variables,
    small: int = 8  # SLSQP is quicker than building Ipopt, and every start is affordable
    dense: int = 40  # SLSQP can finish what Ipopt leaves
    large: int = 300  # further starts are worth their time
    runs: int = 6  # of a solver from one start, each scaled anew
    # A solver scales by the steepest slope, so an unpaid penalty hides the other costs from it.
    hold_penalties: bool = True
    penalty: float = 1e3  # such a slope, in objectives per size of its variable
    ipopt_steepness: float = 100.0  # of the objective: the most that Ipopt does not scale down
    ipopt_interior: float = 1e-9  # room given to each inequality, so that there is an interior

    # SLSQP
    slsqp_accuracy: float = 1e-10  # with less, its answer fails the KKT check and is run again
    interior: float = 1e-11  # room given to each inequality: many may meet at an empty stream
    # It can thrash for hundreds of evaluations: far from feasible, where restoration needs ten,
    # and at a kink, such as a phase boundary, where it never meets its own test.
    fruitless_evaluations: int = 50
    least_gain: float = 1e-7  # of the objective: less is fruitless
    # The first leg is short, as the start prices badly, and light, as long steps leap to far
    # optima. Patience grows, because each new leg loses the curvature that SLSQP had learnt.
    legs: tuple[Leg, ...] = (
        Leg(2),
        Leg(100, heaviest=100, patience=3),
        Leg(100, heaviest=200, patience=5),
        Leg(100, heaviest=200, patience=10),
        Leg(200, heaviest=200),
    )
    nearly_binding: float = 1e-2  # an inequality this near is priced into the objective
    ridge: float = 1e-5  # keeps the multipliers of nearly dependent rows from cancelling
    wild_multiplier: float = 1e4  # a scaled estimate beyond this does more harm than none

    # Multistart
    starts: int = 5  # the most that are made for want of an optimum
    draws: int = 60  # a start that cannot be simulated is cheap to discard
    # The gap, of a tear's size, that a warm start's recycles may keep. Closing them at the old
    # decisions leads away from the new optimum, but a solvent that is missing must be brought in.
    warm_recycles: float = 0.9
    same_objective: float = 1e-6  # relative: two local optima are one
    # A warm start can hold a structure in its neighbour's optimum, so a cold one follows. With
    # flashes that is dear: it is made only this near the best design, of the objective's scale,
    near_incumbent: float = 0.002
    same_basin: float = 0.1  # and given up once every variable is this near the first optimum
    relaxed_headroom: float = 3.0  # a whole unit's flow in the relaxed NLP, over the largest seen

    # Where no slope leads on, a structure is searched again from elsewhere:
    refill_feeds: bool = True  # a plant that is fed nothing
    change_phases: bool = True  # a pure fluid at a given temperature
    change_levels: bool = True  # a duty that another utility level could finish
    split_drums: bool = True  # a flash drum or a decanter with one phase
    halvings: int = 14  # of a decision's range, to hit a two-phase range of 0.01% of it
    fair_share: float = 0.1  # of a drum's feed: enough of the second phase to have slopes
    reroute_splitters: bool = True  # free splits
    reroutings: int = 40  # moves in a row without gain: all there are in most small networks
    stir: float = 0.2  # how far a move's start goes towards even splits, so that no stream is empty
    forced_flow: float = 0.3  # of a branch's flow at that start: little, lest it exceed a demand
    escape_passes: int = 100  # for an NLP that only seeks a start: more shows a kink
    # With capital costs: start again where other exchangers are in use, from so many of so many
    # scattered points, and try a network without each utility under this share of the load.
    change_exchangers: bool = True
    exchanger_sets: int = 3
    exchanger_draws: int = 12
    small_level: float = 0.05


OPTIONS = Options()
