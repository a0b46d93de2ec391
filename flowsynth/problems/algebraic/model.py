"""An algebraic case as linear rows over its variables and its nonlinear terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from flowsynth.case.logic import logic_constraints, logic_model
from flowsynth.case.model import Case, Constraint, VariableType
from flowsynth.errors import InputError
from flowsynth.expressions.evaluation import evaluate
from flowsynth.expressions.tree import Apply, Expression, VariableRef
from flowsynth.numerics.compiled import Array, Compiled, Symbolic
from flowsynth.numerics.linear import Affine, Row, combine
from flowsynth.problems.algebraic.terms import Splitter, Term, variables_of

_TINY = 1e-3


@dataclass(frozen=True)
class Relation:
    """`expression <= 0`, or `== 0`, while `when` is on. It is `factor * (left - right)`."""

    name: str
    expression: Affine
    equality: bool = False
    factor: float = 1.0
    when: str | None = None

    @property
    def row(self) -> Row:
        limit = -self.expression.constant
        return Row(self.name, self.expression.terms, limit if self.equality else -math.inf, limit)


class AlgebraicModel:
    def __init__(self, case: Case) -> None:
        if case.objective is None:
            raise InputError(
                f"The case '{case.name}' has nothing to optimise. "
                "Add an objective with minimize or maximize."
            )
        self.case, self.sense = case, case.objective.sense
        self.logic = logic_model(case)
        self.binaries = [n for n, v in case.variables.items() if v.type is VariableType.BINARY]
        splitter, covered = Splitter(set(self.binaries)), logic_constraints(case)
        self.objective = combine([(self.sense.sign, splitter.split(case.objective.expression))])
        self.relations = [
            _relation(constraint, splitter)
            for name, constraint in case.constraints.items()
            if name not in covered
        ]
        sums = [self.objective, *(relation.expression for relation in self.relations)]
        used = {name for each in sums for name in each.terms}
        self.terms = {name: term for name, term in splitter.terms.items() if name in used}
        self.functions = TermFunctions(self.terms, list(case.variables))


def _relation(constraint: Constraint, splitter: Splitter) -> Relation:
    difference = splitter.split(Apply("-", (constraint.left, constraint.right)), constraint.when)
    size = max(map(abs, [difference.constant, *difference.terms.values()]))
    # Tolerances are absolute, so a constraint written in tiny numbers would always hold.
    factor = 2.0 ** -round(math.log2(size)) if 0 < size < _TINY else 1.0
    factor *= -1.0 if constraint.relation == ">=" else 1.0
    expression = combine([(factor, difference)])
    return Relation(
        constraint.name, expression, constraint.relation == "==", factor, constraint.when
    )


class TermFunctions:
    """The terms' expressions, compiled once. Each has inputs of its own, so that one call
    can evaluate every term at a different point. Gates are left to the caller."""

    def __init__(self, terms: Mapping[str, Term], variables: list[str]) -> None:
        self.inputs = {name: variables_of(term.expression) for name, term in terms.items()}
        places = {name: place for place, name in enumerate(variables)}
        self._sources = [places[v] for names in self.inputs.values() for v in names]
        symbols = ca.SX.sym("z", len(self._sources))
        unused = iter(symbols.nonzeros())
        values = ca.vertcat(
            ca.SX(0, 1),
            *(
                value_of(term.expression, {v: ca.SX(next(unused)) for v in self.inputs[name]})
                for name, term in terms.items()
            ),
        )
        self._function = ca.Function("terms", [symbols], [values])
        slopes = ca.gradient(ca.sum1(values), symbols) if terms else ca.SX(0, 1)
        self._compiled = Compiled.of([symbols], [values, slopes])

    def symbolic(self, x: Symbolic) -> Symbolic:
        return self._function(x[self._sources, 0])

    def values(self, x: Array) -> dict[str, float]:
        """At values of all the case's variables, in order."""
        return dict(zip(self.inputs, self._compiled(x[self._sources])[0].tolist(), strict=True))

    def tangents(self, points: Mapping[str, Mapping[str, float]]) -> dict[str, Affine]:
        """The linearisation of each term in `points` at its own point, where it is finite."""
        arguments = [
            points[name][variable] if name in points else 1.0
            for name, variables in self.inputs.items()
            for variable in variables
        ]
        values, all_slopes = self._compiled(np.array(arguments))
        slopes = iter(all_slopes.tolist())
        found = {}
        for (name, variables), value in zip(self.inputs.items(), values.tolist(), strict=True):
            own = Affine({variable: next(slopes) for variable in variables})
            if name in points and math.isfinite(constant := value - own.at(points[name])):
                found[name] = Affine(own.terms, constant)
        return found


def value_of(expression: Expression, values: Mapping[str, Symbolic]) -> Symbolic:
    """From the variables' numbers or symbols."""

    def read(reference: object) -> Symbolic:
        assert isinstance(reference, VariableRef)
        return values[reference.name]

    return evaluate(expression, read)
