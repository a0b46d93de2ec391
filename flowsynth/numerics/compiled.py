"""CasADi functions called on NumPy arrays without conversion, which would cost 50 us a call."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Symbolic = Any  # a CasADi SX, or a float where the value is known


class Compiled:
    """Evaluates `outputs` at the arrays in `self.inputs`, into the arrays in `self.outputs`.

    A one-column output is a vector, any other a dense matrix. The arrays are reused by the
    next call: copy what must last.
    """

    def __init__(self, function: ca.Function, inputs: Sequence[Array] | None = None) -> None:
        self.function = function
        self.inputs = list(inputs or (np.zeros(function.nnz_in(i)) for i in range(function.n_in())))
        self.outputs: list[Array] = []
        self._buffer, self.run = function.buffer()
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index in range(function.n_out()):
            rows, columns = function.size_out(index)
            flat = np.zeros(rows * columns)
            self._buffer.set_res(index, flat.data)
            self.outputs.append(flat if columns == 1 else flat.reshape(columns, rows).T)

    @classmethod
    def of(cls, symbols: Sequence[Symbolic], outputs: Sequence[Symbolic]) -> "Compiled":
        return cls(dense_function(symbols, outputs))

    def __call__(self, *arguments: Array | float) -> list[Array]:
        for array, argument in zip(self.inputs, arguments, strict=True):
            array[:] = argument
        self.run()
        return self.outputs


def dense_function(symbols: Sequence[Symbolic], outputs: Sequence[Symbolic]) -> ca.Function:
    return ca.Function("f", list(symbols), [ca.densify(ca.SX(output)) for output in outputs])
