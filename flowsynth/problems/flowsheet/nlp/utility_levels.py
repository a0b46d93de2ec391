"""A local search over the utility level that finishes each duty.

Cost jumps where a condenser gets too cold for water, so each level has an optimum of its own,
and no slope leads from one to the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from flowsynth.flowsheet.design import constraint_status
from flowsynth.flowsheet.simulator import State
from flowsynth.flowsheet.superstructure import BuiltUnit, HeldLevel, LevelChoice, Superstructure
from flowsynth.problems.flowsheet.nlp.optimizer import Optimizer, Outcome

Move = tuple[BuiltUnit, LevelChoice, HeldLevel]


def on_other_levels(optimizer: Optimizer, best: Callable[[], Outcome]) -> Iterator[Outcome]:
    whole, tried = optimizer.simulator.whole, set()
    while moves := [move for move in _moves(whole, best().state) if move[2] not in tried]:
        tried.add(moves[0][2])
        yield _solve_on(optimizer, best().state, *moves[0])


def _moves(whole: Superstructure, state: State) -> Iterator[Move]:
    rows = state.structure.requirements
    binding = {row.name for row in rows if constraint_status(row, state)["active"]}
    for unit in whole.units.values():
        if not state.structure.fed.isdisjoint(unit.block.outlets):
            for choice in (use.choice for use in unit.energy if use.choice):
                yield from ((unit, choice, level) for level in _rivals(choice, state, binding))


def _rivals(choice: LevelChoice, state: State, binding: set[str]) -> Iterator[HeldLevel]:
    """Milder levels that are cheaper, harsher ones if an approach binds, and the other
    direction's if the duty is at zero. Where shares are decisions, price does not tell: all."""
    values = state.values
    *earlier, last = (level for level in choice.levels if values[level.in_use])
    own = [level for level in choice.levels if level.heats == last.heats]
    milder, harsher = own[: own.index(last)], own[own.index(last) + 1 :]
    yield from (level for level in own if level.share is not None)
    yield from (level for level in milder[::-1] if values[level.price] < values[last.price])
    if not binding.isdisjoint(choice.approaches):
        yield from [last, *harsher] if earlier else harsher
    if choice.direction in binding:
        yield from (level for level in choice.levels if level.heats != last.heats)


def _solve_on(
    optimizer: Optimizer, state: State, unit: BuiltUnit, choice: LevelChoice, level: HeldLevel
) -> Outcome:
    """First with that level alone, and then with whatever is cheapest where that ends."""
    # A column's two ends move together, so at first the other end may leave its level's range.
    others = [use.choice for use in unit.energy if use.choice and use.choice is not choice]
    waived = {name for other in others for name in other.approaches}
    rows = [row for row in state.structure.requirements if row.name not in waived]
    trial = replace(state, structure=replace(state.structure, requirements=rows))
    held = {each.held: float(each is level) for each in choice.levels}
    names = optimizer.simulator.whole.slots.keys
    shares = {names[each.share].owner: held[each.held] for each in choice.levels if each.share}
    found = optimizer.optimize(trial, optimizer.simulator.point(state) | shares, modes=held)
    if not found.is_design:
        return found
    return optimizer.optimize(state, optimizer.simulator.point(found.state))
