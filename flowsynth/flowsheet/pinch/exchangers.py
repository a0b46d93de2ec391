"""The network's targets for area and for the number of exchangers, and what they cost."""

from collections.abc import Iterator

import casadi as ca

from flowsynth.case.model import INSTALLED_COST, NETWORK
from flowsynth.costing.turton import FIRED_HEATER, FLOATING_HEAD, Item
from flowsynth.expressions.tree import ResultRef
from flowsynth.flowsheet.blocks import BlockWriter, Role
from flowsynth.flowsheet.capital.listing import write_items
from flowsynth.flowsheet.pinch.bath import BathArea
from flowsynth.flowsheet.pinch.network import Network
from flowsynth.flowsheet.pinch.problem_table import Exchangers
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds, Slot
from flowsynth.flowsheet.superstructure import Energy
from flowsynth.flowsheet.utilities.levels import LEAST_DIFFERENCE
from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.symbolic import positive_part

_TRICKLE = 1e-9  # of all the duties. While optimising, it gives an idle level's area a slope.
_NO_DUTY = 1e-12  # kW
_HELD = Slot(Holds.INTERNAL, NETWORK, "exchangers held")


def add_exchangers(network: Network) -> None:
    whole, writer = network.whole, network.whole.writer()
    # An optimiser may take more of a utility than the target. If that saved area, it would do so
    # in place of widening the approach, and the reported design would have neither.
    decided = [writer.read(level.duty) for level in network.levels]
    duties = decided if network.shares else network.cheapest(writer)
    results = {"exchangers": _count(network, writer, duties)}
    items = list(_furnaces(network, writer))
    if network.has_temperatures:
        results["area"] = _area(network, writer, duties)
        items += _exchangers(network, writer, results["area"], results["exchangers"])
    if whole.case.costs.capital_of(NETWORK):
        results[INSTALLED_COST] = write_items(whole, writer, NETWORK, items)
    slots = {n: writer.write(Slot(Holds.RESULT, NETWORK, n), value) for n, value in results.items()}
    if whole.case.reads(ResultRef(NETWORK, "exchangers")) or INSTALLED_COST in results:
        whole.modes[whole.slots[_HELD]] = slots["exchangers"]
    whole.blocks.append(writer.finish(f"exchangers of {NETWORK}", Role.HEAT))


def _count(network: Network, writer: BlockWriter, duties: list[Symbolic]) -> Symbolic:
    """It is a step function, so an optimiser holds it, and counts again at its answer."""
    held = writer.read(writer.slots[_HELD])
    streams = [number for number, use in enumerate(network.members) for _ in use.pieces]
    operation = Exchangers([level.heats for level in network.levels], streams, bool(network.shares))
    return held + writer.model.tape.call(operation, held == 0, network.table(writer, duties))


def _area(network: Network, writer: BlockWriter, duties: list[Symbolic]) -> Symbolic:
    is_optimizing = writer.read(writer.slots[IS_OPTIMIZING])
    rows = [
        [writer.read(slot) for slot in (*piece, use.film_resistance)]
        for use in network.members
        for piece in use.pieces
    ]
    trickle = is_optimizing * _TRICKLE * network.all_duties(writer)
    least = writer.value(network.section.min_approach)
    for level, duty in zip(network.levels, duties, strict=True):
        assert level.utility and level.utility.T and level.utility.T_out
        duty = (positive_part(duty) + trickle) * (-1 if level.heats else 1)
        ends = sorted([level.utility.T, level.utility.T_out])
        rows.append([duty, *ends, 1 / level.utility.film_coefficient])
        least = ca.fmin(least, network.approach(writer, level.utility.approach, exactly=True))
    least = ca.fmax(is_optimizing * least / 2, LEAST_DIFFERENCE)
    columns = (ca.vertcat(*column) for column in zip(*rows, strict=True))
    return writer.model.tape.call(BathArea(), *columns, least)


def _exchangers(
    network: Network, writer: BlockWriter, area: Symbolic, count: Symbolic
) -> Iterator[Item]:
    """All of one size. Each material has the share of them that its members have of the heat."""
    everything = ca.fmax(network.all_duties(writer), _NO_DUTY)
    for material in dict.fromkeys(use.material for use in network.members):
        members = [use for use in network.members if use.material == material]
        heats = [ca.fabs(writer.read(use.rate)) for use in members]
        barg = _mean_pressure(writer, members, heats)
        share = sum(heats) / everything
        yield Item(
            "exchangers", FLOATING_HEAD, area / ca.fmax(count, 1), material, barg, count * share
        )


def _furnaces(network: Network, writer: BlockWriter) -> Iterator[Item]:
    """A furnace is built like the member that is heated to the highest temperature."""
    for level in network.levels:
        if not (level.heats and level.utility and level.utility.is_fired):
            continue
        hottest, barg, chosen = 0.0, 0.0, -1
        for number, use in enumerate(network.members):
            T = ca.fmax(*map(writer.read, use.temperatures))
            is_hotter = ca.logic_and(writer.read(use.rate) > _NO_DUTY, hottest < T)
            hottest = ca.if_else(is_hotter, T, hottest)
            barg = ca.if_else(is_hotter, writer.read(use.design_pressure), barg)
            chosen = ca.if_else(is_hotter, number, chosen)
        for material in dict.fromkeys(use.material for use in network.members):
            count = sum(
                chosen == n for n, u in enumerate(network.members) if u.material == material
            )
            duty = writer.read(level.duty)
            yield Item(f"on {level.utility.name}", FIRED_HEATER, duty, material, barg, count)


def _mean_pressure(writer: BlockWriter, members: list[Energy], heats: list[Symbolic]) -> Symbolic:
    weighted = (h * writer.read(use.design_pressure) for use, h in zip(members, heats, strict=True))
    return sum(weighted) / ca.fmax(sum(heats), _NO_DUTY)
