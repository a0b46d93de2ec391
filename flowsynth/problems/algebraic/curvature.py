"""The range of an expression within bounds, and whether it is provably convex or concave.

The rules are those of disciplined convex programming, with products of powers and norms added.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from flowsynth.expressions.tree import Apply, Expression, Number, VariableRef
from flowsynth.numerics.linear import Column

INF = math.inf
Range = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Shape:
    lower: float = -INF
    upper: float = INF
    convex: bool = False
    concave: bool = False

    @property
    def constant(self) -> bool:
        return self.lower == self.upper

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def times(self, factor: float) -> "Shape":
        lower, upper = _product((self.lower, self.upper), (factor, factor))
        if factor < 0:
            return Shape(lower, upper, self.concave, self.convex)
        return Shape(lower, upper, self.convex, self.concave)


def shape_of(expression: Expression, bounds: Mapping[str, Column]) -> Shape:
    if isinstance(expression, Number):
        return Shape(expression.value, expression.value, True, True)
    if isinstance(expression, VariableRef):
        column = bounds[expression.name]
        return Shape(column.lower, column.upper, True, True)
    assert isinstance(expression, Apply)
    operands = [shape_of(operand, bounds) for operand in expression.operands]
    shape = _RULES[expression.operator](*operands)
    if not shape.lower <= shape.upper or shape.lower == INF or shape.upper == -INF:
        return Shape()  # it has no value anywhere within these bounds
    if shape.constant:
        return Shape(shape.lower, shape.upper, True, True)
    if shape.convex or shape.concave or expression.operator not in ("*", "/", "**", "sqrt"):
        return shape
    return Shape(shape.lower, shape.upper, *_special_curvature(expression, bounds))


def _product(first: Range, second: Range) -> Range:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _sum(*parts: Shape) -> Shape:
    return Shape(
        sum(part.lower for part in parts),
        sum(part.upper for part in parts),
        all(part.convex for part in parts),
        all(part.concave for part in parts),
    )


def _multiply(first: Shape, second: Shape) -> Shape:
    if first.constant:
        return second.times(first.lower)
    if second.constant:
        return first.times(second.lower)
    return Shape(*_product((first.lower, first.upper), (second.lower, second.upper)))


def _compose(inner: Shape, ends: Iterable[float], slope: int, bend: int) -> Shape:
    """A function of `inner`, with the signs of its slope (0 if it changes) and of its bend."""
    low, *_, high = sorted(ends)
    keeps_convex = inner.affine or (slope > 0 and inner.convex) or (slope < 0 and inner.concave)
    keeps_concave = inner.affine or (slope > 0 and inner.concave) or (slope < 0 and inner.convex)
    return Shape(low, high, bend > 0 and keeps_convex, bend < 0 and keeps_concave)


def _safely(function: Callable[..., float], *arguments: float) -> float:
    try:
        return function(*arguments)
    except (OverflowError, ZeroDivisionError):
        return INF


def _exp(inner: Shape) -> Shape:
    return _compose(inner, (_safely(math.exp, x) for x in (inner.lower, inner.upper)), 1, 1)


def _log(inner: Shape) -> Shape:
    ends = (math.log(x) if x > 0 else -INF for x in (inner.lower, inner.upper))
    return _compose(inner, ends, 1, -1)


def _abs(inner: Shape) -> Shape:
    if inner.lower >= 0 or inner.upper <= 0:
        return inner.times(1.0 if inner.lower >= 0 else -1.0)
    return _compose(inner, (0.0, -inner.lower, inner.upper), 0, 1)


def _power(base: Shape, exponent: Shape) -> Shape:
    if exponent.constant:
        return _fixed_power(base, exponent.lower)
    if base.lower < 0:
        return Shape()
    return _exp(_multiply(exponent, _log(base)))


def _fixed_power(base: Shape, power: float) -> Shape:
    if power in (0, 1):
        return base if power else Shape(1.0, 1.0)
    if base.lower < 0 and power % 1 == 0:
        if base.upper <= 0:
            return _fixed_power(base.times(-1.0), power).times(-1.0 if power % 2 else 1.0)
        if power < 0:
            return Shape() if power % 2 else Shape(0.0)
        left, right = _safely(pow, -base.lower, power), _safely(pow, base.upper, power)
        return Shape(-left, right) if power % 2 else _compose(base, (0.0, left, right), 0, 1)
    if base.upper < 0:
        return Shape()
    ends = [_safely(pow, x, power) for x in (max(base.lower, 0.0), base.upper)]
    if power > 1 and base.lower < 0 and not base.affine:
        return Shape(ends[0], ends[1])  # where it has a value need not be a convex set
    return _compose(base, ends, 1 if power > 0 else -1, -1 if 0 < power < 1 else 1)


def _largest(*parts: Shape) -> Shape:
    lower, upper = max(part.lower for part in parts), max(part.upper for part in parts)
    return Shape(lower, upper, all(part.convex for part in parts))


def _wave(function: Callable[[float], float]) -> Callable[[Shape], Shape]:
    def rule(inner: Shape) -> Shape:
        if inner.constant:
            return Shape(function(inner.lower), function(inner.lower))
        return Shape(-1.0, 1.0)

    return rule


def _tanh(inner: Shape) -> Shape:
    bend = -1 if inner.lower >= 0 else int(inner.upper <= 0)
    return _compose(inner, (math.tanh(inner.lower), math.tanh(inner.upper)), 1, bend)


_RULES: dict[str, Callable[..., Shape]] = {
    "+": _sum,
    "-": lambda left, right: _sum(left, right.times(-1.0)),
    "neg": lambda inner: inner.times(-1.0),
    "*": lambda *factors: reduce(_multiply, factors),
    "/": lambda top, bottom: _multiply(top, _fixed_power(bottom, -1.0)),
    "**": _power,
    "sqrt": lambda inner: _fixed_power(inner, 0.5),
    "exp": _exp,
    "log": _log,
    "log10": lambda inner: _log(inner).times(1 / math.log(10)),
    "abs": _abs,
    "max": _largest,
    "min": lambda *parts: _largest(*(part.times(-1.0) for part in parts)).times(-1.0),
    "sin": _wave(math.sin),
    "cos": _wave(math.cos),
    "tanh": _tanh,
}


def _special_curvature(expression: Apply, bounds: Mapping[str, Column]) -> tuple[bool, bool]:
    """Convex and concave, for a Euclidean norm or a product of powers of positive factors."""
    powers: dict[Expression, float] = {}
    _collect_powers(expression, 1.0, powers)
    shapes = {base: shape_of(base, bounds) for base in powers}
    varying = {base: p for base, p in powers.items() if p and not shapes[base].constant}
    fixed = [_fixed_power(shapes[b], p).lower for b, p in powers.items() if b not in varying]
    if any(shapes[base].lower < 0 for base in varying) or not all(map(math.isfinite, fixed)):
        return False, False
    if list(varying.values()) == [0.5] and _is_sum_of_squares(next(iter(varying)), bounds):
        convex, concave = True, False
    else:
        convex, concave = _monomial([(shapes[base], p) for base, p in varying.items()])
    return (convex, concave) if math.prod(fixed) > 0 else (concave, convex)


def _collect_powers(expression: Expression, power: float, powers: dict[Expression, float]) -> None:
    match expression:
        case Apply("*", factors):
            for factor in factors:
                _collect_powers(factor, power, powers)
        case Apply("/", (top, bottom)):
            _collect_powers(top, power, powers)
            _collect_powers(bottom, -power, powers)
        case Apply("sqrt", (base,)):
            _collect_powers(base, power / 2, powers)
        case Apply("**", (base, Number(exponent))):
            _collect_powers(base, power * exponent, powers)
        case _:
            powers[expression] = powers.get(expression, 0.0) + power


def _monomial(factors: Sequence[tuple[Shape, float]]) -> tuple[bool, bool]:
    rising = [(shape, power) for shape, power in factors if power > 0]
    total = sum(power for _, power in factors)
    concave = len(rising) == len(factors) and total <= 1 and all(s.concave for s, _ in factors)
    convex = (not rising or (len(rising) == 1 and total >= 1)) and all(
        shape.convex if power > 0 else shape.concave for shape, power in factors
    )
    return convex, concave


def _is_sum_of_squares(expression: Expression, bounds: Mapping[str, Column]) -> bool:
    match expression:
        case Number(value):
            return value >= 0
        case Apply("+", parts):
            return all(_is_sum_of_squares(part, bounds) for part in parts)
        case Apply("*", (Number(value), part)):
            return value >= 0 and _is_sum_of_squares(part, bounds)
        case Apply("**", (base, Number(2.0))):
            return shape_of(base, bounds).affine
    return False
