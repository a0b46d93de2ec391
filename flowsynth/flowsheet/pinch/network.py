"""The duties that are heat integrated and the utilities that serve them, as pieces of curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import casadi as ca

from flowsynth.case.model import NETWORK, AutoUtilities, HeatIntegration, Use, Utility
from flowsynth.case.utility_shares import utility_share
from flowsynth.expressions.tree import Number
from flowsynth.flowsheet.blocks import BlockWriter, Role
from flowsynth.flowsheet.pinch.deficits import Deficits
from flowsynth.flowsheet.pinch.problem_table import LAST_RESORT, UNSERVED, CheapestDuties
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds, Slot
from flowsynth.flowsheet.superstructure import Energy, Superstructure
from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.smooth import ramp
from flowsynth.numerics.tape import Tape

# While optimising, a piece at one temperature is spread over this many K, away from its
# partners, and corners are rounded over that many. A reported design uses neither.
SPREAD = 0.5
CORNER = 0.1
# K. In a reported design, pieces this close to the approach count as having it.
TIE = 1e-9
_ANYWHERE = 1e4  # K, for a utility that has no temperature


class Shifted(NamedTuple):
    """Columns over pieces. Hot ones are shifted down by half the approach, and cold ones up."""

    duty: Symbolic  # kW, positive where heat is taken
    low: Symbolic
    high: Symbolic
    is_heated: Symbolic

    def joined(self, other: "Shifted") -> "Shifted":
        return Shifted(*map(ca.vertcat, self, other))

    def candidates(self, rounding: Symbolic) -> Symbolic:
        """Where a pinch can lie: at the pieces' inlets, just outside them."""
        outside = rounding * CORNER * (1 - self._inset)
        return ca.if_else(self.is_heated, self.low - outside, self.high + outside)

    def overlaps(self, rounding: Symbolic) -> Symbolic:
        """The heat that each piece's rounded corner puts on the wrong side of its candidate."""
        return ca.fabs(self.duty) / (self.high - self.low) * rounding * CORNER * self._inset**2 / 4

    @property
    def _inset(self) -> Symbolic:
        """How far a sloping piece's candidate lies within its rounded corner. At the very edge,
        another candidate that passes the pinch would tie with it where its own row has no slope,
        and an optimiser would take that for an optimum."""
        return ramp(self.high - self.low - 2 * SPREAD, 0, 2) / 2

    def deficits(self, tape: Tape, temperatures: Symbolic, rounding: Symbolic) -> Symbolic:
        """The heat that the pieces need above each temperature."""
        operation = Deficits(temperatures.numel(), self.duty.numel())
        return tape.call(operation, temperatures, *self[:3], rounding * CORNER)


@dataclass(frozen=True)
class NetworkLevel:
    """A utility of the network; None where the case names none of that direction."""

    utility: Utility | None
    heats: bool
    duty: int  # its slot

    @property
    def reach(self) -> float:
        """Rises with how hot a heating level is, or how cold a cooling one."""
        if self.utility is None or self.utility.T is None:
            return _ANYWHERE
        return (self.utility.T if self.heats else -self.utility.T) - self.utility.approach

    @property
    def glide(self) -> float:
        return abs((self.utility.T or 0.0) - (self.utility.T_out or 0.0)) if self.utility else 0.0


