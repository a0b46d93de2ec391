"""Linear estimates of a term that hold over its whole range, where tangents would not."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from flowsynth.expressions.tree import Apply, Expression
from flowsynth.numerics.bounds import span
from flowsynth.numerics.linear import Affine, Column, combine
from flowsynth.problems.algebraic.model import AlgebraicModel, value_of
from flowsynth.problems.algebraic.regions import HUGE, Regions, clipped, is_fixed
from flowsynth.problems.algebraic.terms import affine_of, factors_of, variables_of


class Envelopes:
    def __init__(self, model: AlgebraicModel, regions: Regions) -> None:
        self._model, self._behaviors = model, regions.behaviors

    def estimates(self, name: str, side: float) -> Iterator[Affine]:
        """From below if `side` is positive, else from above; while the term is switched on."""
        behavior = self._behaviors[name]
        limit = behavior.shape.lower if side > 0 else behavior.shape.upper
        if behavior.switch is not None and abs(limit) < HUGE:
            yield Affine({}, limit)
        if behavior.shape.affine:
            if name in self._exact:
                yield self._exact[name]
        elif behavior.has_tangents(-side):
            yield from self._secant(name)
        elif not behavior.has_tangents(side):
            yield from self._mccormick(name, side)

    @cached_property
    def _exact(self) -> dict[str, Affine]:
        """The terms that are linear while they are switched on."""
        functions = self._model.functions
        return functions.tangents(
            {
                name: {v: clipped(1.0, behavior.bounds[v]) for v in functions.inputs[name]}
                for name, behavior in self._behaviors.items()
                if behavior.shape.affine
            }
        )

    def ends(self, name: str) -> tuple[Affine, dict[str, float], dict[str, float]] | None:
        """For a function of one linear argument: that, and where it is least and most."""
        behavior = self._behaviors[name]
        argument = _argument(self._model.terms[name].expression, behavior.bounds)
        bends_one_way = behavior.shape.convex or behavior.shape.concave
        if argument is None or not argument.terms or not bends_one_way:
            return None
        low, high = {}, {}
        for variable in self._model.functions.inputs[name]:
            column = behavior.bounds[variable]
            low[variable], high[variable] = column.lower, column.upper
            if argument.terms.get(variable, 0) < 0:
                low[variable], high[variable] = column.upper, column.lower
        return (argument, low, high) if argument.at(high) - argument.at(low) < HUGE else None

    def _secant(self, name: str) -> Iterator[Affine]:
        if (ends := self.ends(name)) is None:
            return
        argument, low, high = ends
        expression = self._model.terms[name].expression
        first, last = (float(value_of(expression, at)) for at in (low, high))
        slope = (last - first) / (argument.at(high) - argument.at(low))
        if abs(slope) < HUGE:
            yield combine([(slope, argument), (1.0, Affine({}, first - slope * argument.at(low)))])

    def _mccormick(self, name: str, side: float) -> Iterator[Affine]:
        if (factors := factors_of(self._model.terms[name].expression)) is None:
            return
        first, second = factors
        a_ends, b_ends = (
            [end + each.constant for end in span(each.terms, self._behaviors[name].bounds)]
            for each in factors
        )
        for a, b in zip(a_ends, b_ends if side > 0 else b_ends[::-1], strict=True):
            if max(abs(a), abs(b), abs(a * b)) < HUGE:
                yield combine([(b, first), (a, second), (-a * b, Affine({}, 1.0))])


def _argument(expression: Expression, bounds: Mapping[str, Column]) -> Affine | None:
    """The one linear sum of free variables on which the expression depends, if there is one."""
    free = [name for name in variables_of(expression) if not is_fixed(bounds[name])]
    if len(free) <= 1:
        return Affine(dict.fromkeys(free, 1.0))
    if (linear := affine_of(expression)) is not None:
        return Affine({name: w for name, w in linear.terms.items() if name in free})
    assert isinstance(expression, Apply)
    found = [_argument(operand, bounds) for operand in expression.operands]
    varying = [each for each in found if each is None or each.terms]
    return varying[0] if varying and all(each == varying[0] for each in varying) else None
