"""The whole superstructure, linearised around one solution and trusted only near it.

Tangents of a flowsheet's bilinear and concave relations are no bounds, and those of distant
points contradict each other. So this model keeps one tangent of each relation, on both sides,
and holds the operating decisions near the point. Flows are free: units are linear in them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from flowsynth.flowsheet.blocks import Role
from flowsynth.nlp.scaling import default_sizes
from flowsynth.numerics.linear import Affine, Column, LinearModel, combine
from flowsynth.problems.flowsheet.columns import at_most_zero, equal_to_zero
from flowsynth.problems.flowsheet.master_space import MasterSpace
from flowsynth.synthesis.problem import Cut

TRUST = 0.1  # of a decision's size
STRAYING = 0.02  # objective sizes, for a decision that goes one size beyond that
PENALTY = 10.0  # times the multiplier
LEAST_PENALTY = 1.0  # objective sizes, for a slack as large as its relation


def local_model(
    space: MasterSpace,
    cuts: Sequence[Cut],
    centre: Mapping[str, float],
    multipliers: Mapping[str, float],
    size: float,
) -> tuple[LinearModel, Affine]:
    """The model, and the penalties of its slacks. `size` is that of the objective."""
    whole = space.relations.whole
    requirements = [
        Cut(
            requirement.name,
            space.sum(requirement.terms),
            multipliers.get(requirement.name, 0.0),
            equality=requirement.relation == "==",
            scale=max(map(space.ranges.magnitude, requirement.terms)) or 1.0,
        )
        for requirement in whole.requirements
    ]
    trust = _trust_region(space, centre)
    floors = [LEAST_PENALTY] * (len(cuts) + len(requirements)) + [STRAYING] * len(trust)
    model, penalties = space.model(), {}
    for cut, floor in zip([*cuts, *requirements, *trust], floors, strict=True):
        relief = {}
        for sign in (-1.0, 1.0) if cut.equality else (-1.0,):
            slack = f"#relief {len(penalties)}"
            model.columns[slack], relief[slack] = Column(0.0), sign
            penalties[slack] = max(PENALTY * abs(cut.multiplier) * cut.scale, floor * size)
        row = combine([(1 / cut.scale, cut.expression), (1.0, Affine(relief))])
        model.rows.append((equal_to_zero if cut.equality else at_most_zero)(cut.name, row))
    return model, Affine(penalties)


def _trust_region(space: MasterSpace, centre: Mapping[str, float]) -> list[Cut]:
    whole, columns = space.relations.whole, space.columns
    flows = {s for block in whole.blocks if block.role is Role.FEED for s in block.inputs.tolist()}
    cuts = []
    for name, variable in whole.case.variables.items():
        slot = whole.slots.variable(name)
        if name not in centre or name in space.relations.logic.columns or slot in flows:
            continue
        value = centre[name]
        size = float(default_sizes(*np.array([[variable.lower], [variable.upper], [value]]))[0])
        on = columns.switch(space.relations.presence.held[slot])
        for sign in (1.0, -1.0) if size else ():
            beyond = combine([(sign, columns.value(slot)), (-sign * value - TRUST * size, on)])
            cuts.append(Cut(f"#near {name}", beyond, 0.0, scale=size))
    return cuts
