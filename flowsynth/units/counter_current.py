"""Temperature differences along a counter-current exchanger of known duty."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations, pairwise
from typing import NamedTuple

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.operations import apart
from flowsynth.numerics.smooth import kept_positive, log_mean
from flowsynth.numerics.symbolic import within
from flowsynth.thermo.package import SECONDS_PER_HOUR
from flowsynth.units.course import Course
from flowsynth.units.energy import enthalpy_range
from flowsynth.units.model import NO_FLOW, Stream, UnitModel

# K. The mean takes smaller differences, and crosses, as small positive ones.
_LEAST_DIFFERENCE = 0.01
# A side is flashed no further than this factor beyond the two inlets' temperatures. From there
# its temperature goes on at a nominal heat capacity in kJ/(kmol K), so a cross keeps its slope.
_REACH = 1.3
_NOMINAL_HEAT_CAPACITY = 100.0


@dataclass(frozen=True)
class Side:
    inlet: Stream
    outlet_pressure: Symbolic

    def heat_to_reach(self, model: UnitModel, T: Symbolic) -> Symbolic:
        return model.stream(self.inlet.flows, T=T, P=self.outlet_pressure).H - self.inlet.H

    def packed(self) -> Symbolic:
        return ca.vertcat(self.inlet.packed(), self.outlet_pressure)

    @classmethod
    def unpacked(cls, column: Symbolic) -> "Side":
        return cls(Stream.unpacked(column[:-1]), column[-1])


class _Point(NamedTuple):
    position: Symbolic  # the share of the duty between here and the cold end
    difference: Symbolic


class CounterCurrent:
    """The outlets, the differences that must respect the approach, and the mean difference."""

    def __init__(self, model: UnitModel, hot: Side, cold: Side, duty: Symbolic) -> None:
        self._model = model
        reach = (
            ca.fmin(hot.inlet.T, cold.inlet.T) / _REACH,
            ca.fmax(hot.inlet.T, cold.inlet.T) * _REACH,
        )
        hot_outlet, hot_T = self._leave(hot, -duty, reach)
        cold_outlet, cold_T = self._leave(cold, duty, reach)
        self.outlets = [hot_outlet, cold_outlet]
        cold_end, hot_end = _Point(0.0, hot_T - cold.inlet.T), _Point(1.0, hot.inlet.T - cold_T)
        hot_course, cold_course = Course(hot_outlet, hot.inlet), Course(cold.inlet, cold_outlet)
        found = [
            *self._zones(hot_course, cold_course, 1),
            *self._zones(cold_course, hot_course, -1),
        ]
        # Without zones, `inside` is a number that never binds before the ends do.
        slack = ca.fmax(cold_end.difference, hot_end.difference) + 1
        inside = reduce(ca.fmin, (ca.if_else(is_in, p.difference, slack) for is_in, p in found))
        self.differences = {
            "hot_end": hot_end.difference,
            "cold_end": cold_end.difference,
            "inside": inside,
        }
        self.approach = reduce(ca.fmin, self.differences.values())
        points = [_either(is_in, point, cold_end) for is_in, point in found]
        columns = (ca.vertcat(*each) for each in zip(cold_end, *points, hot_end, strict=True))
        self.mean_difference = apart(model.tape, _mean, *columns)

    def _leave(
        self, side: Side, heat: Symbolic, reach: tuple[Symbolic, Symbolic]
    ) -> tuple[Stream, Symbolic]:
        """The outlet, and its temperature continued beyond what is flashed."""
        inlet = side.inlet
        low, high = enthalpy_range(self._model, inlet, *reach)
        H = within(inlet.H + heat, ca.fmin(low, inlet.H), ca.fmax(high, inlet.H))
        outlet = self._model.stream(inlet.flows, P=side.outlet_pressure, H=H)
        excess = (inlet.H + heat - H) * SECONDS_PER_HOUR / ca.fmax(inlet.flow, NO_FLOW)
        return outlet, outlet.T + excess / _NOMINAL_HEAT_CAPACITY

    def _zones(self, own: Course, other: Course, sign: int) -> list[tuple[Symbolic, _Point]]:
        """The points that one side's change of phase adds, each with whether it exists."""
        model = self._model
        bubble, dew = own.saturation(model, 0.0), own.saturation(model, 1.0)
        start = ca.if_else(bubble[0], bubble[1], 0)
        middle = (start + ca.if_else(dew[0], dew[1], 1)) / 2
        boils = ca.logic_or(
            ca.logic_or(bubble[0], dew[0]),
            ca.logic_or(_is_boiling(own.colder), _is_boiling(own.warmer)),
        )
        points = []
        for exists, position, T in (
            bubble,
            dew,
            (boils, middle, own.temperature(model, boils, middle)),
        ):
            difference = sign * (T - other.temperature(model, exists, position))
            points.append((exists, _Point(position, difference)))
        return points


def _is_boiling(stream: Stream) -> Symbolic:
    return ca.logic_and(stream.vapor_fraction > 0, stream.vapor_fraction < 1)


def _either(condition: Symbolic, first: _Point, second: _Point) -> _Point:
    return _Point(
        ca.if_else(condition, first.position, second.position),
        ca.if_else(condition, first.difference, second.difference),
    )


def _in_order(points: list[_Point]) -> list[_Point]:
    points = list(points)
    for i, j in combinations(range(len(points)), 2):
        a, b = points[i], points[j]
        ordered = a.position <= b.position
        points[i], points[j] = _either(ordered, a, b), _either(ordered, b, a)
    return points


def _mean(positions: Symbolic, differences: Symbolic) -> Symbolic:
    """The difference that gives the sum of the zones' areas. The ends come first and last."""
    first, *inner, last = map(_Point, ca.vertsplit(positions), ca.vertsplit(differences))
    resistance: Symbolic = 0.0
    for a, b in pairwise([first, *_in_order(inner), last]):
        ends = (kept_positive(point.difference, _LEAST_DIFFERENCE) for point in (a, b))
        resistance += (b.position - a.position) / log_mean(*ends)
    return 1 / resistance
