"""The cheapest right-angled way across a grid on which obstacles and other lines lie."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from flowsynth.report.diagram.geometry import GRID, Box, Point

ACROSS, UPRIGHT = 0, 1
Heading = tuple[Point, int]  # a grid point, and the axis along which a line passes it

# In grid steps
_BEND = 4.0
_CROSSING = 9.0
_CROWDING = 0.8
_OVERLAP = 1e4  # finite, so that a line that is hemmed in is still drawn
_DETOUR = 16


def axis_between(one: Point, other: Point) -> int:
    return ACROSS if one[1] == other[1] else UPRIGHT


class Maze:
    def __init__(self, area: Box) -> None:
        self._left, self._top = math.floor(area.left / GRID), math.floor(area.top / GRID)
        shape = int(area.height // GRID) + 2, int(area.width // GRID) + 2
        self._passing = np.ones((2, *shape))
        self._turning = np.full(shape, _BEND)
        self._reserved = np.zeros(shape)

    def block(self, box: Box) -> None:
        self._passing[:, *self._within(box)] = np.inf
        self._passing[:, *self._within(box.grown(1.5 * GRID))] += _CROWDING

    def reserve(self, point: Point) -> None:
        """Keeps a point for the line that starts or ends there."""
        self._passing[:, *self._cell(point)] = 1.0
        self._reserved[self._cell(point)] = _OVERLAP

    def occupy(self, points: Sequence[Point]) -> None:
        for pair in pairwise(points):
            axis = axis_between(*pair)
            for row, column in map(self._cell, pair):
                if axis == ACROSS:
                    self._passing[axis, max(row - 1, 0) : row + 2, column] += _CROWDING
                else:
                    self._passing[axis, row, max(column - 1, 0) : column + 2] += _CROWDING
                self._passing[axis, row, column] += _OVERLAP
                self._passing[1 - axis, row, column] += _CROSSING / 2
                self._turning[row, column] = _OVERLAP

    def is_open(self, point: Point, axis: int) -> bool:
        cell = self._cell(point)
        return bool(self._passing[axis, *cell] < _OVERLAP and not self._reserved[cell])

    def find(
        self, starts: Mapping[Heading, float], ends: Mapping[Heading, float]
    ) -> tuple[Heading, list[Point], Heading]:
        """The best start, every grid point on the way, and the best end. Each has its own cost."""
        near = Box.spanning(point for point, _ in (*starts, *ends)).grown(_DETOUR * GRID)
        cost, way = self._search(self._within(near), starts, ends)
        if cost >= _OVERLAP:
            rows, columns = self._turning.shape
            cost, way = self._search((slice(0, rows), slice(0, columns)), starts, ends)
        return way[0], list(dict.fromkeys(point for point, _ in way)), way[-1]

    def _search(
        self,
        window: tuple[slice, slice],
        starts: Mapping[Heading, float],
        ends: Mapping[Heading, float],
    ) -> tuple[float, list[Heading]]:
        top, left = window[0].start, window[1].start
        passing = self._passing[:, *window] + self._reserved[window]
        numbers = np.arange(passing.size, dtype=np.int32).reshape(passing.shape)

        def numbered(headings: Iterable[Heading]) -> list[int]:
            cells = ((axis, *self._cell(point)) for point, axis in headings)
            return [numbers[axis, row - top, column - left] for axis, row, column in cells]

        first, last = numbered(starts), numbered(ends)
        for point, _ in (*starts, *ends):
            row, column = self._cell(point)
            passing[:, row - top, column - left] = self._passing[:, row, column]
        graph = _graph(passing, self._turning[window], first, list(starts.values()))
        costs, before = dijkstra(graph, indices=passing.size, return_predecessors=True)
        totals = costs[last] + list(ends.values())
        at, way = last[int(np.argmin(totals))], []
        while 0 <= at < passing.size:
            axis, row, column = map(int, np.unravel_index(at, passing.shape))
            point = GRID * (column + left + self._left), GRID * (row + top + self._top)
            way.append((point, axis))
            at = before[at]
        return float(totals.min()), way[::-1]

    def _cell(self, point: Point) -> tuple[int, int]:
        return round(point[1] / GRID) - self._top, round(point[0] / GRID) - self._left

    def _within(self, box: Box) -> tuple[slice, slice]:
        def span(low: float, high: float, origin: int) -> slice:
            return slice(max(math.ceil(low / GRID) - origin, 0), int(high // GRID) - origin + 1)

        return span(box.top, box.bottom, self._top), span(box.left, box.right, self._left)


def _graph(
    passing: NDArray[np.float64],
    turning: NDArray[np.float64],
    starts: Sequence[int],
    start_costs: Sequence[float],
) -> csr_array:
    """Each heading leads on, back, and round a bend. One more vertex leads to the starts."""
    size = passing.size
    numbers = np.arange(size, dtype=np.int32).reshape(passing.shape)
    heads = np.repeat(numbers[..., None], 3, axis=-1)  # at the rim, a heading leads to itself
    heads[ACROSS, :, :-1, 0], heads[ACROSS, :, 1:, 1] = numbers[0, :, 1:], numbers[0, :, :-1]
    heads[UPRIGHT, :-1, :, 0], heads[UPRIGHT, 1:, :, 1] = numbers[1, 1:], numbers[1, :-1]
    heads[..., 2] = numbers[::-1]
    weights = passing.ravel()[heads]
    weights[..., 2] += turning
    offsets = np.append(np.arange(0, 3 * size + 1, 3), 3 * size + len(starts)).astype(np.int32)
    data = np.append(weights, start_costs), np.append(heads, starts).astype(np.int32), offsets
    return csr_array(data, shape=(size + 1, size + 1))
