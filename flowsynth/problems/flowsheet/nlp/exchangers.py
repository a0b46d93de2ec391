"""Searches with other sets of exchangers, where `costs.capital` charges for each.

A small exchanger costs much for its size, so every set has an optimum of its own, and an NLP holds
the set that it starts with.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Origin, Requirement
from flowsynth.nlp.options import OPTIONS
from flowsynth.problems.flowsheet.nlp.optimizer import Optimizer, Outcome
from flowsynth.problems.flowsheet.nlp.starts import starting_points


def with_other_exchangers(optimizer: Optimizer, best: Callable[[], Outcome]) -> Iterator[Outcome]:
    if optimizer.simulator.whole.case.costs.capital and optimizer.simulator.whole.modes:
        yield from islice(_from_other_sets(optimizer, best), OPTIONS.exchanger_sets)
        yield from _without_small_levels(optimizer, best)


def _from_other_sets(optimizer: Optimizer, best: Callable[[], Outcome]) -> Iterator[Outcome]:
    """From extreme and scattered starts that differ in the levels in use."""
    whole, state, seen = optimizer.simulator.whole, best().state, []
    bounded = [each for each in state.structure.free if math.isfinite(each.upper - each.lower)]
    corners = [{v.name: v.upper for v in bounded}, {v.name: v.lower for v in bounded}]
    points = starting_points(whole, state.structure, {})
    for point in chain(corners, islice(points, 1, OPTIONS.exchanger_draws)):
        try:
            modes = whole.modes_in_use(optimizer.estimate(state, point).values)
        except EvaluationError:
            continue
        if modes not in seen:
            seen.append(modes)
            yield optimizer.optimize(state, point)


def _without_small_levels(optimizer: Optimizer, best: Callable[[], Outcome]) -> Iterator[Outcome]:
    """A network's utility may take more for its exchangers than it would cost to do without."""
    simulator, levels = optimizer.simulator, optimizer.simulator.whole.network_levels
    for level in levels:
        state = best().state
        if not 1e-6 < state.values[level] / (state.values[levels].sum() or 1) < OPTIONS.small_level:
            continue
        unused = Requirement("#unused level", Origin.PHYSICS, {level: 1.0}, "<=", {})
        structure = replace(state.structure, requirements=[*state.structure.requirements, unused])
        found = optimizer.optimize(replace(state, structure=structure), simulator.point(state))
        yield replace(found, state=replace(found.state, structure=state.structure))
