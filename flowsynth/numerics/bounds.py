"""What linear rows imply for the bounds of their columns."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence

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
        self._rows = rows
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
        if changed is None:
            pending = deque(range(len(self._rows)))
        else:
            pending = deque(dict.fromkeys(i for n in changed for i in self._rows_of.get(n, ())))
        queued = set(pending)
        for _ in range(_VISITS_PER_ROW * len(self._rows)):
            if not pending:
                break
            index = pending.popleft()
            queued.discard(index)
            narrowed = _narrow(self._rows[index], columns)
            if narrowed is None:
                return None
            for name in narrowed:
                fresh = [i for i in self._rows_of[name] if i not in queued]
                pending.extend(fresh)
                queued.update(fresh)
        return columns


def _narrow(row: Row, columns: dict[str, Column]) -> list[str] | None:
    """Tightens `columns` in place and names those that moved; None if the row cannot hold."""
    moved = []
    for sign, limit in ((1.0, row.upper), (-1.0, -row.lower)):
        if limit == math.inf:
            continue
        least = {
            name: sign * w * (columns[name].lower if sign * w > 0 else columns[name].upper)
            for name, w in row.terms.items()
            if w
        }
        open_ended = [name for name, value in least.items() if value == -math.inf]
        room = limit - sum(value for value in least.values() if value != -math.inf)
        if not open_ended and room < -_TOLERANCE * max(1.0, abs(limit), *map(abs, least.values())):
            return None
        if len(open_ended) > 1:
            continue
        for name in open_ended or least:
            weight, old = sign * row.terms[name], columns[name]
            end = (room if open_ended else max(room, 0.0) + least[name]) / weight
            new = _with_upper(old, end) if weight > 0 else _with_lower(old, end)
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