@dataclass(frozen=True)
class Network:
    whole: Superstructure
    section: HeatIntegration
    _approaches: dict[float, int] = field(default_factory=dict)  # slots, by a utility's own

    @cached_property
    def members(self) -> list[Energy]:
        return [use for unit in self.whole.units.values() for use in unit.energy if use.pieces]

    @cached_property
    def levels(self) -> list[NetworkLevel]:
        """From the hottest to the coldest. The first heats and the last cools."""
        section, services = self.section, self.whole.case.costs.services
        found = []
        for use, name in ((Use.HEATING, section.hot_utility), (Use.COOLING, section.cold_utility)):
            listed: list[Utility | None] = [
                services[n] for n in section.utilities if services[n].use is use
            ]
            levels = [
                NetworkLevel(each, use is Use.HEATING, self._slot(use, each))
                for each in listed or [services.get(name or "")]
            ]
            found += sorted(levels, key=lambda level: level.reach, reverse=use is Use.HEATING)
        return found

    def _slot(self, use: Use, utility: Utility | None) -> int:
        name = utility.name if utility else ""
        return self.whole.slots[Slot(Holds.INTERNAL, NETWORK, f"{use} by {name}")]

    @property
    def has_temperatures(self) -> bool:
        return all(level.reach != _ANYWHERE for level in self.levels)

    def is_last_resort(self, level: NetworkLevel) -> bool:
        is_auto = isinstance(self.section.utilities, AutoUtilities)
        return bool(is_auto and level.utility and level.utility.last_resort)

    def all_duties(self, writer: BlockWriter) -> Symbolic:
        return sum(ca.fabs(writer.read(use.rate)) for use in self.members)

    @cached_property
    def shares(self) -> dict[NetworkLevel, int]:
        """The slots of the decisions for the levels' duties, if the case has them."""
        names = {
            level: utility_share(NETWORK, "utilities", level.utility.name)
            for level in self.levels
            if level.utility
        }
        known = self.whole.variables
        return {k: self.whole.slots.variable(name) for k, name in names.items() if name in known}

    def rounding(self, writer: BlockWriter) -> Symbolic:
        """Duties that are decisions are reported with what rounding adds, so they get less."""
        return writer.read(writer.slots[IS_OPTIMIZING]) * (0.1 if self.shares else 1.0)

    def cheapest(self, writer: BlockWriter, wanted: Symbolic = 1) -> list[Symbolic]:
        """Each level's duty at least cost."""
        prices = self.whole.case.costs.utilities
        surcharges = [
            LAST_RESORT * self.is_last_resort(level) if level.utility else UNSERVED
            for level in self.levels
        ]
        priced = [writer.value(prices[k.utility.name]) if k.utility else 0.0 for k in self.levels]
        program = CheapestDuties([level.heats for level in self.levels], surcharges)
        return ca.vertsplit(writer.model.tape.call(program, wanted, self.table(writer, priced)))

    def table(self, writer: BlockWriter, values: Sequence[Symbolic]) -> Symbolic:
        """What the problem table reads, with a value for each level."""
        pieces = self.shifted(writer, self.members, rounding=0.0)
        _, low, high, _ = pieces.joined(self.shifted_levels(writer, self.levels, 0.0, exactly=True))
        return ca.vertcat(pieces.duty, *values, low, high)

    def shifted(self, writer: BlockWriter, uses: Sequence[Energy], rounding: Symbolic) -> Shifted:
        rows = [(use.rate, *piece) for use in uses for piece in use.pieces]
        rate, duty, colder, warmer = (
            ca.vertcat(ca.SX(0, 1), *(writer.read(row[column]) for row in rows))
            for column in range(4)
        )
        half = writer.value(self.section.min_approach) / 2
        return _placed(duty, colder + half, warmer - half, warmer - colder, rate > 0, rounding)

    def shifted_levels(
        self,
        writer: BlockWriter,
        levels: Sequence[NetworkLevel],
        rounding: Symbolic,
        exactly: bool = False,
    ) -> Shifted:
        found = Shifted(*[ca.SX(0, 1)] * 4)
        for level in levels:
            taken = writer.read(level.duty) * (-1 if level.heats else 1)
            supply = self.supply(writer, level, exactly)
            piece = _placed(taken, -supply, supply, level.glide, not level.heats, rounding)
            found = found.joined(piece)
        return found

    def supply(self, writer: BlockWriter, level: NetworkLevel, exactly: bool = False) -> Symbolic:
        """Its shifted supply temperature, negated for a cooling level."""
        if level.utility is None:
            return level.reach
        own, half = level.utility.approach, writer.value(self.section.min_approach) / 2
        return level.reach + own - self.approach(writer, own, exactly) + half

    def approach(self, writer: BlockWriter, own: float, exactly: bool = False) -> Symbolic:
        """A level keeps the network's approach too; a lone hot or cold utility only its own.

        Unless it is wanted `exactly`, an optimiser may take a wider one, which spares it the kink.
        """
        least = self.section.min_approach
        if not self.section.utilities:
            return own
        if exactly or isinstance(least, Number):
            return ca.fmax(writer.value(least), own)
        if own not in self._approaches:
            inner, name = self.whole.writer(), f"{NETWORK} approach of {own!r} K"
            either = enumerate((own, inner.value(least)))
            slots = [inner.write(Slot(Holds.INTERNAL, name, str(n)), K) for n, K in either]
            self.whole.blocks.append(inner.finish(name, Role.HEAT))
            self._approaches[own] = self.whole.add_maximum(name, [{s: 1.0} for s in slots], None)
        return writer.read(self._approaches[own])


def _placed(
    duty: Symbolic,
    start_if_heated: Symbolic,
    start_if_cooled: Symbolic,
    span: Symbolic,
    is_heated: Symbolic,
    rounding: Symbolic,
) -> Shifted:
    away = rounding * CORNER / 2 - TIE  # so that rounding never promises heat that is not there
    width = ca.sqrt(span**2 + (rounding * SPREAD) ** 2 + TIE**2)
    low = ca.if_else(is_heated, start_if_heated + away, start_if_cooled - away - width)
    return Shifted(ca.SX(duty), ca.SX(low), ca.SX(low + width), ca.SX(is_heated))
