"""Records a calculation once, so that it can be repeated with exact derivatives.

Plain algebra is written on CasADi symbols. Whatever iterates (a flash, an integration, a
user's black box) is an Operation, whose outputs are new symbols. The compiled Program runs
both in order and chains their Jacobians.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from flowsynth.numerics.compiled import Array, Compiled, Symbolic, dense_function

# Stands in for the infinite slope of `x ** 0.7` or `sqrt(x)` at zero.
STEEPEST_SLOPE = 1e12


class Operation(Protocol):
    """A numerical map from a vector to a vector. One object serves one place in a calculation,
    so it may remember its last answer as a starting point; its values must not depend on that."""

    @property
    def size(self) -> int:
        """The number of outputs."""

    def evaluate(self, inputs: Array) -> Array:
        """The outputs. Raises EvaluationError where there are none."""

    def jacobian(self) -> Array:
        """Outputs by inputs, at the inputs last evaluated."""


class Costly(ABC):
    """An Operation that is told how much of its work is wanted."""

    @abstractmethod
    def estimate(self, inputs: Array) -> tuple[Array, bool]:
        """The outputs or, where there are none, the nearest there are; and whether they miss."""

    @abstractmethod
    def jacobian_by(self, wanted: NDArray[np.bool_]) -> Array:
        """As `jacobian`, but only the wanted columns need be right."""


@dataclass(frozen=True)
class _Call:
    operation: Operation
    arguments: Symbolic
    outputs: Symbolic


class Tape:
    def __init__(self) -> None:
        self._symbols: dict[Hashable, Symbolic] = {}
        self._calls: list[_Call] = []

    def symbol(self, key: Hashable) -> Symbolic:
        """The scalar input known by `key`."""
        if key not in self._symbols:
            self._symbols[key] = ca.SX.sym("input")
        return self._symbols[key]

    def call(self, operation: Operation, *arguments: Symbolic) -> Symbolic:
        """The operation's outputs, as a column, for the arguments stacked into one."""
        outputs = ca.SX.sym("output", operation.size)
        self._calls.append(_Call(operation, _column(arguments), outputs))
        return outputs

    def compile(self, outputs: Sequence[Symbolic]) -> "Program":
        """A program for the stacked outputs, without the inputs and calls they do not need."""
        stacked = _column(outputs)
        needed = _symbol_ids(stacked)
        calls: list[_Call] = []
        for call in reversed(self._calls):
            if not needed.isdisjoint(_symbol_ids(call.outputs)):
                calls.insert(0, call)
                needed |= _symbol_ids(call.arguments)
        used = {key: sym for key, sym in self._symbols.items() if sym.element_hash() in needed}
        return Program(used, calls, stacked)


@dataclass(frozen=True)
class Excerpt:
    """Some of a program's outputs, with the calls and inputs that they depend on."""

    outputs: NDArray[np.intp]
    steps: list["_Step"]
    inputs: NDArray[np.intp]


