"""Searches with a pure fluid in its other phase, where a unit sets its temperature.

An NLP holds the phase that it starts with, since no slope leads across the boiling point.
"""

from collections.abc import Callable, Iterator
from itertools import chain, combinations, islice

from flowsynth.problems.flowsheet.nlp.optimizer import Optimizer, Outcome

_MOST_COMBINATIONS = 15  # all, for four units


def in_other_phases(optimizer: Optimizer, best: Callable[[], Outcome]) -> Iterator[Outcome]:
    """Each is changed alone; while there is no design, several are changed together too."""
    simulator, whole = optimizer.simulator, optimizer.simulator.whole
    in_use = [held for held in whole.phases if best().state.values[whole.modes[held]]]
    groups = (combinations(in_use, count) for count in range(1, len(in_use) + 1))
    for changed in islice(chain.from_iterable(groups), max(_MOST_COMBINATIONS, len(in_use))):
        state = best().state
        if changed[1:] and best().is_design:
            return
        held = {slot: -float(state.values[whole.modes[slot]]) for slot in changed}
        found = optimizer.optimize(state, simulator.point(state), modes=held)
        # Its utility levels were those of the phase before.
        yield (
            optimizer.optimize(state, simulator.point(found.state))
            if found.beats(best())
            else found
        )
