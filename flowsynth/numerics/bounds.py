"""What linear rows imply for the bounds of their columns."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, MutableMapping, Sequence

from flowsynth.numerics.linear import Affine, Column, Row, combine

_TOLERANCE = 1e-7
_SMALLEST_GAIN = 1e-3  # of a column's range: smaller steps could go on for ever
_VISITS_PER_ROW = 20
_LARGEST_BIG_M = 1e9  # times a row's largest weight: beyond it a solver's answers are noise


def span(terms: Mapping[str, float], columns: Mapping[str, Column]) -> tuple[float, float]:
    """The least and the most that a weighted sum can be within the columns' bounds."""
    least = most = 0.0
    for name, weight in terms.items():
        if weight:
            ends = weight * columns[name].lower, weight * columns[name].upper
            least += min(ends)
            most += max(ends)
    return least, most


def switched(expression: Affine, when: str, off: Mapping[str, Column]) -> Affine | None:
    """`expression <= 0` made to say nothing while the binary `when` is 0, where the bounds
    `off` hold. None for want of bounds."""
    others = {name: weight for name, weight in expression.terms.items() if name != when}
    most = span(others, off)[1] + expression.constant
    largest = max(map(abs, expression.terms.values()), default=1.0)
    if not abs(most) <= _LARGEST_BIG_M * largest:
        return None
    return combine([(1.0, expression), (most, Affine({when: 1.0}, -1.0))])


def sides(row: Row) -> list[Affine]:
    """The row as expressions that are at most 0."""
    limits = ((1.0, row.upper), (-1.0, row.lower))
    return [
        combine([(sign, Affine(row.terms, -end))]) for sign, end in limits if math.isfinite(end)
    ]


def at_most_zero(name: str, expression: Affine) -> Row:
    return Row(name, expression.terms, upper=-expression.constant)


class Propagator:
    """Tightens bounds by interval arithmetic on a fixed set of rows."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._sides = [[(side.terms, -side.constant) for side in sides(row)] for row in rows]
        self._rows_of: dict[str, list[int]] = {}
        for index, row in enumerate(rows):
            for name in row.terms:
                self._rows_of.setdefault(name, []).append(index)

    def tighten(
        self, columns: Mapping[str, Column], changed: Iterable[str] | None = None
    ) -> dict[str, Column] | None:
        """Tighter columns, or None if the rows cannot hold. `changed` names the columns
        that have changed since the last tightening."""
        columns = dict(columns)
        return None if self.narrow(columns, changed) is None else columns

    def narrow(
        self, columns: MutableMapping[str, Column], changed: Iterable[str] | None = None
    ) -> list[str] | None:
        """`tighten`, but in place. It names the columns that moved."""
        if changed is None:
            pending = deque(range(len(self._sides)))
        else:
            pending = deque(dict.fromkeys(i for n in changed for i in self._rows_of.get(n, ())))
        queued, moved = set(pending), []
        for _ in range(_VISITS_PER_ROW * len(self._sides)):
            if not pending:
                break
            index = pending.popleft()
            queued.discard(index)
            for terms, limit in self._sides[index]:
                narrowed = _narrow(terms, limit, columns)
                if narrowed is None:
                    return None
                moved += narrowed
                for name in narrowed:
                    fresh = [i for i in self._rows_of[name] if i not in queued]
                    pending.extend(fresh)
                    queued.update(fresh)
        return moved


def _narrow(
    terms: Mapping[str, float], limit: float, columns: MutableMapping[str, Column]
) -> list[str] | None:
    """By `terms . columns <= limit`. Names those that moved; None if that cannot hold."""
    entries = [(name, weight, columns[name]) for name, weight in terms.items()]
    least = [weight * (own.lower if weight > 0 else own.upper) for _, weight, own in entries]
    open_ends = least.count(-math.inf)
    if open_ends > 1:
        return []
    if open_ends:
        place = least.index(-math.inf)
        least[place] = 0.0
        ends = [(*entries[place], limit - sum(least))]
    else:
        room = limit - sum(least)
        if room < 0 and room < -_TOLERANCE * max(1.0, abs(limit), *map(abs, least)):
            return None
        room = max(room, 0.0)
        ends = [
            (name, weight, own, room + its_least)
            for (name, weight, own), its_least in zip(entries, least, strict=True)
            if abs(weight) * (own.upper - own.lower) > room
        ]
    moved = []
    for name, weight, old, most in ends:
        new = (_with_upper if weight > 0 else _with_lower)(old, most / weight)
        if new is not old:
            columns[name] = new
            moved.append(name)
    return moved


def _with_upper(column: Column, upper: float) -> Column:
    if column.integer:
        upper = float(math.floor(upper + 1e-6))
    if not _gains(column, column.upper - upper):
        return column
    return Column(column.lower, max(upper, column.lower), column.integer)


def _with_lower(column: Column, lower: float) -> Column:
    if column.integer:
        lower = float(math.ceil(lower - 1e-6))
    if not _gains(column, lower - column.lower):
        return column
    return Column(min(lower, column.upper), column.upper, column.integer)


def _gains(column: Column, gain: float) -> bool:
    width = column.upper - column.lower
    if gain <= 0 or not width:
        return False
    return column.integer or gain > _SMALLEST_GAIN * (width if math.isfinite(width) else 1.0)
