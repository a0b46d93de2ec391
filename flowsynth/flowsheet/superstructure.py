"""The blocks of a whole case, built once and shared by all of its structures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import casadi as ca

from flowsynth.case.circuits import setting_out
from flowsynth.case.model import Case, Variable
from flowsynth.costing.turton import Module
from flowsynth.flowsheet.audit.fluid import Fluid
from flowsynth.flowsheet.blocks import Block, BlockWriter, Requirement, Role, Terms
from flowsynth.flowsheet.slots import Holds, Slot, Slots
from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.thermo.models import build_package
from flowsynth.thermo.package import PropertyPackage, ThermoSpec
from flowsynth.units.base import UnitType


@dataclass(frozen=True)
class HeldLevel:
    """The slots of one utility level of a duty. While no level is `held`, the cheapest serve."""

    heats: bool
    held: int
    in_use: int
    price: int
    share: int | None = None  # the decision that gives it a share whatever its price


@dataclass(frozen=True)
class LevelChoice:
    """The levels that may serve a duty, the mildest of each direction first, and their limits."""

    levels: tuple[HeldLevel, ...]
    direction: str
    approaches: tuple[str, ...]


@dataclass(frozen=True)
class Energy:
    """The slots of one EnergyUse."""

    unit: str
    part: str
    rate: int
    temperatures: tuple[int, ...] = ()  # of the process, at the ends of a heat duty
    duties: dict[str, int] = field(default_factory=dict)  # by utility
    choice: LevelChoice | None = None
    pieces: tuple[tuple[int, ...], ...] = ()  # of its heat curve, if it is heat integrated
    film_resistance: int = 0  # these three are then set too
    design_pressure: int = 0
    material: str = ""

    @property
    def is_heat(self) -> bool:
        return bool(self.temperatures)

    @property
    def name(self) -> str:
        return f"{self.unit}.{self.part}" if self.part else self.unit


@dataclass(frozen=True)
class BuiltUnit:
    block: Block
    kind: UnitType
    writer: BlockWriter
    results: dict[str, int]
    cautions: dict[str, int]
    energy: list[Energy]


class ListedItem(NamedTuple):
    """An item of equipment, with the slots of its numbers."""

    owner: str
    part: str
    module: Module
    material: str
    size: int
    pieces: int
    barg: int
    cost: int


@dataclass(frozen=True)
class Splitter:
    block: Block
    listed: tuple[str, ...]  # outlets with a given fraction
    shares: dict[str, str]  # the other outlets: the variable that holds its share of the rest
    surplus: int  # the flow that no outlet takes


@dataclass
class Superstructure:
    case: Case  # with its loops cut
    blocks: list[Block] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    units: dict[str, BuiltUnit] = field(default_factory=dict)
    splitters: dict[str, Splitter] = field(default_factory=dict)
    cost_lines: dict[str, dict[str, int]] = field(default_factory=dict)  # by total and line
    least_costs: dict[int, float] = field(default_factory=dict)  # of lines whose unit exists
    utility_duties: dict[str, list[int]] = field(default_factory=dict)  # what each supplies
    loop_tears: list[int] = field(default_factory=list)  # the states that closed loops return in
    network_levels: list[int] = field(default_factory=list)  # the duties of its utilities
    equipment: list[ListedItem] = field(default_factory=list)
    # A mode is a step that an NLP holds: a duty's utility level, a pure fluid's phase, or a count
    # of exchangers. By the slot that holds each, the slot that tells which is in use.
    modes: dict[int, int] = field(default_factory=dict)
    phases: list[int] = field(default_factory=list)  # the modes of pure fluids
    objective: int | None = None
    passes: int = 0

    def __post_init__(self) -> None:
        case = self.case
        self._packages: list[tuple[ThermoSpec, PropertyPackage]] = []
        self._fluids: dict[PropertyPackage, Fluid] = {}
        self.slots = Slots([part.label for part in case.components], case.thermo is not None)
        self.variables: dict[str, Variable] = {}
        for variable in case.variables.values():
            self.add_variable(variable)
        self.consumers = {name: unit for unit in case.units.values() for name in unit.inlets}
        self.streams = [*case.feeds, *(name for u in case.units.values() for name in u.outlets)]

    @cached_property
    def package(self) -> PropertyPackage | None:
        """One of them, if the case has any."""
        return self.package_of(self.streams[0]) if self.case.thermo and self.streams else None

    def package_of(self, stream: str) -> PropertyPackage:
        spec = self.case.own_thermo.get(stream, self.case.thermo)
        assert spec is not None
        for known, package in self._packages:
            if known is spec or known == spec:
                return package
        self._packages.append((spec, build_package(self.case.components, spec)))
        return self._packages[-1][1]

    def fluid(self, stream: str) -> Fluid:
        if (package := self.package_of(stream)) not in self._fluids:
            self._fluids[package] = Fluid(package)
        return self._fluids[package]

    @cached_property
    def named_streams(self) -> list[str]:
        """Those that the case names, and so that results show."""
        hidden = set(map(setting_out, self.case.loops))
        return [name for name in self.streams if name not in hidden]

    def add_variable(self, variable: Variable) -> int:
        self.variables[variable.name] = variable
        return self.slots.variable(variable.name)

    def modes_in_use(self, values: Array) -> dict[int, float]:
        return {held: float(values[in_use]) for held, in_use in self.modes.items()}

    def gate(self, stream: str) -> str | None:
        """The option of the unit that the stream enters."""
        return self.consumers[stream].when if stream in self.consumers else None

    def writer(self, *streams: str) -> BlockWriter:
        """Its model flashes as the first of the streams does."""
        packages = {name: self.package_of(name) for name in streams if self.package}
        first = next(iter(packages.values()), self.package)
        writer = BlockWriter(self.slots, self.case.components, first)
        writer.model.stream_packages = packages
        return writer

    def add_value(
        self, writer: BlockWriter, slot: Slot, value: Symbolic, role: Role, when: str | None = None
    ) -> int:
        """Adds a block with one output, and gives that slot's index."""
        index = writer.write(slot, value)
        self.blocks.append(writer.finish(str(slot), role, when))
        return index

    def add_maximum(self, name: str, candidates: Sequence[Terms], when: str | None) -> int:
        writer = self.writer()
        largest = reduce(ca.fmax, [writer.sum(terms) for terms in candidates])
        index = writer.write(Slot(Holds.INTERNAL, name, "maximum"), largest)
        self.blocks.append(writer.finish(name, Role.MAXIMUM, when, candidates=tuple(candidates)))
        return index

    def add_magnitude(self, name: str, slot: int, when: str | None) -> int:
        return self.add_maximum(name, [{slot: 1.0}, {slot: -1.0}], when)