class Program:
    """A compiled calculation. `inputs` lists the keys of its inputs, in order."""

    def __init__(
        self, symbols: dict[Hashable, Symbolic], calls: list[_Call], outputs: Symbolic
    ) -> None:
        self.inputs = list(symbols)
        self.size = outputs.numel()
        self._symbols = _column([*symbols.values(), *(call.outputs for call in calls)])
        self._stacked = _column([*(call.arguments for call in calls), outputs])
        self._values = np.zeros(self._symbols.numel())
        self._given = self._values[: len(symbols)]
        self._slopes = np.eye(len(self._values) if calls else 0, len(symbols))
        self._steps: list[_Step] = []
        row, column = 0, len(symbols)
        for call in calls:
            rows = slice(row, row := row + call.arguments.numel())
            columns = slice(column, column := column + call.operation.size)
            arguments = self._bind(call.arguments)
            place = len(self._steps), rows, columns
            self._steps.append(_Step(call.operation, arguments, *place, self._values, self._slopes))
        self._output_rows = slice(row, row + self.size)
        self._outputs = self._bind(outputs)
        self._excerpts: dict[tuple[int, ...], Excerpt] = {}

    def _bind(self, expression: Symbolic) -> Compiled:
        return Compiled(dense_function([self._symbols], [expression]), [self._values])

    def function(self) -> ca.Function:
        """The outputs, from one column of the inputs and then the answers of the calls."""
        return self._outputs.function

    def evaluate(self, inputs: Array, excerpt: Excerpt | None = None) -> Array:
        """The outputs, in an array that the next call may overwrite."""
        self._given[:] = inputs
        for step in excerpt.steps if excerpt else self._steps:
            step.evaluate()
        self._outputs.run()
        return self._outputs.outputs[0][excerpt.outputs] if excerpt else self._outputs.outputs[0]

    def estimate(self, inputs: Array) -> tuple[Array, bool]:
        """As `Costly.estimate`."""
        self._given[:] = inputs
        misses = [step.estimate() for step in self._steps]
        self._outputs.run()
        return self._outputs.outputs[0], any(misses)

    def jacobian(self, excerpt: Excerpt | None = None, along: Array | None = None) -> Array:
        """Outputs by inputs, at the inputs and for the excerpt last evaluated. Where `along` has
        a zero, or a row of zeros, the slopes by that input need not be right."""
        partials = self._partials.evaluate()
        of_outputs = partials[-1].take(excerpt.outputs, 0) if excerpt else partials[-1].copy()
        if not self._steps:
            return of_outputs
        for step in excerpt.steps if excerpt else self._steps:
            step.chain(partials[step.number], along)
        return of_outputs.dot(self._slopes)

    def forget(self) -> None:
        """Has the next evaluation repeat its calls, since an operation has changed."""
        for step in self._steps:
            step.forget()

    def excerpt(self, outputs: Sequence[int]) -> Excerpt:
        if (key := tuple(outputs)) not in self._excerpts:
            self._excerpts[key] = self._excerpt(outputs)
        return self._excerpts[key]

    def _excerpt(self, outputs: Sequence[int]) -> Excerpt:
        needed = np.asarray(self._pattern[self._output_rows][outputs].any(axis=0))
        steps = []
        for step in reversed(self._steps):
            if needed[step.columns].any():
                needed |= self._pattern[step.rows].any(axis=0)
                steps.append(step)
        inputs = np.flatnonzero(needed[: len(self.inputs)])
        return Excerpt(np.array(outputs, dtype=np.intp), steps[::-1], inputs)

    def affine_part(self) -> tuple[Array, Array]:
        """Slopes and constants, which are right for the `linear` outputs. Calls no operation."""
        last = self._values.copy()
        self._values[:] = 0.0
        self._outputs.run()
        slopes = self._partials.evaluate()[-1][:, : len(self.inputs)].copy()
        self._values[:] = last
        return slopes, self._outputs.outputs[0].copy()

    @cached_property
    def _partials(self) -> "_Partials":
        # A call reads only what comes before it, so what the last pass left behind is unread.
        parts = [(step.rows, step.columns.start) for step in self._steps]
        matrix = ca.jacobian(self._stacked, self._symbols)
        nonzeros = self._bind(ca.vec(matrix.nz[:]))
        return _Partials(matrix, nonzeros, [*parts, (self._output_rows, len(self._values))])

    @property
    def _pattern(self) -> NDArray[np.bool_]:
        return self._partials.pattern

    @cached_property
    def dependence(self) -> NDArray[np.bool_]:
        """Outputs by inputs: where the Jacobian can be other than zero."""
        reach = np.eye(len(self._values), len(self.inputs), dtype=bool)
        for step in self._steps:
            reach[step.columns] = (self._pattern[step.rows] @ reach).any(axis=0)
        return self._pattern[self._output_rows] @ reach

    @cached_property
    def linear(self) -> NDArray[np.bool_]:
        """Which outputs are affine in the inputs."""
        outputs = self._stacked[self._output_rows.start :]
        if not self._symbols.numel():
            return np.ones(self.size, dtype=bool)
        curved = np.array(ca.which_depends(outputs, self._symbols, 2, True), dtype=bool)
        called = self._pattern[self._output_rows, len(self.inputs) :].any(axis=1)
        return ~curved & ~called


