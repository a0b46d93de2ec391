"""The property models by name, and the data that each of them needs."""

from collections.abc import Sequence
from typing import Any

from flowsynth.errors import InputError
from flowsynth.thermo import doubts
from flowsynth.thermo.activity import ActivityModel
from flowsynth.thermo.binaries import MISSING_RULES, NRTL_DEFAULTS, kij_matrix, nrtl_parameters
from flowsynth.thermo.component import Component
from flowsynth.thermo.cubic import PENG_ROBINSON, SOAVE, CubicModel
from flowsynth.thermo.package import PropertyPackage, ThermoSpec
from flowsynth.thermo.properties import Package

CUBICS = {"peng-robinson": PENG_ROBINSON, "srk": SOAVE}
MODELS = ("ideal", *CUBICS, "nrtl")
_PAIR_SCHEMA = {
    "type": "object",
    "properties": {key: {"type": "number", "default": v} for key, v in NRTL_DEFAULTS.items()},
    "additionalProperties": False,
}
OPTIONS_SCHEMA: dict[str, Any] = {
    "missing": {
        "description": "For nrtl: what to do about pairs without parameters.",
        "enum": list(MISSING_RULES),
    },
    "pairs": {
        "description": "For nrtl: {i: {j: {aij, aji, bij, bji, alpha}}}, with tau = a + b / T.",
        "type": "object",
        "additionalProperties": {"type": "object", "additionalProperties": _PAIR_SCHEMA},
    },
}
_PROPERTY_NAMES = {
    "heat_capacity": "ideal-gas heat capacity",
    "vapor_pressure": "vapour pressure",
    "formation_enthalpy": "heat of formation",
    "Tc": "critical temperature",
    "Pc": "critical pressure",
    "omega": "acentric factor",
}


def build_package(components: Sequence[Component], spec: ThermoSpec) -> PropertyPackage:
    """Checks the data now, and builds each function when it is first used."""
    _check(spec)
    needs = ("Tc", "Pc", "omega") if spec.model in CUBICS else ("vapor_pressure",)
    for component in components:
        component.require(f"`thermo: {spec.model}`", "heat_capacity", *needs)
    notes = _estimates(components, ("heat_capacity", "formation_enthalpy", *needs))
    if spec.model in CUBICS:
        model = CubicModel(CUBICS[spec.model], components, kij_matrix(components, spec.kij))
        return Package(components, model, notes, doubts.about_cubics)
    nrtl = None
    if spec.model == "nrtl":
        pairs, missing = spec.options.get("pairs", {}), spec.options.get("missing", "error")
        nrtl, gaps = nrtl_parameters(components, pairs, missing)
        notes += gaps
    doubted = doubts.about_activities if nrtl else doubts.about_ideal_mixtures
    return Package(components, ActivityModel(components, nrtl), notes, doubted, ("liquid_volume",))


def _check(spec: ThermoSpec) -> None:
    if spec.model not in MODELS:
        raise InputError(f"There is no model '{spec.model}'. Use one of {', '.join(MODELS)}.")
    unused = [key for key in spec.options if spec.model != "nrtl" or key not in OPTIONS_SCHEMA]
    if spec.model not in CUBICS and not isinstance(spec.kij, str):
        unused.append("kij")
    if unused:
        raise InputError(f"`{unused[0]}` has no meaning for the model {spec.model}. Remove it.")


def _estimates(components: Sequence[Component], used: Sequence[str]) -> list[str]:
    return [
        f"The {_PROPERTY_NAMES[name]} of {component.label} is an estimate ({method})."
        for component in components
        for name, method in component.estimates.items()
        if name in used
    ]
