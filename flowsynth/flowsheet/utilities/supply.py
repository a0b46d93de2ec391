"""Divides one duty among the utilities that its unit names, and declares their limits."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

import casadi as ca

from flowsynth.case.model import AutoUtilities, Use, Utility
from flowsynth.case.utility_shares import utility_share
from flowsynth.flowsheet.blocks import BlockWriter
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds, Slot
from flowsynth.flowsheet.superstructure import HeldLevel, LevelChoice, Superstructure
from flowsynth.flowsheet.utilities.curve import DutyCurve
from flowsynth.flowsheet.utilities.levels import COOLS, HEATS, Ladder, Level, Margin, either
from flowsynth.numerics.compiled import Symbolic
from flowsynth.thermo.package import SECONDS_PER_HOUR
from flowsynth.units.model import NO_FLOW, EnergyUse

# kJ/(kmol K). Puts a duty in kelvin, to set it against a missed approach. It is low, so that an
# optimiser mends the temperature before it gives up the duty.
_HEAT_CAPACITY = 10.0
_NO_DUTY = 1e-5  # K
_LEAST_SIZED = 1e-6  # kW


class Service(NamedTuple):
    """One utility's part of a heat duty."""

    utility: Utility
    duty: Symbolic  # kW
    conductance: Symbolic | None  # U * area, in kW/K, if the utility has a temperature


class Supply(NamedTuple):
    duties: dict[str, Symbolic]  # kW by utility: heat in its own direction, and work consumed
    choice: LevelChoice | None = None
    services: Sequence[Service] = ()


EquipmentCost = Callable[[Sequence[Service]], Symbolic]  # per year


def require_approach(
    writer: BlockWriter, name: str, margin: Margin, duty: Symbolic, remedy: str
) -> None:
    """Either the approach is kept, or there is no `duty`, which is given in kelvin."""
    is_optimizing = writer.read(writer.slots[IS_OPTIMIZING])
    waiver = ca.if_else(is_optimizing, -duty, ca.if_else(duty < _NO_DUTY, 1, margin.excess))
    difference = margin.approach + ca.fmax(margin.excess, waiver)
    writer.model.require(name, difference, margin.approach, remedy=remedy, impossible_below=0.0)


