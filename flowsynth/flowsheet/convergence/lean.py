"""Cheaper passes, for a solver that reads only a few slots."""

from collections.abc import Iterable, Sequence

from flowsynth.flowsheet.blocks import Terms
from flowsynth.flowsheet.convergence.plan import Step
from flowsynth.flowsheet.slots import ONE, Slots


def needed_for(steps: Sequence[Step], slots: Iterable[int]) -> list[Step]:
    """The steps, cut down to what the slots depend on."""
    needed, kept = set(slots), []
    for step in reversed(steps):
        wanted = [row for row, slot in enumerate(step.outputs.tolist()) if slot in needed]
        if wanted:
            excerpt = step.block.program.excerpt(wanted)
            needed.update(step.inputs[excerpt.inputs].tolist())
            kept.append(Step(step.block, step.inputs, excerpt))
    return kept[::-1]


def substituted(slots: Slots, steps: Sequence[Step], sums: Iterable[Terms]) -> list[Terms]:
    """The same sums, with each linear cost, total and side of a constraint replaced by what it
    reads. Those are half of a flowsheet's blocks, and a pass for the sums then needs none."""
    affine = {
        slot: row
        for step in steps
        if not step.block.outlets and step.inputs is step.block.inputs
        for slot, row in step.block.affine.items()
    }

    def add(found: dict[int, float], terms: Terms, factor: float) -> dict[int, float]:
        for slot, weight in terms.items():
            if slot in affine:
                add(found, {**affine[slot][0], slots[ONE]: affine[slot][1]}, factor * weight)
            else:
                found[slot] = found.get(slot, 0.0) + factor * weight
        return found

    return [add({}, terms, 1.0) for terms in sums]
