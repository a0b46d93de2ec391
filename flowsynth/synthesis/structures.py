"""Assignments of the discrete variables that satisfy the logic."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from flowsynth.errors import InputError
from flowsynth.numerics.bounds import Propagator
from flowsynth.numerics.linear import Affine, Column, LinearModel, Row
from flowsynth.numerics.milp import solve_milp
from flowsynth.synthesis.problem import Assignment

_TOLERANCE = 1e-6


def broken_rows(logic: LinearModel, assignment: Mapping[str, float]) -> dict[str, float]:
    """By how much the assignment breaks each row or bound that it breaks."""
    bounds = [Row(name, {name: 1.0}, c.lower, c.upper) for name, c in logic.columns.items()]
    broken: dict[str, float] = {}
    for row in logic.rows + bounds:
        value = Affine(row.terms).at(assignment)
        excess = max(row.lower - value, value - row.upper)
        if excess > _TOLERANCE:
            broken[row.name] = max(excess, broken.get(row.name, 0.0))
    return broken


def complete_start(logic: LinearModel, start: Mapping[str, float]) -> Assignment | None:
    """`start` with the rest at 0, but for as few as the logic needs, the first listed preferred.

    None if the logic allows no such assignment. Names that are not discrete are ignored.
    """
    named = {name: start[name] for name in logic.columns if name in start}
    for name, value in named.items():
        if not logic.columns[name].lower <= value <= logic.columns[name].upper or value % 1:
            return None
    plain = {name: int(named.get(name, 0)) for name in logic.columns}
    if not broken_rows(logic, plain):
        return plain
    model = LinearModel(dict(logic.columns), list(logic.rows))
    count = len(logic.columns)
    costs = {}
    for place, name in enumerate(logic.columns):
        if name in named:
            model.columns[name] = Column(named[name], named[name], integer=True)
        else:
            # The shares of all places together are less than one more variable switched on.
            costs[add_distance(model, name, 0)] = float(count**2 + place)
    values = solve_milp(model, Affine(costs), gap=0.0).values
    return {name: int(values[name]) for name in logic.columns} if values else None


def add_distance(model: LinearModel, name: str, value: float) -> str:
    """Adds a column that is at least |name - value|, and names it."""
    distance = f"#distance {name}"
    model.columns[distance] = Column(0.0)
    model.rows.append(Row(distance, {distance: 1.0, name: -1.0}, lower=-value))
    model.rows.append(Row(distance, {distance: 1.0, name: 1.0}, lower=value))
    return distance


def all_assignments(logic: LinearModel) -> Iterator[Assignment]:
    """Every assignment that satisfies the logic, one at a time, in a fixed order."""
    propagator = Propagator(logic.rows)
    root = propagator.tighten(logic.columns)
    if root is None or any(column.lower > column.upper for column in root.values()):
        return
    for name, column in root.items():
        if not math.isfinite(column.upper - column.lower):
            raise InputError(
                f"The structures cannot be listed, because the integer '{name}' has no bounds. "
                "Give it a min and a max."
            )
    pending = [iter([root])]
    while pending:
        columns = next(pending[-1], None)
        if columns is None:
            pending.pop()
        elif free := next((n for n, c in columns.items() if c.lower < c.upper), None):
            pending.append(_branches(propagator, columns, free))
        else:
            assignment = {name: int(column.lower) for name, column in columns.items()}
            if not broken_rows(logic, assignment):
                yield assignment


def _branches(
    propagator: Propagator, columns: dict[str, Column], name: str
) -> Iterator[dict[str, Column]]:
    values = range(int(columns[name].lower), int(columns[name].upper) + 1)
    # An option is tried on first, so that a choice is gone through in the order written.
    for value in reversed(values) if values == range(2) else values:
        narrowed = propagator.tighten({**columns, name: Column(value, value, True)}, [name])
        if narrowed is not None:
            yield narrowed


def elastic(model: LinearModel) -> tuple[LinearModel, Affine]:
    """The model with each row free to be broken, and the sum of the scaled breaches."""
    loose = LinearModel(dict(model.columns))
    for index, row in enumerate(model.rows):
        size = max(map(abs, row.terms.values()), default=0.0) or 1.0
        over, under = f"#over {index}", f"#under {index}"
        loose.columns[over] = loose.columns[under] = Column(0.0)
        loose.rows.append(replace(row, terms={**row.terms, over: -size, under: size}))
    return loose, Affine({name: 1.0 for name in loose.columns if name not in model.columns})


def least_broken_rows(logic: LinearModel, named: Mapping[str, float]) -> dict[str, float]:
    """`broken_rows` of the assignment with the `named` values that breaks the logic least."""
    columns = {
        name: Column(named[name], named[name]) if name in named else column
        for name, column in logic.columns.items()
    }
    values = solve_milp(*elastic(LinearModel(columns, logic.rows))).values
    if not values:
        return {name: c.lower - c.upper for name, c in columns.items() if c.lower > c.upper}
    return broken_rows(logic, values)
