"""Starting points for the decisions of a structure."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import expit, logit

from flowsynth.case.model import Variable
from flowsynth.flowsheet.blocks import Role
from flowsynth.flowsheet.structure import Structure
from flowsynth.flowsheet.superstructure import Superstructure
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.sampling import scattered
from flowsynth.nlp.scaling import are_fractions
from flowsynth.synthesis.problem import Solution

Point = Mapping[str, float]  # variables and tears by name, as `Simulator.place` reads them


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


def feed_rates(whole: Superstructure, structure: Structure) -> dict[Variable, str]:
    """The decisions that set a feed's flow and can shut it off, each with its feed."""
    free = {whole.slots.variable(each.name): each for each in structure.free if each.lower == 0}
    return {
        free[slot]: block.name
        for block in structure.blocks
        if block.role is Role.FEED
        for row in range(len(whole.slots.labels))
        for slot in block.inputs[block.program.dependence[row]].tolist()
        if slot in free
    }


def starting_points(whole: Superstructure, structure: Structure, warm: Point) -> Iterator[Point]:
    """The warm start, the case's own, then scattered ones."""
    if warm:
        yield _with_whole_shares(whole, structure, dict(warm))
    yield {}
    if not (free := structure.free):
        return
    lower, upper, start = np.array([(v.lower, v.upper, v.start) for v in free]).T
    is_fraction = are_fractions(lower, upper)
    for number, draw in zip(range(OPTIONS.draws), scattered(lower, upper, start), strict=False):
        # The first draws stay near the case's own start, which may hold the user's insight.
        values = start + min(1.0, 0.4 + 0.3 * number) * (draw - start)
        if not number:  # a loose split and a sharp one each have a local optimum
            values[is_fraction] = expit((logit(lower[is_fraction]) + logit(upper[is_fraction])) / 2)
        point = {variable.name: float(x) for variable, x in zip(free, values, strict=True)}
        yield _with_whole_shares(whole, structure, point)


def _with_whole_shares(
    whole: Superstructure, structure: Structure, point: dict[str, float]
) -> Point:
    """Makes each splitter's shares add up to 1."""
    free = {variable.name: variable.start for variable in structure.free}
    for splitter in whole.splitters.values():
        shares = {n: point.get(n, free[n]) + 1e-15 for n in splitter.shares.values() if n in free}
        held = (structure.variables.get(n) for n in splitter.shares.values() if n not in free)
        left = max(1 - sum(share.start for share in held if share), 0.0)
        point |= {name: left * share / sum(shares.values()) for name, share in shares.items()}
    return point
