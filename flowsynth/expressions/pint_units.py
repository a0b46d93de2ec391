"""What pint makes of one unit symbol. Its parser and its arithmetic are not used."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from flowsynth.cache import cached

_DEFINITIONS = (
    "lbmol = 453.59237 * mol",
    "barg = bar; offset: 1.01325",
    "mbarg = mbar; offset: 1013.25",
    "psig = psi; offset: 14.695948775513449",
    "kPag = kPa; offset: 101.325",
    "MPag = MPa; offset: 0.101325",
    "Nm3 = kmol / 22.41396954",  # ideal gas at 0 degC and 1 atm
    "scf = lbmol / 379.4840854",  # ideal gas at 60 degF and 1 atm
    "scfm = scf / minute",
    "scfh = scf / hour",
    "scfd = scf / day",
    "cfm = foot ** 3 / minute",
    "gpm = gallon / minute",
    "bpd = oil_barrel / day",
    "MMbbl = 1e6 * oil_barrel",
    *(f"MM{unit} = 1e6 * {unit}" for unit in ("Btu", "kcal", "scf", "scfd", "lb", "gal")),
    "GPU = 3.348e-10 * mol / (m ** 2 * s * Pa)",
    "Barrer = 3.348e-16 * mol / (m * s * Pa)",
)


@dataclass(frozen=True)
class PintUnit:
    """A reading r is r * size + zero in SI units."""

    prefix: str  # spelt out, like the name
    name: str
    exponents: dict[str, float]  # by base dimension
    size: float
    zero: float


def look_up(text: str) -> PintUnit | None:
    """Loading pint takes longer than reading a case, so its answers are kept on disk."""
    found = cached("units", f"{_edition()} {text}", lambda: _ask_pint(text))
    return PintUnit(*found) if found else None


@cache
def _edition() -> str:
    return f"{version('pint')} {_DEFINITIONS}"


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def _ask_pint(text: str) -> tuple[str, str, dict[str, float], float, float] | None:
    from pint import PintError

    registry = _registry()
    try:
        whole = registry.get_name(text)
        unit = registry.Unit(whole)
        zero, one, two = (registry.Quantity(r, unit).to_base_units() for r in (0.0, 1.0, 2.0))
    except (PintError, ValueError):
        return None
    size = float(registry.get_base_units(unit, check_nonmult=False)[0])
    if abs(two.magnitude - one.magnitude - size) > 1e-6 * abs(size):  # logarithmic, as dBm is
        return None
    readings = (each[:2] for each in registry.parse_unit_name(text) if each[0] + each[1] == whole)
    prefix, name = next(readings, ("", whole))
    exponents = {base.strip("[]"): float(power) for base, power in one.dimensionality.items()}
    return prefix, name, exponents, size, float(zero.magnitude)
