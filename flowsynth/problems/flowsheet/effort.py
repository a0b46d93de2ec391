"""Where the NLP of a structure starts, and how many local optima it compares."""

from dataclasses import replace

from flowsynth.case.model import VariableType
from flowsynth.flowsheet.blocks import Origin
from flowsynth.flowsheet.structure import Structure
from flowsynth.flowsheet.superstructure import Superstructure
from flowsynth.nlp.program import Effort
from flowsynth.synthesis.problem import Solution

# Free splits are where a flowsheet has most of its local optima.
TRIES_WITH_FREE_SPLITS = 6
FAMILIAR = 0.1  # of each variable's size: nearer than this, two tries are taken to end alike


def warm_point(whole: Superstructure, warm: Solution | None) -> dict[str, float]:
    """What was free in a design; a variable that was switched off there starts afresh."""
    if warm is None or warm.objective is None:
        return {}

    def was_free(name: str) -> bool:
        variable = whole.variables.get(name)
        if variable is None:
            return True
        return name in warm.variables and warm.discrete.get(variable.when or "", 1) > 0.5

    return {name: value for name, value in warm.point.items() if was_free(name)}


def effort_for(whole: Superstructure, structure: Structure, warm: Solution | None) -> Effort:
    """A warm start can hold a structure in its neighbour's local optimum, so a cold one
    follows. Flashes make that dear, and there it is kept for structures that come close."""
    if whole.case.algorithm.convex:
        return Effort()
    has_free_splits = any(r.origin is Origin.INTERNAL for r in structure.requirements)
    if not whole.package:
        return Effort(tries=TRIES_WITH_FREE_SPLITS if has_free_splits else 2)
    twice = Effort(tries=2, familiar=FAMILIAR)
    if warm is None or warm.objective is None:
        return twice
    if _differs_in_integers_only(whole, structure, warm):
        return Effort()
    if has_free_splits:
        return twice
    return replace(twice, rival=warm.objective)


def _differs_in_integers_only(whole: Superstructure, structure: Structure, warm: Solution) -> bool:
    changed = {
        variable.type
        for name, variable in whole.case.variables.items()
        if name in warm.discrete and name in structure.variables
        if structure.variables[name].lower != warm.discrete[name]
    }
    return changed == {VariableType.INTEGER}
