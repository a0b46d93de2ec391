"""A user's limit on a stream's vapour fraction, restated so that an optimiser can follow it.

A vapour fraction is flat outside the two-phase range, and the best design often lies at its edge.
"""

from dataclasses import dataclass

import casadi as ca

from flowsynth.case.model import Constraint
from flowsynth.expressions.tree import Number, StreamRef
from flowsynth.flowsheet.blocks import BlockWriter
from flowsynth.flowsheet.slots import IS_OPTIMIZING
from flowsynth.numerics.compiled import Symbolic
from flowsynth.units.saturation import BUBBLE, DEW, beyond

# An optimiser stays this far on the safe side: a pure fluid at a given temperature changes
# phase all at once.
CLEARANCE = 1e-6
SATURATED = 1e-8  # a stream this near the edge is held there by its unit, and needs no clearance
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


@dataclass(frozen=True)
class PhaseLimit:
    """vapor_fraction (relation) limit"""

    side: str  # the constraint's side that holds the vapour fraction
    stream: str
    relation: str
    limit: float

    @property
    def written_relation(self) -> str:
        """As it reads from left to right."""
        return self.relation if self.side == "left" else _MIRRORED[self.relation]

    def value(self, writer: BlockWriter) -> Symbolic:
        """The vapour fraction, extended while an optimiser is at work."""
        stream, optimizing = (
            writer.read_stream(self.stream),
            writer.read(writer.slots[IS_OPTIMIZING]),
        )
        superheat, subcooling = (
            beyond(writer.model, stream, end, optimizing) for end in (DEW, BUBBLE)
        )
        extended = stream.vapor_fraction + superheat - subcooling
        if self.limit not in (BUBBLE, DEW):
            return extended
        # Where there is no saturation point to measure from, that too counts as at the edge.
        is_at_edge = ca.fabs(extended - self.limit) <= SATURATED
        safe = CLEARANCE * optimizing * (1 if self.limit == DEW else -1)
        return ca.if_else(is_at_edge, self.limit + safe, extended - safe)


def phase_limit(constraint: Constraint) -> PhaseLimit | None:
    """None unless it compares a vapour fraction with a number, and can both hold and fail."""
    match constraint.left, constraint.right:
        case StreamRef(stream, "vapor_fraction"), Number(limit):
            side, relation = "left", constraint.relation
        case Number(limit), StreamRef(stream, "vapor_fraction"):
            side, relation = "right", _MIRRORED[constraint.relation]
        case _:
            return None
    if relation == "==":  # `== 1` asks for any vapour, not only a saturated one
        relation = {BUBBLE: "<=", DEW: ">="}.get(limit, "==")
    always_holds = (relation, limit) in ((">=", BUBBLE), ("<=", DEW))
    if always_holds or not BUBBLE <= limit <= DEW:
        return None
    return PhaseLimit(side, stream, relation, limit)