class _Partials:
    """A program's sparse Jacobian, cut into dense matrices that are filled in place."""

    def __init__(self, matrix: Symbolic, nonzeros: Compiled, parts: list[tuple[slice, int]]):
        """Each of the `parts` has some rows, in order, and so many of the first columns."""
        rows, columns = (np.array(part, dtype=np.intp) for part in matrix.sparsity().get_triplet())
        self.pattern = np.zeros(matrix.shape, dtype=bool)
        self.pattern[rows, columns] = True
        widths = [width for own, width in parts for _ in range(own.start, own.stop)]
        starts = np.cumsum([0, *widths])
        self._nonzeros = nonzeros
        self._flat, self._places = np.zeros(starts[-1]), starts[rows] + columns
        self._matrices = [
            self._flat[starts[own.start] : starts[own.stop]].reshape(own.stop - own.start, width)
            for own, width in parts
        ]

    def evaluate(self) -> list[Array]:
        self._nonzeros.run()
        entries = self._nonzeros.outputs[0]
        if not math.isfinite(entries.sum()):
            entries = np.nan_to_num(entries, posinf=STEEPEST_SLOPE, neginf=-STEEPEST_SLOPE)
        self._flat[self._places] = entries
        return self._matrices


class _Step:
    """One call in a program. It is not repeated while its arguments stay the same."""

    def __init__(
        self,
        operation: Operation,
        arguments: Compiled,
        number: int,
        rows: slice,
        columns: slice,
        values: Array,
        slopes: Array,
    ) -> None:
        """It keeps its `columns` of the program's `values`, and of their `slopes` by the inputs."""
        self.number, self.rows, self.columns = number, rows, columns
        self._operation = operation
        self._find_arguments, self._arguments = arguments, arguments.outputs[0]
        self._costly = operation if isinstance(operation, Costly) else None
        self._values, self._slopes = values[columns], slopes[columns]
        self._earlier_slopes = slopes[: columns.start]
        self._seen: bytes | None = None
        self._jacobian: Array | None = None

    def forget(self) -> None:
        self._seen = None

    def evaluate(self) -> None:
        self._find_arguments.run()
        if (seen := self._arguments.tobytes()) != self._seen:
            self._seen = self._jacobian = None
            self._values[:] = self._operation.evaluate(self._arguments.copy())
            self._seen = seen

    def estimate(self) -> bool:
        """Tells whether it misses."""
        if self._costly is None:
            self.evaluate()
            return False
        self._seen = self._jacobian = None
        self._find_arguments.run()
        self._values[:], misses = self._costly.estimate(self._arguments.copy())
        return misses

    def chain(self, partials: Array, along: Array | None) -> None:
        """From the `partials` of its arguments by all the values before it."""
        of_arguments, jacobian = partials.dot(self._earlier_slopes), self._jacobian
        if jacobian is None and self._costly and along is not None:
            moving = along.reshape(len(along), -1).any(axis=1)
            jacobian = self._costly.jacobian_by(np.asarray(of_arguments[:, moving].any(axis=1)))
        elif jacobian is None:
            jacobian = self._jacobian = np.array(self._operation.jacobian(), float, ndmin=2)
        jacobian.dot(of_arguments, out=self._slopes)


def _column(parts: Sequence[Symbolic]) -> Symbolic:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *parts))


def _symbol_ids(expression: Symbolic) -> set[int]:
    return {symbol.element_hash() for symbol in ca.symvar(expression)}
