"""Single unit symbols such as `psig` or `lbmol`: which are read, and their sizes in SI units."""

import re
from dataclasses import dataclass
from functools import cache

from flowsynth.expressions.dimensions import (
    BASES,
    DIMENSIONLESS,
    ENERGY,
    LENGTH,
    MASS,
    MASS_FRACTION,
    POWER,
    PRESSURE,
    SUBSTANCE,
    TEMPERATURE,
    TIME,
    Powers,
    powers,
)
from flowsynth.expressions.mistakes import Mistake, quoted
from flowsynth.expressions.pint_units import PintUnit, look_up
from flowsynth.spelling import closest


@dataclass(frozen=True)
class Symbol:
    """A reading r is r * size + zero in SI units."""

    powers: Powers
    size: float
    zero: float = 0.0


# The standard units, what is not physics, and enough others that most cases never load pint.
_OWN = {
    "kg": Symbol(MASS, 1.0),
    "m": Symbol(LENGTH, 1.0),
    "s": Symbol(TIME, 1.0),
    "h": Symbol(TIME, 3600.0),
    "K": Symbol(TEMPERATURE, 1.0),
    "kmol": Symbol(SUBSTANCE, 1e3),
    "bar": Symbol(PRESSURE, 1e5),
    "kJ": Symbol(ENERGY, 1e3),
    "kWh": Symbol(ENERGY, 3.6e6),
    "kW": Symbol(POWER, 1e3),
    "degC": Symbol(TEMPERATURE, 1.0, 273.15),
    "degF": Symbol(TEMPERATURE, 5 / 9, 233.15 + 200 / 9),
    "Pa": Symbol(PRESSURE, 1.0),
    "kPa": Symbol(PRESSURE, 1e3),
    "MPa": Symbol(PRESSURE, 1e6),
    "atm": Symbol(PRESSURE, 101325.0),
    "psi": Symbol(PRESSURE, 6894.7572931683635),
    "mol": Symbol(SUBSTANCE, 1.0),
    "lbmol": Symbol(SUBSTANCE, 453.59237),
    "tonne": Symbol(MASS, 1e3),
    "J": Symbol(ENERGY, 1.0),
    "GJ": Symbol(ENERGY, 1e9),
    "W": Symbol(POWER, 1.0),
    "MW": Symbol(POWER, 1e6),
    "ft": Symbol(LENGTH, 12 * 0.0254),
    "min": Symbol(TIME, 60.0),
    "yr": Symbol(powers(year=1), 1.0),
    "%": Symbol(DIMENSIONLESS, 0.01),
    "ppm": Symbol(DIMENSIONLESS, 1e-6),
    "ppb": Symbol(DIMENSIONLESS, 1e-9),
    "wt%": Symbol(MASS_FRACTION, 0.01),
    "ppmw": Symbol(MASS_FRACTION, 1e-6),
    **{
        prefix + currency: Symbol(DIMENSIONLESS, size)
        for currency in ("$", "€", "£", "USD", "EUR", "GBP")
        for prefix, size in (("", 1.0), ("k", 1e3), ("M", 1e6), ("MM", 1e6))
    },
}
_SPELLINGS = {
    "kmol": "kgmol kgmole kgmoles kmole kmols kg-mol kg-mole kg_mol",
    "lbmol": "lbmole lbmoles lbmols lb-mol lb-mole lb_mol",
    "mol": "gmol gmole g-mol",
    "h": "hr hrs hour hours",
    "yr": "yrs year years y a annum",
    "psi": "psia psid",
    "bar": "bara bars",
    "mbar": "mbara",
    "kPa": "kPaa",
    "MPa": "MPaa",
    "degC": "°C ℃ C Celsius",
    "degF": "°F ℉ F Fahrenheit",
    "degR": "°R R Rankine",
    "K": "°K degK Kelvin",
    "kW": "kWe kWth",
    "MW": "MWe MWth",
    "kWh": "kWhr",
    "lb": "lbm lbs",
    "gal": "gals",
    "tonne": "t tonnes",
    "oil_barrel": "bbl bbls barrel barrels",  # pint's barrel has 31.5 gallons, not 42
    "%": "mol% mole% percent pct",
    "ppm": "ppmv",
    "wt%": "mass%",
    "Nm3": "Nm³",
}
_CANONICAL = {other: name for name, others in _SPELLINGS.items() for other in others.split()}
_FROM_PINT = (
    "torr mmHg barg mbarg psig kPag MPag MJ TJ cal kcal Gcal Btu kBtu MMBtu therm "
    "Wh MWh GWh GW hp g L mL cm mm km inch d day delta_degC delta_degF "
    "scf scfm scfh scfd MMscf MMscfd gpm cfm bpd GPU Barrer"
)
# These are units even where a name could stand, as in `8 / GJ`.
_COMMON = frozenset((*_OWN, *_SPELLINGS, *_CANONICAL, *_FROM_PINT.split()))
# The case of a lone letter, or of a leading m, is meaning: mW is not MW.
_BY_FOLDED = {
    name.casefold(): name
    for name in sorted(_COMMON)
    if len(name) > 1
    and (name[0] not in "mM" or name.casefold()[:3] in ("mol", "min", "mmb", "mms"))
}
# pint reads nearly any letter or two as something, and some of them wrongly: its kt is a knot.
_SHORT = "l ml kL kl dm um µm μm in mg oz N kN PJ"
_RARE = {name: name for name in _SHORT.split()} | {
    "kt": "kilotonne",
    "kbbl": "kilooil_barrel",
    "Dth": "decatherm",
    "dth": "decatherm",
}
_AMBIGUOUS = {
    r"(k|m|kilo|mega)?tons?|mt|[km]?tp[hday]": "Write tonne (1000 kg), short_ton or long_ton.",
    r"m(btu|scf[mhd]?|lb|lbmol|gal|bbl)s?": (
        "Write k for a thousand or MM for a million, as in kBtu and MMBtu."
    ),
    r"sm[3³]|sft|scm|sccm|slp?m": "Write Nm3 (0 degC, 1 atm), scf (60 degF, 1 atm) or kmol.",
    r"deg|°|degrees?": "Write degC, degF or K.",
    r"months?": "Write h, day or yr.",
    r"vol%": "For a gas write mol%; for a liquid, convert it to mol% or wt%.",
}
# pint puts any prefix before any unit, so that ppt is a picopint. And mPa is likelier a slip.
_SMALL, _LARGE = "nano micro milli centi deci", "deca hecto mega giga tera peta"
_PREFIXES = {
    **dict.fromkeys(("meter", "second", "bar", "torr", "meter_Hg", "meter_H2O"), _SMALL),
    **dict.fromkeys(("molar", "poise", "stokes"), _SMALL),
    **dict.fromkeys(("joule", "watt", "watt_hour", "calorie", "pascal", "newton"), _LARGE),
    **dict.fromkeys(("metric_ton", "tonne_of_oil_equivalent"), _LARGE),
    **dict.fromkeys(("gram", "liter", "mole"), f"{_SMALL} {_LARGE}"),
}
# pint counts a turn as 2 pi, and picks one of several barrels and tons.
_MISREAD = ("revolutions_per_minute", "revolutions_per_second", "barrel", "ton")


