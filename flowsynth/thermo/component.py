"""A chemical and its constants."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Component:
    """Without `thermo` a component is only its label, and the rest may be unknown."""

    label: str
    name: str = ""
    cas: str = ""
    formula: str = ""
    atoms: dict[str, float] = field(default_factory=dict)
    molar_mass: float | None = None  # kg/kmol
    formation_enthalpy: float | None = None  # kJ/kmol, ideal gas at 298.15 K
