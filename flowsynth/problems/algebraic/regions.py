"""Bounds on every column, overall and with each binary on or off, and what they prove of terms."""

import math
from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from flowsynth.case.model import Variable
from flowsynth.numerics.bounds import Propagator
from flowsynth.numerics.linear import Column, Row
from flowsynth.problems.algebraic.curvature import Shape, shape_of
from flowsynth.problems.algebraic.model import AlgebraicModel

HUGE = 1e9  # a derived bound beyond this only harms the master's arithmetic
_MOST_PROBES = 300
_LONG_ROW = 200


@dataclass(frozen=True)
class Behavior:
    """A term is `idle` while its `switch` is 0. Otherwise it has `shape` within `bounds`."""

    shape: Shape
    bounds: Mapping[str, Column]
    switch: str | None = None
    idle: float = 0.0
    # The variables that the switch pins, and that in turn make the term idle
    pinned: list[str] = field(default_factory=list)

    def has_tangents(self, side: float) -> bool:
        """Tangents lie below it everywhere if `side` is positive, or else above it."""
        return self.shape.convex if side > 0 else self.shape.concave


class Regions:
    def __init__(self, model: AlgebraicModel, assumed: float = math.inf) -> None:
        """`assumed` stands in for each bound that a continuous variable lacks."""
        self._model = model
        rows = model.logic.rows + [each.row for each in model.relations if each.when is None]
        binaries = set(model.binaries)
        self._propagator = Propagator(rows)
        self._prober = Propagator([row for row in rows if _is_worth_probing(row, binaries)])
        self._rows_when: dict[str, list[Row]] = {}
        for relation in model.relations:
            if relation.when is not None:
                self._rows_when.setdefault(relation.when, []).append(relation.row)
        self._cache: dict[tuple[str, int], dict[str, Column]] = {}
        self._held: dict[str, list[Variable]] = {}
        for variable in model.case.variables.values():
            if variable.when is not None:
                self._held.setdefault(variable.when, []).append(variable)
        self.columns = {
            name: _own_column(each, assumed) for name, each in model.case.variables.items()
        }
        self.columns |= model.logic.columns | dict.fromkeys(model.terms, Column())
        self._tighten()
        for name, term in model.terms.items():
            if term.gate is None:
                self.columns[name] = _column(shape_of(term.expression, self.columns))
        self._tighten()
        switches = self._find_switches()
        self.behaviors = {name: self._behavior(name, switches.get(name)) for name in model.terms}
        for name, behavior in self.behaviors.items():
            if model.terms[name].gate is not None:
                own = _column(behavior.shape)
                self.columns[name] = Column(min(own.lower, 0.0), max(own.upper, 0.0))
        self._share_term_bounds()

    def given(self, binary: str, value: int) -> Mapping[str, Column]:
        """Bounds that hold while the binary has this value."""
        if (binary, value) not in self._cache:
            self._cache[binary, value] = self._probe(binary, value)
        return ChainMap(self._cache[binary, value], self.columns)

    def _tighten(self) -> None:
        """If the rows cannot hold, the bounds stay: the search then finds the nearest miss."""
        self.columns |= _implied(self._propagator, self.columns)

    def _probe(self, binary: str, value: int) -> dict[str, Column]:
        known = {binary: Column(value, value, True)}
        for variable in self._held.get(binary, ()):
            column = self.columns[variable.name]
            lower, upper = max(column.lower, variable.lower), min(column.upper, variable.upper)
            known[variable.name] = Column(lower, upper, column.integer) if value else Column(0, 0)
        if value and (own_rows := self._rows_when.get(binary)):
            known |= _implied(Propagator(own_rows), ChainMap(known, self.columns))
        return known | _implied(self._prober, ChainMap(known, self.columns), known)

    def _find_switches(self) -> dict[str, tuple[str, float]]:
        """By term: a binary whose being 0 makes the term a constant, and that constant."""
        model = self._model
        found = {name: (term.gate, 0.0) for name, term in model.terms.items() if term.gate}
        readers: dict[str, list[str]] = {}
        for name, inputs in model.functions.inputs.items():
            if name not in found and self.columns[name].lower < self.columns[name].upper:
                for variable in inputs:
                    readers.setdefault(variable, []).append(name)
        reach: dict[str, int] = {}
        for binary in self._candidates(readers)[:_MOST_PROBES]:
            off = self.given(binary, 0)
            pinned = [n for n, c in self._cache[binary, 0].items() if is_fixed(c)]
            for name in dict.fromkeys(t for variable in pinned for t in readers.get(variable, ())):
                shape = shape_of(model.terms[name].expression, off)
                # Of nested binaries the innermost pins least, and switches the term most often.
                if shape.constant and len(pinned) < reach.get(name, math.inf):
                    found[name], reach[name] = (binary, shape.lower), len(pinned)
        return found

    def _candidates(self, readers: Mapping[str, object]) -> list[str]:
        """The free binaries, first those in a row with a variable that some term reads."""
        near = {
            binary for binary, held in self._held.items() if any(v.name in readers for v in held)
        }
        for relation in self._model.relations:
            if any(name in readers for name in relation.expression.terms):
                near.update(relation.expression.terms)
        free = [b for b in self._model.binaries if self.columns[b].lower < self.columns[b].upper]
        return sorted(free, key=lambda binary: binary not in near) if readers else []

    def _behavior(self, name: str, switch: tuple[str, float] | None) -> Behavior:
        term = self._model.terms[name]
        if switch is None:
            return Behavior(shape_of(term.expression, self.columns), self.columns)
        on, off = self.given(switch[0], 1), self.given(switch[0], 0)
        inputs = [] if term.gate else self._model.functions.inputs[name]
        pinned = [variable for variable in inputs if is_fixed(off[variable])]
        return Behavior(shape_of(term.expression, on), on, *switch, pinned)

    def _share_term_bounds(self) -> None:
        for name, behavior in self.behaviors.items():
            if behavior.switch is not None:
                self._cache[behavior.switch, 0][name] = Column(behavior.idle, behavior.idle)
                self._cache[behavior.switch, 1][name] = _column(behavior.shape)