def is_common(text: str) -> bool:
    return text in _COMMON or text.casefold() in _BY_FOLDED


@cache
def symbol(text: str) -> Symbol:
    for spellings, remedy in _AMBIGUOUS.items():
        if re.fullmatch(spellings, text.casefold()):
            raise Mistake(f"the unit {quoted(text)} has more than one meaning", remedy)
    name = text if text in _COMMON else _BY_FOLDED.get(text.casefold(), text)
    name = _CANONICAL.get(name, name)
    if name in _OWN:
        return _OWN[name]
    is_listed = name in _COMMON or name in _RARE
    found = look_up(_RARE.get(name, name)) if is_listed or len(name) > 2 else None
    if found is None or not (is_listed or _is_plausible(name, found)):
        match = closest(text, sorted({*_COMMON, *_RARE}))
        remedy = f"Did you mean {quoted(match)}?" if match else "Write units such as kmol/h or bar."
        raise Mistake(f"unknown unit {quoted(text)}", remedy)
    return Symbol(powers(**found.exponents), found.size, found.zero)


def _is_plausible(text: str, found: PintUnit) -> bool:
    if not found.exponents or not found.exponents.keys() <= set(BASES):
        return False
    if found.name in _MISREAD and "_" not in text:  # short_ton says which is meant
        return False
    is_spelt_out = text.startswith(found.prefix)
    return is_spelt_out or found.prefix in ("kilo", *_PREFIXES.get(found.name, "").split())
