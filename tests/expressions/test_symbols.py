"""Unit symbols against their definitions, above all where pint would read them otherwise."""

import pytest

from flowsynth.expressions import pint_units, symbols
from flowsynth.expressions.dimensions import powers
from flowsynth.expressions.measures import measure
from flowsynth.expressions.mistakes import Mistake

POUND, FOOT, GALLON, BTU = 0.45359237, 0.3048, 231 * 0.0254**3, 1055.056
SCF = 101325 * FOOT**3 / (8.314462618 * (60 + 459.67) / 1.8)  # mol


@pytest.mark.parametrize(
    ("spellings", "si_unit", "size"),
    [
        ("bbl bbls barrel barrels", "m3", 42 * GALLON),
        ("kbbl", "m3", 42e3 * GALLON),
        ("bpd bbl/d", "m3/s", 42 * GALLON / 86400),
        ("gal Gal Gals gallons", "m3", GALLON),
        ("gpm", "m3/s", GALLON / 60),
        ("cfm", "m3/s", FOOT**3 / 60),
        ("scfm", "mol/s", SCF / 60),
        ("MMscfd MMSCFD", "mol/s", 1e6 * SCF / 86400),
        ("Nm3 nm3 Nm^3 Nm³", "mol", 101325 / (8.314462618 * 273.15)),
        ("l L litres dm3", "m3", 1e-3),
        ("in inch", "m", 0.0254),
        ("um µm μm", "m", 1e-6),
        ("t tonne metric_ton", "kg", 1e3),
        ("short_ton", "kg", 2000 * POUND),
        ("kt ktonne", "kg", 1e6),
        ("klb", "kg", 1e3 * POUND),
        ("MMlb", "kg", 1e6 * POUND),
        ("MMBtu mmbtu Dth dth", "J", 1e6 * BTU),
        ("Gcal MMkcal", "J", 4.184e9),
        ("mmH2O", "Pa", 9.80665),
        ("kN/m2 kilopascal", "Pa", 1e3),
        ("kgf/cm2", "Pa", 98066.5),
        ("hPa mbar", "Pa", 100),
        ("yrs years a", "yr", 1),
        ("k$ K$ kUSD", "", 1e3),
        ("ppm ppmv", "", 1e-6),
        ("ppmw mg/kg g/t", "kg/kg", 1e-6),
    ],
)
def test_a_symbol_has_the_size_that_engineers_mean(spellings, si_unit, size):
    for text in spellings.split():
        assert measure(text).powers == measure(si_unit).powers, text
        assert measure(text).size == pytest.approx(size, rel=1e-6), text


@pytest.mark.parametrize(
    ("text", "zero"),
    [
        *((text, 1.01325) for text in ("barg", "mbarg", "psig", "kPag", "MPag", "bar (gauge)")),
        *((text, 0) for text in ("bar abs", "psi(a)", "delta_degF", "degR", "degC/min")),
        ("degrees C", 273.15),
        ("deg. F", 459.67 / 1.8),
    ],
)
def test_the_zero_of_a_scale(text, zero):
    assert measure(text).zero == pytest.approx(zero)


@pytest.mark.parametrize(
    "text", ["Mscf", "mscf", "Mlb", "Mgal", "Mbbl", "MBtus", "kton", "Mtons", "tph", "slpm", "sft3"]
)
def test_a_symbol_with_two_meanings_is_refused(text):
    with pytest.raises(Mistake, match="more than one meaning"):
        measure(text)


@pytest.mark.parametrize(
    "text", ["ppt", "pins", "Mbar", "mcal", "mW", "mPa", "m$", "dBm", "dBW", "rpm", "kdegC", "Gbbl"]
)
def test_an_accident_of_prefixes_or_a_logarithm_is_refused(text):
    with pytest.raises(Mistake, match="unknown unit"):
        measure(text)


def test_every_listed_spelling_is_read():
    for text in (*symbols._COMMON, *symbols._RARE):
        assert measure(text).size > 0


def test_the_units_that_need_no_pint_agree_with_it():
    physical = {text: own for text, own in symbols._OWN.items() if any(own.powers[:5])}
    assert "psi" in physical
    for text, own in physical.items():
        found = pint_units.look_up(text)
        assert own.powers == powers(**found.exponents), text
        assert (own.size, own.zero) == pytest.approx((found.size, found.zero), rel=1e-14), text
