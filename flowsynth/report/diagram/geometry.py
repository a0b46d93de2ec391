"""Points, boxes and ports, in pixels, with y downwards."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

GRID = 10  # units are centred on this grid, and lines run along it

Point = tuple[float, float]


def snapped_up(length: float) -> int:
    return GRID * math.ceil(length / GRID)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def centered(cls, half_width: float, half_height: float) -> "Box":
        return cls(-half_width, -half_height, half_width, half_height)

    @classmethod
    def around(cls, boxes: Iterable["Box"]) -> "Box":
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))

    @classmethod
    def spanning(cls, points: Iterable[Point]) -> "Box":
        return cls.around(cls(*point, *point) for point in points)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def moved(self, by: Point) -> "Box":
        x, y = by
        return Box(self.left + x, self.top + y, self.right + x, self.bottom + y)

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


class Side(Enum):
    LEFT = (-1, 0)
    RIGHT = (1, 0)
    TOP = (0, -1)
    BOTTOM = (0, 1)


@dataclass(frozen=True)
class Port:
    """Where a line touches a symbol, and the side that it leaves or arrives on."""

    x: float
    y: float
    side: Side

    @property
    def tip(self) -> Point:
        return self.x, self.y

    @property
    def gate(self) -> Point:
        """The first grid point at which the line may turn: an arrowhead fits before it."""
        dx, dy = self.side.value
        if dx:
            return dx * snapped_up(dx * self.x + GRID), self.y
        return self.x, dy * snapped_up(dy * self.y + GRID)

    def moved(self, by: Point) -> "Port":
        return Port(self.x + by[0], self.y + by[1], self.side)


def corners(points: Sequence[Point]) -> list[Point]:
    """A right-angled line without the points at which it runs straight on."""
    triples = zip(points, points[1:], points[2:], strict=False)
    bends = [at for before, at, after in triples if (before[0] == at[0]) != (at[0] == after[0])]
    return [points[0], *bends, points[-1]]