def is_fixed(column: Column) -> bool:
    return column.lower == column.upper


def clipped(value: float, column: Column) -> float:
    return min(max(value, column.lower), column.upper)


def _is_worth_probing(row: Row, binaries: set[str]) -> bool:
    """A long row would be gone through again for each binary, so it must have a switch."""
    return len(row.terms) <= _LONG_ROW or 0 < len(binaries.intersection(row.terms)) <= 2


def _own_column(variable: Variable, assumed: float) -> Column:
    lower = variable.lower if variable.lower > -math.inf else min(variable.upper, 0.0) - assumed
    upper = variable.upper if variable.upper < math.inf else max(variable.lower, 0.0) + assumed
    if variable.when is None:
        return Column(lower, upper)
    return Column(min(lower, 0.0), max(upper, 0.0))


def _column(shape: Shape) -> Column:
    return Column(
        shape.lower if abs(shape.lower) < HUGE else -math.inf,
        shape.upper if abs(shape.upper) < HUGE else math.inf,
    )


def _implied(
    propagator: Propagator, old: Mapping[str, Column], changed: Iterable[str] | None = None
) -> dict[str, Column]:
    """The columns that the rows narrow; none if the rows cannot hold."""
    new = _Overlay(old)
    return {
        name: Column(
            new[name].lower if abs(new[name].lower) < HUGE else old[name].lower,
            new[name].upper if abs(new[name].upper) < HUGE else old[name].upper,
            new[name].integer,
        )
        for name in propagator.narrow(new, changed) or ()
    }


class _Overlay(dict[str, Column]):
    """Takes changes to `base` without copying it, which for each binary would take long."""

    def __init__(self, base: Mapping[str, Column]) -> None:
        self._base = base

    def __missing__(self, name: str) -> Column:
        self[name] = column = self._base[name]
        return column
