"""The master's view of an algebraic case: its exact rows, and cuts on its terms."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

from flowsynth.expressions.tree import Apply, Expression
from flowsynth.numerics.bounds import at_most_zero, sides, span, switched
from flowsynth.numerics.linear import Affine, Column, LinearModel, Row, combine
from flowsynth.problems.algebraic.model import AlgebraicModel
from flowsynth.problems.algebraic.regions import Regions
from flowsynth.problems.algebraic.terms import affine_of, factors_of, variables_of
from flowsynth.synthesis.problem import Cut

# A side is +1 where a cut holds a term up from below, and -1 where it holds it down.
_SIDES = (1.0, -1.0)
_OFF = 1e-3  # a relaxed binary below this is taken to be 0
_SPREAD = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)
_STEEPEST = 1e7  # a cut's slope, in the term's sizes per size of a variable
_BROKEN = 1e-5  # of a cut's size


class Approximation:
    def __init__(self, model: AlgebraicModel, regions: Regions) -> None:
        self._model, self._regions, self._behaviors = model, regions, regions.behaviors
        # The sides of each term that the objective or a constraint can press on
        self._pressed: dict[str, set[float]] = {name: set() for name in model.terms}
        sums = [(model.objective, False), *((r.expression, r.equality) for r in model.relations)]
        for expression, equality in sums:
            for name, weight in expression.terms.items():
                if name in self._pressed:
                    self._pressed[name].update(_SIDES if equality else [math.copysign(1, weight)])
        pressed_alone = {name: set[float]() for name in model.terms}
        for expression, equality in sums:
            for name in pressed_alone.keys() & expression.terms.keys() if not equality else ():
                pressed_alone[name].add(math.copysign(1, expression.terms[name]))
        self.convex = all(
            all(self.is_valid(name, side) for side in pressed_alone[name])
            and any(self.is_valid(name, side) for side in _SIDES)
            for name in model.terms
        )

    def is_valid(self, name: str, side: float) -> bool:
        """Tangents on this side of the term cut off none of its values."""
        shape = self._behaviors[name].shape
        return shape.convex if side > 0 else shape.concave

    @cached_property
    def switched_rows(self) -> list[Row]:
        """Conditional variables and constraints, as rows that their binaries switch off."""
        conditional = [(each.row, each.when) for each in self._model.relations if each.when]
        for name, variable in self._model.case.variables.items():
            if variable.when and name not in self._model.logic.columns:
                on = self._regions.given(variable.when, 1)[name]
                conditional.append((Row(name, {name: 1.0}, on.lower, on.upper), variable.when))
        return [
            at_most_zero(row.name, found)
            for row, when in conditional
            for side in sides(row)
            if (found := switched(side, when, self._regions.given(when, 0)))
        ]

    @cached_property
    def exact_model(self) -> LinearModel:
        model = self._model
        rows = model.logic.rows + [each.row for each in model.relations if each.when is None]
        rows += self.switched_rows
        for name in model.terms:
            for side, estimate in self._envelope(name):
                if found := self._inequality(name, side, estimate):
                    rows.append(at_most_zero(name, found))
        return LinearModel(self._regions.columns, rows)

    def cuts(self, point: Mapping[str, float], prices: Mapping[str, float]) -> list[Cut]:
        """Cuts at a point of the NLP, where the Lagrangian has `prices` times the terms."""
        points = self._points(point)
        cuts = []
        for name, tangent in self._model.functions.tangents(points).items():
            if self._behaviors[name].shape.affine:
                continue
            for side in sorted(self._pressed[name]):
                price = max(side * prices.get(name, 0.0), 0.0)
                # Away from its own point, or at no flow, only a proved cut is worth having.
                unproved = not self._is_off(name, point) and (
                    price or len(self._pressed[name]) == 1
                )
                if self.is_valid(name, side) or unproved:
                    cuts.append(self._cut(name, side, tangent, points[name], price))
        return [cut for cut in cuts if cut is not None]

    def broken_cuts(self, values: Mapping[str, float]) -> list[Cut]:
        cuts = self._valid_cuts(self._points(values))
        return [cut for cut in cuts if cut.expression.at(values) > _BROKEN * cut.scale]

    @cached_property
    def spread_cuts(self) -> list[Cut]:
        """Valid cuts along the range of each term of one linear argument."""
        ends = {name: found for name in self._model.terms if (found := self._ends(name))}
        return [
            cut
            for share in _SPREAD
            for cut in self._valid_cuts(
                {
                    name: {v: low[v] + share * (high[v] - low[v]) for v in low}
                    for name, (_, low, high) in ends.items()
                }
            )
        ]

    def _valid_cuts(self, points: Mapping[str, Mapping[str, float]]) -> list[Cut]:
        return [
            cut
            for name, tangent in self._model.functions.tangents(points).items()
            for side in sorted(self._pressed[name])
            if self.is_valid(name, side) and not self._behaviors[name].shape.affine
            if (cut := self._cut(name, side, tangent, points[name], 0.0))
        ]

    def _is_off(self, name: str, point: Mapping[str, float]) -> bool:
        switch = self._behaviors[name].switch
        return switch is not None and point[switch] < _OFF

    def _points(self, point: Mapping[str, float]) -> dict[str, dict[str, float]]:
        """For each term the nearest point at which it is switched on."""
        points = {}
        for name, behavior in self._behaviors.items():
            own = {variable: point[variable] for variable in self._model.functions.inputs[name]}
            if behavior.switch is not None and not self._is_off(name, point):
                # A unit that is partly there stands for a whole one of a larger size.
                own |= {v: own[v] / point[behavior.switch] for v in behavior.pinned}
            points[name] = {v: _clipped(x, behavior.bounds[v]) for v, x in own.items()}
        return points

    def _cut(
        self, name: str, side: float, tangent: Affine, at: Mapping[str, float], price: float
    ) -> Cut | None:
        expression = self._inequality(name, side, tangent)
        shape = self._behaviors[name].shape
        sizes = [abs(tangent.at(at)), *(abs(w * at[v]) for v, w in tangent.terms.items())]
        scale = max(sizes) + 1e-3 * min(shape.upper - shape.lower, 1.0) or 1.0
        steepest = max(map(abs, tangent.terms.values()), default=0.0)
        if expression is None or steepest > _STEEPEST * max(scale, 1.0) or scale > 1e12:
            return None
        valid = self.is_valid(name, side)
        equality = len(self._pressed[name]) > 1 and not valid
        label = f"{name} from {'below' if side > 0 else 'above'}"
        return Cut(label, expression, price, equality=equality, scale=scale, valid=valid)

    def _inequality(self, name: str, side: float, estimate: Affine) -> Affine | None:
        """Holds the term's column on one side of an estimate, while the term is switched on."""
        behavior = self._behaviors[name]
        # Where a variable is pinned while the term is on, its slope says nothing.
        pinned = {
            v: behavior.bounds[v].lower for v in estimate.terms if _is_fixed(behavior.bounds[v])
        }
        free = {v: weight for v, weight in estimate.terms.items() if v not in pinned}
        constant = estimate.constant + sum(estimate.terms[v] * x for v, x in pinned.items())
        expression = combine([(side, Affine(free, constant)), (-side, Affine({name: 1.0}))])
        if behavior.switch is None:
            return expression
        return switched(expression, behavior.switch, self._regions.given(behavior.switch, 0))

    def _envelope(self, name: str) -> Iterator[tuple[float, Affine]]:
        """Estimates that hold over the whole range of a term, on the sides that lack tangents."""
        behavior = self._behaviors[name]
        shape = behavior.shape
        for side in sorted(self._pressed[name]):
            limit = shape.lower if side > 0 else shape.upper
            if behavior.switch is not None and abs(limit) < 1e9:
                yield side, Affine({}, limit)
            if shape.affine:
                inputs = self._model.functions.inputs[name]
                inside = {v: _clipped(1.0, behavior.bounds[v]) for v in inputs}
                for tangent in self._model.functions.tangents({name: inside}).values():
                    yield side, tangent
            elif self.is_valid(name, -side):
                yield from ((side, secant) for secant in self._secant(name))
            elif not self.is_valid(name, side):
                yield from ((side, plane) for plane in self._mccormick(name, side))

    def _ends(self, name: str) -> tuple[Affine, dict[str, float], dict[str, float]] | None:
        """For a function of one linear argument: that, and where it is least and most."""
        behavior = self._behaviors[name]
        argument = _argument(self._model.terms[name].expression, behavior.bounds)
        if (
            argument is None
            or not argument.terms
            or not (behavior.shape.convex or behavior.shape.concave)
        ):
            return None
        low, high = {}, {}
        for variable in self._model.functions.inputs[name]:
            ends = behavior.bounds[variable].lower, behavior.bounds[variable].upper
            low[variable], high[variable] = ends[
                :: -1 if argument.terms.get(variable, 0) < 0 else 1
            ]
        return (argument, low, high) if argument.at(high) - argument.at(low) < 1e9 else None

    def _secant(self, name: str) -> Iterator[Affine]:
        if (ends := self._ends(name)) is None:
            return
        argument, low, high = ends
        first, last = (self._model.functions.value(name, at) for at in (low, high))
        slope = (last - first) / (argument.at(high) - argument.at(low))
        if abs(slope) < 1e9:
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
            if max(abs(a), abs(b), abs(a * b)) < 1e9:
                yield combine([(b, first), (a, second), (-a * b, Affine({}, 1.0))])


def _argument(expression: Expression, bounds: Mapping[str, Column]) -> Affine | None:
    """The one linear sum of free variables on which the expression depends, if there is one."""
    free = [name for name in variables_of(expression) if not _is_fixed(bounds[name])]
    if len(free) <= 1:
        return Affine(dict.fromkeys(free, 1.0))
    if (linear := affine_of(expression)) is not None:
        return Affine({name: w for name, w in linear.terms.items() if name in free})
    assert isinstance(expression, Apply)
    found = [_argument(operand, bounds) for operand in expression.operands]
    varying = [each for each in found if each is None or each.terms]
    return varying[0] if varying and all(each == varying[0] for each in varying) else None


def _is_fixed(column: Column) -> bool:
    return column.lower == column.upper


def _clipped(value: float, column: Column) -> float:
    return min(max(value, column.lower), column.upper)
