"""Takes out of an NLP what a structure has fixed, and finds the multipliers of what went."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flowsynth.numerics.linear import Affine, Column
from flowsynth.problems.algebraic.curvature import shape_of
from flowsynth.problems.algebraic.model import AlgebraicModel, Relation
from flowsynth.problems.algebraic.regions import Behavior

_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class _Absorbed:
    """A row that became bounds: by variable, its weight and the value at which it binds."""

    place: int
    bounds: dict[str, tuple[float, float]]
    at_most: bool = False  # an equality that holds only where its sum is greatest


@dataclass
class Presolve:
    """An interior-point method needs an interior, which rows such as x <= 10 y at y = 0 deny it."""

    model: AlgebraicModel
    behaviors: Mapping[str, Behavior]
    relations: Sequence[Relation]
    lower: dict[str, float]
    upper: dict[str, float]
    known: dict[str, float] = field(default_factory=dict)  # fixed variables and constant terms
    # The rows that remain, by their place in `relations`, over what is not known
    rows: dict[int, Affine] = field(default_factory=dict)
    impossible: bool = False  # a row that remains cannot hold
    _absorbed: list[_Absorbed] = field(default_factory=list)
    # By term, the known inputs with which it was last found not to be constant
    _looked_at: dict[str, list[float | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.known = {name: low for name, low in self.lower.items() if low == self.upper[name]}
        self.rows = {place: each.expression for place, each in enumerate(self.relations)}
        count = -1
        while count < len(self.known):
            count = len(self.known)
            self._find_constant_terms()
            for place, row in list(self.rows.items()):
                self.rows[place] = row = self.reduced(row)
                if self._absorb(place, row):
                    del self.rows[place]
        self._drop_repeats()

    def reduced(self, expression: Affine) -> Affine:
        known = self.known
        if known.keys().isdisjoint(expression.terms):
            return expression
        terms = {name: w for name, w in expression.terms.items() if name not in known}
        fixed = sum(w * known[name] for name, w in expression.terms.items() if name in known)
        return Affine(terms, expression.constant + fixed)

    def _find_constant_terms(self) -> None:
        known, functions = self.known, self.model.functions
        values = functions.values(np.array([known.get(name, 1.0) for name in self.lower]))
        for name, term in self.model.terms.items():
            if name in known:
                continue
            behavior = self.behaviors[name]
            off = behavior.switch is not None and known.get(behavior.switch) == 0
            inputs = [known.get(variable) for variable in functions.inputs[name]]
            if off and all(variable in known for variable in behavior.pinned):
                known[name] = behavior.idle
            elif term.gate is not None and term.gate not in known:
                continue
            elif None not in inputs:
                known[name] = values[name]
            elif 0 in inputs and self._looked_at.get(name) != inputs:
                # A product with a flow of 0 would leave a row that reads 0 == 0.
                self._looked_at[name] = inputs
                bounds = {v: Column(self.lower[v], self.upper[v]) for v in functions.inputs[name]}
                if (shape := shape_of(term.expression, bounds)).constant:
                    known[name] = shape.lower

    def _absorb(self, place: int, row: Affine) -> bool:
        """True if the row always holds, or has been turned into bounds."""
        if not row.terms.keys() <= self.lower.keys() or not math.isfinite(row.constant):
            return False
        relation = self.relations[place]
        low = {n: self.lower[n] if w > 0 else self.upper[n] for n, w in row.terms.items()}
        high = {n: self.upper[n] if w > 0 else self.lower[n] for n, w in row.terms.items()}
        least, most = row.at(low), row.at(high)
        slack = _ROUND_OFF * max(abs(row.constant), abs(relation.expression.constant), 1e-3)
        if least > slack or (relation.equality and most < -slack):
            self.impossible = True
            return False
        if most <= 0 and not relation.equality:
            return True
        if least >= -slack or (relation.equality and most <= slack):
            at_most = least < -slack
            self._bind(place, row, high if at_most else low, fix=True, at_most=at_most)
        elif len(row.terms) == 1:
            ends = {name: -row.constant / weight for name, weight in row.terms.items()}
            self._bind(place, row, ends, fix=relation.equality)
        else:
            return False
        return True

    def _bind(
        self, place: int, row: Affine, ends: Mapping[str, float], fix: bool, at_most: bool = False
    ) -> None:
        for name, end in ends.items():
            if fix or row.terms[name] > 0:
                self.upper[name] = end
            if fix or row.terms[name] < 0:
                self.lower[name] = end
            if fix:
                self.known[name] = end + 0.0
        bounds = {name: (row.terms[name], end) for name, end in ends.items()}
        self._absorbed.append(_Absorbed(place, bounds, at_most))

    def _drop_repeats(self) -> None:
        seen = set()
        for place, row in list(self.rows.items()):
            equality = self.relations[place].equality
            terms = sorted(row.terms.items())
            unit = (terms[0][1] if equality else abs(terms[0][1])) if terms else 1.0
            key = (equality, row.constant / unit, *((name, w / unit) for name, w in terms))
            if key in seen:
                del self.rows[place]
            seen.add(key)

    def absorbed_multipliers(
        self, lagrangian: Affine, tangents: Mapping[str, Affine], point: Mapping[str, float]
    ) -> dict[int, float]:
        """The multipliers of the rows that became bounds, given the Lagrangian without them.

        Last row first, each takes up the slope that presses its variables against it.
        """
        slopes = dict.fromkeys(self.lower, 0.0)

        def add(factor: float, expression: Affine) -> None:
            for name, weight in expression.terms.items():
                if name in slopes:
                    slopes[name] += factor * weight
                elif name in tangents:
                    add(factor * weight, tangents[name])

        add(1.0, lagrangian)
        multipliers = {}
        for absorbed in reversed(self._absorbed):
            relation = self.relations[absorbed.place]
            needed = [
                -slopes[name] / weight
                for name, (weight, end) in absorbed.bounds.items()
                if abs(point[name] - end) <= 1e-6 * max(1.0, abs(end))
            ]
            multiplier = (min if absorbed.at_most else max)(needed, default=0.0)
            if multiplier > 0 or (multiplier and relation.equality):
                multipliers[absorbed.place] = multiplier
                add(multiplier, relation.expression)
        return multipliers
