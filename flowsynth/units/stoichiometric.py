"""Reactors whose outlet is stated, not predicted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from flowsynth.thermo.component import Component
from flowsynth.units import common
from flowsynth.units.base import Built, Objection, UnitType
from flowsynth.units.model import Stream, UnitModel
from flowsynth.units.spec import Field, Kind, Reaction


class ConversionReactor(UnitType):
    """Converts a given share of a reaction's first reactant.

    Give `reaction` and `conversion`, or `conversions` for several reactions. These run in series
    in the order written: each converts its share of what the ones before it left. The reactor is
    adiabatic unless `T` is given. No other reactant may run out: that is the constraint
    `unit.enough_COMPONENT`.
    """

    type = "conversion_reactor"
    symbol = "reactor"
    reacts = True
    fields = {
        "reaction": Field("An equation such as `A + 2 B -> C`, or a named one.", Kind.REACTION),
        "conversion": Field("The share of the first reactant that reacts.", at_least=0, at_most=1),
        "conversions": Field(
            "Per reaction, the share of its first reactant that reacts.",
            Kind.CONVERSIONS,
            at_least=0,
            at_most=1,
        ),
        "T": common.temperature("The outlet temperature."),
        "pressure_drop": common.pressure_drop(),
        "utility": common.UTILITY,
    }
    results = {"duty": common.DUTY}

    def check(self, components: Sequence[Component], has_thermo: bool) -> Iterator[Objection]:
        spec = self.spec
        remedy = "Give `reaction` and `conversion`, or else `conversions` alone."
        for name in ("reaction", "conversion"):
            if spec.has("conversions") and spec.has(name):
                yield Objection(name, f"`{name}` does not go with `conversions`", remedy)
            elif not spec.has("conversions") and not spec.has(name):
                yield Objection(None, f"`{name}` is missing", remedy)
        if has_thermo:
            field = "conversions" if spec.has("conversions") else "reaction"
            yield from common.missing_formation_heats(field, self._reactions.values(), components)

    @property
    def _reactions(self) -> Mapping[str, Reaction]:
        settings = self.spec.settings
        if "reaction" in settings:
            return {"": settings["reaction"]}
        return settings.get("conversions", {})

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        (inlet,) = inlets
        conversions = (
            values["conversions"] if "conversions" in values else {"": values["conversion"]}
        )
        flows = inlet.flows
        for step, (key, reaction) in enumerate(self._reactions.items(), 1):
            first, *others = (label for label, n in reaction.stoichiometry.items() if n < 0)
            extent = conversions[key] * flows[model.index(first)] / -reaction.stoichiometry[first]
            for label in others:
                name = f"enough_{label}"
                used = -reaction.stoichiometry[label] * extent
                name = f"{name}_{step}" if name in model.limits else name
                model.require(name, flows[model.index(label)], used)
            flows = flows + model.by_component(reaction.stoichiometry) * extent
        P = common.outlet_pressure(model, inlet, values)
        outlet, duty = common.reactor_outlet(model, inlet, flows, P, values.get("T"), self.spec)
        return [outlet], {"duty": duty}
