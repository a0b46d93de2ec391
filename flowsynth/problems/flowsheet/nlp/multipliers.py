"""The multiplier of every slot, by one reverse sweep from the NLP's own multipliers."""

from collections.abc import Collection, Mapping

import numpy as np

from flowsynth.flowsheet.blocks import Block, Terms
from flowsynth.flowsheet.convergence.passes import run
from flowsynth.flowsheet.convergence.sensitivity import Sensitivity
from flowsynth.flowsheet.simulator import State
from flowsynth.flowsheet.superstructure import Superstructure
from flowsynth.numerics.compiled import Array
from flowsynth.problems.flowsheet.nlp.program import open_maxima

# A multiplier this far above those of the rows is that of a component trapped in a loop.
BOUNDLESS = 1e11


class Linearized:
    """A state with its Jacobians, and what one more of each slot does to the Lagrangian."""

    def __init__(
        self,
        whole: Superstructure,
        state: State,
        objective: Terms,
        multipliers: Mapping[str, float],
    ) -> None:
        self.state = state
        run(whole.slots, state.plan.steps, state.values, optimizing=True)  # as the NLP saw it
        steps, _, supports = open_maxima(state)
        self._seeds = np.zeros(len(state.values))
        for slot, weight in objective.items():
            self._seeds[slot] += weight
        for requirement in state.structure.requirements + supports:
            for slot, weight in requirement.terms.items():
                self._seeds[slot] += multipliers.get(requirement.name, 0.0) * weight
        linear = Sensitivity(whole.slots, steps, state.plan.unknowns, state.values)
        self.jacobians = {step.block: matrix for step, matrix in linear.jacobians.items()}
        self.inputs = {step.block: step.inputs for step in steps}
        found = linear.multipliers(self._seeds)
        is_bounded = np.abs(found) <= BOUNDLESS * np.abs(self._seeds).max(initial=0)
        self.multipliers = np.where(is_bounded, found, 0.0)

    def multipliers_outside(self, subsystem: Collection[Block]) -> Array:
        """The multipliers that the blocks outside a subsystem put on the slots that they read."""
        multipliers = self._seeds.copy()
        for block, matrix in self.jacobians.items():
            if block not in subsystem:
                multipliers[block.inputs] += self.multipliers[block.outputs] @ matrix
        return multipliers
