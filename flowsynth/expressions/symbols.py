"""Single unit symbols such as `psig` or `lbmol`, and their sizes in SI units."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from flowsynth.cache import cached
from flowsynth.expressions.mistakes import Mistake, quoted
from flowsynth.spelling import closest

# A year stands apart from time: it may mean a calendar year or the plant's operating hours.
BASES = ("mass", "length", "time", "temperature", "substance", "year", "mass_fraction")
Powers = tuple[float, ...]


def powers(**by_base: float) -> Powers:
    return tuple(by_base.get(base, 0) for base in BASES)


@dataclass(frozen=True)
class Symbol:
    """A reading r is r * size + zero in SI units."""

    powers: Powers
    size: float
    zero: float = 0.0


DIMENSIONLESS = powers()
PRESSURE = powers(mass=1, length=-1, time=-2)
ENERGY = powers(mass=1, length=2, time=-2)
POWER = powers(mass=1, length=2, time=-3)
CURRENCIES = ("$", "€", "£", "USD", "EUR", "GBP")

# The standard units, and what is not physics. These need no look-up.
_OWN = {
    "kg": Symbol(powers(mass=1), 1.0),
    "m": Symbol(powers(length=1), 1.0),
    "s": Symbol(powers(time=1), 1.0),
    "h": Symbol(powers(time=1), 3600.0),
    "K": Symbol(powers(temperature=1), 1.0),
    "kmol": Symbol(powers(substance=1), 1e3),
    "bar": Symbol(PRESSURE, 1e5),
    "kJ": Symbol(ENERGY, 1e3),
    "kWh": Symbol(ENERGY, 3.6e6),
    "kW": Symbol(POWER, 1e3),
    "yr": Symbol(powers(year=1), 1.0),
    "%": Symbol(DIMENSIONLESS, 0.01),
    "wt%": Symbol(powers(mass_fraction=1), 0.01),
    **{
        prefix + currency: Symbol(DIMENSIONLESS, size)
        for currency in CURRENCIES
        for prefix, size in (("", 1.0), ("k", 1e3), ("M", 1e6), ("MM", 1e6))
    },
}
_DEFINITIONS = (
    "lbmol = 453.59237 * mol",
    "barg = bar; offset: 1.01325",
    "psig = psi; offset: 14.695948775513449",
    "kPag = kPa; offset: 101.325",
    "MPag = MPa; offset: 0.101325",
    "MMBtu = 1e6 * Btu",
    "Nm3 = kmol / 22.41396954",  # ideal gas at 0 degC and 1 atm
    "scf = lbmol / 379.4840854",  # ideal gas at 60 degF and 1 atm
    "MMscf = 1e6 * scf",
    "MMscfd = MMscf / day",
    "GPU = 3.348e-10 * mol / (m ** 2 * s * Pa)",
)
_SPELLINGS = {
    "kmol": "kgmol kgmole kmole kmols kg-mol kg-mole kg_mol",
    "lbmol": "lbmole lbmols lb-mol lb-mole lb_mol",
    "mol": "gmol gmole g-mol",
    "h": "hr hrs hour hours",
    "yr": "year years y a annum",
    "psi": "psia psid psi(a)",
    "bar": "bara bar(a) bars",
    "barg": "bar(g)",
    "psig": "psi(g)",
    "kPa": "kPaa kPa(a)",
    "kPag": "kPa(g)",
    "MPa": "MPaa MPa(a)",
    "MPag": "MPa(g)",
    "degC": "°C ℃ C Celsius",
    "degF": "°F ℉ F Fahrenheit",
    "degR": "°R R Rankine",
    "K": "°K degK Kelvin",
    "lb": "lbm lbs",
    "tonne": "t tonnes",
    "oil_barrel": "bbl",
    "%": "mol% mole% percent",
    "wt%": "mass%",
    "Nm3": "Nm³",
}
_CANONICAL = {other: name for name, others in _SPELLINGS.items() for other in others.split()}
_FROM_PINT = (
    "Pa atm mbar torr mmHg J MJ GJ TJ cal kcal Gcal Btu therm Wh MWh GWh W MW GW hp g L mL gal "
    "ft cm mm km inch min d day ppm delta_degC delta_degF MMBtu scf MMscf MMscfd GPU"
)
COMMON = frozenset((*_OWN, *_SPELLINGS, *_CANONICAL, *_FROM_PINT.split()))
# The case of a lone letter, or of a leading m, is meaning: mW is not MW.
_BY_FOLDED = {
    name.casefold(): name
    for name in sorted(COMMON)
    if len(name) > 1
    and (name[0] not in "mM" or name.casefold()[:3] in ("mol", "min", "mmb", "mms"))
}
_AMBIGUOUS = {
    ("ton", "tons", "mt"): "Write tonne (1000 kg), short_ton or long_ton.",
    ("mbtu",): "Write kBtu for a thousand Btu, or MMBtu for a million.",
    ("sm3", "sm³"): "Standard conditions vary: write Nm3 (0 degC, 1 atm), scf or kmol.",
    ("deg", "°", "degree", "degrees"): "Write degC, degF or K.",
    ("month", "months"): "Write h, day or yr.",
}


def is_common(text: str) -> bool:
    return text in COMMON or text.casefold() in _BY_FOLDED


@cache
def symbol(text: str) -> Symbol:
    for spellings, remedy in _AMBIGUOUS.items():
        if text.casefold() in spellings:
            raise Mistake(f"the unit {quoted(text)} has more than one meaning", remedy)
    name = text if text in COMMON else _BY_FOLDED.get(text.casefold(), text)
    name = _CANONICAL.get(name, name)
    if name in _OWN:
        return _OWN[name]
    # pint reads nearly any letter or two as some constant, and mPa is likelier a slip than meant.
    if name not in COMMON and (len(name) < 3 or name.casefold() in ("mpa", "mwh")):
        raise _unknown(text)
    exponents, size, zero = cached("units", f"{_edition()} {name}", lambda: _look_up(name))
    return Symbol(tuple(exponents), size, zero)


def _unknown(text: str) -> Mistake:
    match = closest(text, sorted(COMMON))
    remedy = f"Did you mean {quoted(match)}?" if match else "Write units such as kmol/h, K or bar."
    return Mistake(f"unknown unit {quoted(text)}", remedy)


@cache
def _edition() -> str:
    from importlib.metadata import version

    return f"{version('pint')} {BASES} {_DEFINITIONS}"


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def _look_up(name: str) -> tuple[Powers, float, float]:
    from pint import PintError

    registry = _registry()
    try:
        unit = registry.Unit(registry.get_name(name))
        zero, one = (registry.Quantity(value, unit).to_base_units() for value in (0.0, 1.0))
    except (PintError, ValueError) as error:
        raise _unknown(name) from error
    exponents = {base.strip("[]"): float(power) for base, power in one.dimensionality.items()}
    if not exponents.keys() <= set(BASES) or (not exponents and name not in COMMON):
        raise _unknown(name)
    size = registry.get_base_units(unit, check_nonmult=False)[0]
    return powers(**exponents), float(size), float(zero.magnitude)
