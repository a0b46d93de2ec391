"""The blocks that give each of the network's utilities its duty."""

from collections.abc import Sequence
from functools import reduce

import casadi as ca

from flowsynth.case.model import NETWORK
from flowsynth.flowsheet.blocks import BlockWriter, Origin, Requirement, Role, Terms
from flowsynth.flowsheet.pinch.network import Network, NetworkLevel
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds, Slot
from flowsynth.numerics.compiled import Symbolic

_SHARES = "Fix the shares of all the network's utilities, as `solve` reports them, or of none."


class LevelDuties:
    """They are those of least cost, unless the case has a decision for each level's share of all
    the members' duties. With all of those at 0, as they start, a simulation takes the cheapest."""

    def __init__(self, network: Network) -> None:
        self._network, self._whole = network, network.whole
        self._shares = network.shares

    def add_between(self, level: NetworkLevel) -> None:
        writer = self._whole.writer()
        if self._shares:
            self._add(writer, level, self._decided(writer, level, 0.0), Role.HEAT)
        else:  # to an optimiser, a maximum of nothing but 0 is a variable that is not negative
            self._add(writer, level, self._cheapest(writer, level), Role.MAXIMUM, [{}])

    def add_hottest(self, deficits: Sequence[Terms]) -> None:
        whole, level = self._whole, self._network.levels[0]
        writer = whole.writer()
        if not self._shares:
            duty = reduce(ca.fmax, map(writer.sum, deficits))
            if self._network.levels[2:]:
                cheapest, is_optimizing = (
                    self._cheapest(writer, level),
                    writer.read(writer.slots[IS_OPTIMIZING]),
                )
                duty = ca.if_else(is_optimizing, ca.fmax(duty, cheapest), cheapest)
            self._add(writer, level, duty, Role.MAXIMUM, deficits)
            return
        least = writer.read(whole.add_maximum(NETWORK, deficits, None))
        duty = self._decided(writer, level, least) if level in self._shares else least
        total = self._network.all_duties(writer)
        writer.model.require("enough_heat", total + duty, total + least, remedy=_SHARES)
        whole.requirements += writer.write_limits(NETWORK)
        self._add(writer, level, duty, Role.HEAT)

    def add_coldest(self, balance: Terms) -> None:
        whole, level = self._whole, self._network.levels[-1]
        writer = whole.writer()
        self._add(writer, level, writer.sum(balance), Role.TOTAL)
        if level in self._shares:
            writer = whole.writer()
            left, total = writer.read(level.duty), self._network.all_duties(writer)
            decided = writer.read(self._shares[level]) * total
            # Both sides include all the duties, so that round-off is judged against those.
            sides = [
                {
                    writer.write(
                        Slot(Holds.INTERNAL, NETWORK, f"balance {number}"), total + duty
                    ): 1.0
                }
                for number, duty in enumerate(
                    (ca.if_else(self._is_decided(writer), decided, left), left)
                )
            ]
            whole.blocks.append(writer.finish(f"balance of {NETWORK}", Role.HEAT))
            row = Requirement(
                f"{NETWORK}.balance", Origin.PHYSICS, sides[0], "==", sides[1], remedy=_SHARES
            )
            whole.requirements.append(row)

    def _add(
        self,
        writer: BlockWriter,
        level: NetworkLevel,
        duty: Symbolic,
        role: Role,
        candidates: Sequence[Terms] = (),
    ) -> None:
        slot = self._whole.slots.keys[level.duty]
        writer.write(slot, duty)
        # The multipliers in stored runs know the hottest level's rows by the network's name.
        name = NETWORK if candidates[1:] else str(slot)
        self._whole.blocks.append(writer.finish(name, role, candidates=tuple(candidates)))

    def _is_decided(self, writer: BlockWriter) -> Symbolic:
        return (
            writer.sum(dict.fromkeys([*self._shares.values(), writer.slots[IS_OPTIMIZING]], 1.0))
            > 0
        )

    def _decided(self, writer: BlockWriter, level: NetworkLevel, least: Symbolic) -> Symbolic:
        is_decided = self._is_decided(writer)
        duty = writer.read(self._shares[level]) * self._network.all_duties(writer)
        cheapest = self._cheapest(writer, level, wanted=ca.logic_not(is_decided))
        return ca.if_else(is_decided, duty, ca.fmax(cheapest, least))

    def _cheapest(self, writer: BlockWriter, level: NetworkLevel, wanted: Symbolic = 1) -> Symbolic:
        levels = self._network.levels
        if len(levels) == 2:  # the largest deficit is the whole answer
            return 0.0
        return self._network.cheapest(writer, wanted)[levels.index(level)]