class Duty:
    def __init__(self, whole: Superstructure, writer: BlockWriter, unit: str, use: EnergyUse):
        costs = whole.case.costs
        self._writer, self._model, self._unit, self._use = writer, writer.model, unit, use
        self._hours = costs.hours_per_year
        self._named = [costs.services[name] for name in use.utilities if name in costs.services]
        self._prices = {each.name: writer.value(costs.utilities[each.name]) for each in self._named}
        self._field = f"{use.part}_utility" if use.part else "utility"
        self._rows: list[str] = []
        decisions = {name: utility_share(unit, use.utility_field, name) for name in self._prices}
        self._shares = {
            n: whole.slots.variable(v) for n, v in decisions.items() if v in whole.variables
        }

    def supply(self, flow: Symbolic, equipment_cost: EquipmentCost) -> Supply:
        """`flow` is what passes through the unit."""
        if not self._named:
            return Supply({})
        if not self._use.is_heat:
            return self._work()
        if len(self._named) == 1 and self._named[0].use is None:
            service = Service(self._named[0], ca.fabs(self._use.rate), None)
            return Supply({service.utility.name: service.duty}, services=[service])
        return self._heat(flow, equipment_cost)

    def _work(self) -> Supply:
        names = [each.name for each in self._named if each.use in (Use.POWER, None)]
        if not names:
            return self._unserved("power")
        lowest = reduce(ca.fmin, (self._prices[name] for name in names))
        shares: list[Symbolic] = []
        for name in names[:-1]:
            shares.append(ca.if_else(self._prices[name] == lowest, 1 - sum(shares), 0))
        shares = self._with_decisions("power", names, [*shares, 1 - sum(shares)])
        return Supply({n: self._use.rate * share for n, share in zip(names, shares, strict=True)})

    def _heat(self, flow: Symbolic, equipment_cost: EquipmentCost) -> Supply:
        rate, ladders = self._use.rate, {}
        for sign, kind in ((COOLS, Use.COOLING), (HEATS, Use.HEATING)):
            if levels := [Level(each, sign) for each in self._named if each.use in (kind, None)]:
                ladders[kind] = Ladder(DutyCurve(self._model, self._use, sign), levels)
        if not ladders:
            return self._unserved("heating or cooling")
        in_use, held = self._levels_in_use(ladders, equipment_cost)
        runs = {kind: reduce(ca.logic_or, flags) for kind, flags in in_use.items()}
        served = sum(ca.if_else(runs[kind], -each.sign * rate, 0) for kind, each in ladders.items())
        self._require_direction(served, next(iter(ladders)))
        kelvin = served * SECONDS_PER_HOUR / (_HEAT_CAPACITY * ca.fmax(flow, NO_FLOW))

        services: list[Service] = []
        last = returns = Margin(0.0, 0.0)
        for kind, ladder in ladders.items():
            division = ladder.divide(in_use[kind])
            last = either(runs[kind], division.last, last)
            returns = either(runs[kind], division.returns, returns)
            shares = division.shares
            if self._shares:
                names = [level.utility.name for level in ladder.levels]
                shares = [runs[kind] * each for each in self._with_decisions(kind, names, shares)]
                self._require_each_approach(ladder, shares, kelvin)
            services += self._services(ladder, -ladder.sign * rate, shares)
        if not self._shares and any(each.T is not None for each in self._named):
            self._require_approach("approach", last, kelvin)
        if not self._shares and any(each.T_out != each.T for each in self._named):
            self._require_approach("return", returns, kelvin)
        duties: dict[str, Symbolic] = {}
        for utility, duty, _ in services:
            duties[utility.name] = duties.get(utility.name, 0.0) + duty
        return Supply(duties, LevelChoice(held, self._rows[0], tuple(self._rows[1:])), services)

    def _services(self, ladder: Ladder, duty: Symbolic, shares: list[Symbolic]) -> list[Service]:
        is_optimizing = self._writer.read(self._writer.slots[IS_OPTIMIZING])
        means = ladder.mean_differences(shares, is_optimizing)
        return [
            Service(level.utility, duty * share, None if mean is None else duty * share / mean)
            for level, share, mean in zip(ladder.levels, shares, means, strict=True)
        ]

    def _with_decisions(
        self, kind: str, names: Sequence[str], cheapest: list[Symbolic]
    ) -> list[Symbolic]:
        """Each takes the share that is decided for it, and its part of what those leave."""
        decided = [self._writer.read(self._shares[n]) if n in self._shares else 0.0 for n in names]
        if len(self._shares.keys() & names) > 1:
            remedy = "The shares of its utilities add up to over 1."
            self._model.require(f"{self._field}_{kind}_shares", 1.0, sum(decided), remedy=remedy)
        rest = 1 - sum(decided)
        return [own + rest * share for own, share in zip(decided, cheapest, strict=True)]

    def _levels_in_use(
        self, ladders: Mapping[Use, Ladder], equipment_cost: EquipmentCost
    ) -> tuple[dict[Use, list[Symbolic]], tuple[HeldLevel, ...]]:
        """The cheapest, unless an optimiser holds others: cost jumps from one set to the next."""
        writer = self._writer
        levels = [level for ladder in ladders.values() for level in ladder.levels]
        if len(levels) == 1:
            return {kind: [ca.SX(1)] for kind in ladders}, ()

        def slot(level: Level, item: str) -> Slot:
            name = f"{self._field} {level.utility.name} {level.sign:+g} {item}"
            return Slot(Holds.INTERNAL, self._unit, name)

        holds = {level: writer.read(writer.slots[slot(level, "held")]) > 0 for level in levels}
        is_free = ca.logic_not(reduce(ca.logic_or, holds.values()))
        in_use, held = {}, []
        for kind, ladder in ladders.items():
            fits = (self._use.rate > 0) == (kind is Use.HEATING) if len(ladders) > 1 else True
            ranking = partial(self._ranking, ladder, equipment_cost)
            cheapest = ladder.cheapest(self._model.tape, ranking, ca.logic_and(is_free, fits))
            in_use[kind] = [
                ca.logic_or(holds[level], flag > 0)
                for level, flag in zip(ladder.levels, cheapest, strict=True)
            ]
            held += [
                HeldLevel(
                    heats=kind is Use.HEATING,
                    held=writer.slots[slot(level, "held")],
                    in_use=writer.write(slot(level, "in use"), flag),
                    price=writer.write(slot(level, "price"), self._prices[level.utility.name]),
                    share=self._shares.get(level.utility.name),
                )
                for level, flag in zip(ladder.levels, in_use[kind], strict=True)
            ]
        return in_use, tuple(held)

    def _ranking(
        self, ladder: Ladder, equipment_cost: EquipmentCost, shares: list[Symbolic]
    ) -> tuple[Symbolic, Symbolic]:
        """The share that falls to a last resort, and then the cost of a kWh."""
        named = [(level.utility, share) for level, share in zip(ladder.levels, shares, strict=True)]
        is_auto = isinstance(self._use.utility, AutoUtilities)
        duty = ca.fabs(self._use.rate)
        equipment = equipment_cost(self._services(ladder, duty, shares)) / (self._hours * duty)
        price = sum(share * self._prices[utility.name] for utility, share in named)
        return (
            sum(share for utility, share in named if utility.last_resort and is_auto),
            price + ca.if_else(duty > _LEAST_SIZED, equipment, 0),
        )

    def _require_direction(self, served: Symbolic, first: Use) -> None:
        only, needed = ("cool", "heating") if first is Use.COOLING else ("heat", "cooling")
        remedy = f"It needs {needed}, but {self._names()} can only {only}: name one that can."
        self._model.require(self._row("direction"), served, 0.0, remedy=remedy)

    def _require_each_approach(
        self, ladder: Ladder, shares: list[Symbolic], kelvin: Symbolic
    ) -> None:
        for level, share, margin in zip(ladder.levels, shares, ladder.margins(shares), strict=True):
            if level.utility.T is not None:
                self._require_approach(f"approach[{level.utility.name}]", margin, share * kelvin)

    def _require_approach(self, name: str, margin: Margin, kelvin: Symbolic) -> None:
        remedy = (
            f"Heat would flow from cold to hot: {self._names()} cannot reach the process's "
            f"temperature. Add to `{self._use.utility_field}` one that can."
        )
        require_approach(self._writer, self._row(name), margin, kelvin, remedy)

    def _unserved(self, needed: str) -> Supply:
        remedy = f"It needs a utility whose `use` is {needed}, not {self._names()}."
        self._model.require(self._row("direction"), -ca.fabs(self._use.rate), 0.0, remedy=remedy)
        return Supply({})

    def _row(self, name: str) -> str:
        self._rows.append(f"{self._unit}.{self._field}_{name}")
        return f"{self._field}_{name}"

    def _names(self) -> str:
        return " and ".join(f"'{each.name}'" for each in self._named)
