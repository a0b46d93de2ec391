"""Takes the kinks of `abs`, `max` and `min` out of an NLP, where that changes no optimum.

An optimum often lies on a kink, where no solver can show that it is one. But where a smaller
`max(a, b)` is always better, a variable that is at least a and at least b does as well.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from flowsynth.expressions.tree import Apply, Expression, VariableRef
from flowsynth.numerics.linear import Column
from flowsynth.problems.algebraic.curvature import shape_of

_KINKED = {"abs": 1.0, "max": 1.0, "min": -1.0}  # the side from which each can be held


@dataclass(frozen=True)
class Kink:
    """A variable in place of `original`, with `side * (piece - variable) <= 0` for each piece."""

    name: str
    original: Expression
    side: float
    pieces: tuple[Expression, ...]
    bounds: Column


class Smoother:
    def __init__(self, bounds: Mapping[str, Column]) -> None:
        self._bounds = bounds
        self.kinks: list[Kink] = []

    def smooth(self, expression: Expression, side: float) -> Expression:
        """`side` is 1 if a smaller value is always better, and -1 if a larger one is."""
        if not has_kink(expression):
            return expression
        assert isinstance(expression, Apply)
        if _KINKED.get(expression.operator) == side:
            return self._replace(expression, side)
        slopes = self._slopes(expression)
        operands = (
            self.smooth(operand, side * slope) if slope else operand
            for operand, slope in zip(expression.operands, slopes, strict=True)
        )
        return Apply(expression.operator, tuple(operands))

    def _replace(self, kinked: Apply, side: float) -> Expression:
        pieces = kinked.operands
        if kinked.operator == "abs":
            pieces += (Apply("neg", pieces),)
        pieces = tuple(self.smooth(piece, side) for piece in pieces)
        # Where nothing presses on it, the variable must not drift off.
        shape = shape_of(kinked, self._bounds)
        spare = shape.upper - shape.lower or 1.0
        bounds = Column(upper=shape.upper + spare) if side > 0 else Column(shape.lower - spare)
        self.kinks.append(Kink(f"#kink {len(self.kinks)}", kinked, side, pieces, bounds))
        return VariableRef(self.kinks[-1].name)

    def _slopes(self, node: Apply) -> list[float]:
        """By operand, the sign of the node's slope, whatever value a kink in it takes; else 0."""
        operands = node.operands
        match node.operator:
            case "+" | "exp" | "max" | "min":
                return [1.0] * len(operands)
            case "-":
                return [1.0, -1.0]
            case "neg":
                return [-1.0]
            case "/":
                return [self._sign(operands[1]), 0.0]
            case "*" if sum(map(has_kink, operands)) == 1:
                others = math.prod(self._sign(each) for each in operands if not has_kink(each))
                return [others] * len(operands)
        return [0.0] * len(operands)

    def _sign(self, expression: Expression) -> float:
        shape = shape_of(expression, self._bounds)
        return float(shape.lower >= 0) - float(shape.upper <= 0)


def has_kink(expression: Expression) -> bool:
    return isinstance(expression, Apply) and (
        expression.operator in _KINKED or any(map(has_kink, expression.operands))
    )
