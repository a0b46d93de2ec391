"""Splits expressions into a linear sum of variables and nonlinear terms.

The master gives each term a column and linearises it apart, which is tighter than linearising
their sum, and makes every constraint an exact linear row.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from flowsynth.expressions.linear import linear_form
from flowsynth.expressions.tree import Apply, Expression, Number, VariableRef, references
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.linear import Affine, combine

_ZERO_EIGENVALUE = 1e-12  # of the largest
_UNEVEN = 1e-3  # the ratio of two variables' sizes in a quadratic form


@dataclass(frozen=True)
class Term:
    """`expression` while the binary `gate` is 1 or there is none, and else 0."""

    expression: Expression
    gate: str | None = None


def variables_of(expression: Expression) -> list[str]:
    found = (each.name for each in references(expression) if isinstance(each, VariableRef))
    return list(dict.fromkeys(found))


def affine_of(expression: Expression) -> Affine | None:
    form = linear_form(expression)
    if form is None:
        return None
    return Affine(
        {r.name: w for r, w in form[0].items() if isinstance(r, VariableRef) and w}, form[1]
    )


def factors_of(expression: Expression) -> tuple[Affine, Affine] | None:
    """The two linear factors of a square or a bilinear product."""
    match expression:
        case Apply("**", (base, Number(2.0))):
            first = second = affine_of(base)
        case Apply("*", (left, right)):
            first, second = affine_of(left), affine_of(right)
        case _:
            return None
    return None if first is None or second is None else (first, second)


class Splitter:
    """Equal terms share one name, whichever expression they come from."""

    def __init__(self, binaries: Collection[str]) -> None:
        self._binaries = binaries
        self._names: dict[Term, str] = {}
        self.terms: dict[str, Term] = {}

    def split(self, expression: Expression, when: str | None = None) -> Affine:
        """With `when`, the terms are gated: they need have no value while it is off."""
        found = self._with_squares(self._split(expression))
        if when is None:
            return found
        terms = {
            self._gated(name, when) if name in self.terms and not self.terms[name].gate else name: w
            for name, w in found.terms.items()
        }
        return Affine(terms, found.constant)

    def _split(self, expression: Expression) -> Affine:
        match expression:
            case Number(value):
                return Affine({}, value)
            case VariableRef(name):
                return Affine({name: 1.0})
            case Apply("+", parts):
                return combine((1.0, self._split(part)) for part in parts)
            case Apply("-", (left, right)):
                return combine([(1.0, self._split(left)), (-1.0, self._split(right))])
            case Apply("neg", (inner,)):
                return combine([(-1.0, self._split(inner))])
            case Apply("**", (base, Number(1.0))):
                return self._split(base)
            case Apply("*" | "/", _):
                return self._split_product(expression)
        return Affine({self._name(Term(expression)): 1.0})

    def _split_product(self, expression: Expression) -> Affine:
        above: list[Expression] = []
        below: list[Expression] = []
        factor = _collect_factors(expression, above, below)
        gates = [f for f in above if isinstance(f, VariableRef) and f.name in self._binaries]
        if gates and len(above) + len(below) > 1:
            above.remove(gates[0])
            inner = self._with_squares(self._split(_quotient(above, below)))
            terms = {self._gated(name, gates[0].name): w for name, w in inner.terms.items()}
            found = combine([(1.0, Affine(terms)), (inner.constant, Affine({gates[0].name: 1.0}))])
        elif len(above) <= 1 and not below:
            found = self._split(_quotient(above, below))
        else:
            found = Affine({self._name(Term(_quotient(above, below))): 1.0})
        return combine([(factor, found)])

    def _gated(self, name: str, gate: str) -> str:
        if name == gate:
            return name
        term = self.terms.get(name) or Term(VariableRef(name))
        if term.gate in (None, gate):
            return self._name(Term(term.expression, gate))
        return self._name(Term(Apply("*", (VariableRef(term.gate), term.expression)), gate))

    def _name(self, term: Term) -> str:
        name = self._names.setdefault(term, f"#term {len(self._names)}")
        self.terms[name] = term
        return name

    def _with_squares(self, total: Affine) -> Affine:
        """Rewrites each convex or concave quadratic form with cross terms as a sum of squares."""
        products = {
            name: factors
            for name in total.terms
            if name in self.terms
            and self.terms[name].gate is None
            and (factors := factors_of(self.terms[name].expression))
        }
        for group in _connected(products):
            if all(products[name][0] == products[name][1] for name in group):
                continue
            squares = self._as_squares([(total.terms[name], *products[name]) for name in group])
            if squares is not None:
                replaced = Affine({name: total.terms[name] for name in group})
                total = combine([(1.0, total), (-1.0, replaced), (1.0, squares)])
        return total

    def _as_squares(self, products: list[tuple[float, Affine, Affine]]) -> Affine | None:
        names = list(dict.fromkeys(n for _, a, b in products for n in (*a.terms, *b.terms)))
        places = {name: place for place, name in enumerate(names)}
        matrix = np.zeros((len(names), len(names)))
        parts = []
        for weight, first, second in products:
            for one, a in first.terms.items():
                for other, b in second.terms.items():
                    matrix[places[one], places[other]] += weight * a * b
            parts.append((weight * first.constant, second))
            parts.append((weight * second.constant, Affine(first.terms)))
        if (axes := _principal_axes((matrix + matrix.T) / 2)) is None:
            return None
        for value, vector in axes:
            summands = zip(vector.tolist(), names, strict=True)
            base = Apply("+", tuple(Apply("*", (Number(w), VariableRef(n))) for w, n in summands))
            square = self._name(Term(Apply("**", (base, Number(2.0)))))
            parts.append((value, Affine({square: 1.0})))
        return combine(parts)


def _principal_axes(matrix: Array) -> list[tuple[float, Array]] | None:
    """A quadratic form as weights of one sign on squares of sums. None if it is indefinite."""
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    if matrix[sizes == 0].any():
        return None
    # A tiny weight may belong to a huge variable, and must not be lost as round-off.
    uneven = (sizes[sizes > 0] < _UNEVEN * sizes.max(initial=0.0)).any()
    scales = np.where(uneven & (sizes > 0), sizes, 1.0)
    values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
    kept = np.abs(values) > _ZERO_EIGENVALUE * np.abs(values).max(initial=0.0)
    if (values[kept] > 0).any() and (values[kept] < 0).any():
        return None
    return list(zip(values[kept].tolist(), vectors.T[kept] * scales, strict=True))


def _collect_factors(
    expression: Expression, above: list[Expression], below: list[Expression]
) -> float:
    """Sorts the factors of a product by their side of the bar, and returns its constant."""
    match expression:
        case Number(value) if value:
            return value
        case Apply("neg", (inner,)):
            return -_collect_factors(inner, above, below)
        case Apply("*", factors):
            return math.prod(_collect_factors(factor, above, below) for factor in factors)
        case Apply("/", (top, bottom)):
            return _collect_factors(top, above, below) / _collect_factors(bottom, below, above)
    above.append(expression)
    return 1.0


def _quotient(above: list[Expression], below: list[Expression]) -> Expression:
    def product(factors: list[Expression]) -> Expression:
        if len(factors) == 2 and factors[0] == factors[1]:
            return Apply("**", (factors[0], Number(2.0)))
        return Apply("*", tuple(factors)) if len(factors) > 1 else (*factors, Number(1.0))[0]

    return Apply("/", (product(above), product(below))) if below else product(above)


def _connected(products: dict[str, tuple[Affine, Affine]]) -> Iterable[list[str]]:
    """The products, in groups that share variables."""
    leader: dict[str, str] = {}

    def root(name: str) -> str:
        while leader.setdefault(name, name) != name:
            leader[name] = leader[leader[name]]
            name = leader[name]
        return name

    for name, (first, second) in products.items():
        for variable in (*first.terms, *second.terms):
            leader[root(name)] = root(variable)
    groups: dict[str, list[str]] = {}
    for name in products:
        groups.setdefault(root(name), []).append(name)
    return groups.values()
