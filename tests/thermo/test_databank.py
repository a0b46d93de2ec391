import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import thermo

from flowsynth.errors import InputError
from flowsynth.thermo.binaries import kij_matrix
from flowsynth.thermo.correlations import integral_basis
from flowsynth.thermo.databank import resolve_component
from flowsynth.thermo.models import build_package
from flowsynth.thermo.package import GAS_CONSTANT, ThermoSpec
from tests.thermo.support import HDA, flash, package

CHEMICALS = (*HDA, "water", "ethanol", "CO2", "ammonia", "n-decane", "ethylene glycol", "phenol")


def integrals(component, start, end):
    change = np.array(integral_basis(end) - integral_basis(start)).ravel()
    return [weights @ change for weights in component.heat_capacity.integrals()]


def heat_capacity(component, T):
    return integrals(component, T - 0.01, T + 0.01)[0] / 0.02


@pytest.mark.parametrize(
    ("text", "cas"),
    [
        ("CO", "630-08-0"),
        ("NO", "10102-43-9"),
        ("H2", "1333-74-0"),
        ("Hydrogen", "1333-74-0"),
        ("CH4", "74-82-8"),
        ("co2", "124-38-9"),
        ("H2O", "7732-18-5"),
        ("NH3", "7664-41-7"),
        ("CH3OH", "67-56-1"),
        ("C3H8", "74-98-6"),
        ("BENZENE", "71-43-2"),
        ("108-88-3", "108-88-3"),
        ("diphenyl", "92-52-4"),
        ("n_butane", "106-97-8"),
        ("ethylene_glycol", "107-21-1"),
    ],
)
def test_names_formulas_and_cas_numbers(text, cas):
    assert resolve_component("a", text).cas == cas


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("C4H10", "butane, isobutane"),
        ("C2H6O", "ethanol, dimethyl ether"),
        ("B", "does not name a chemical"),
        ("C3", "does not name a chemical"),
        ("tolulene", "Did you mean 'toluene'"),
        ({"Tc": -1.0}, "`Tc` of component 'a' must be positive"),
        ({"tc": 300.0}, "is not one of"),
        ({"antoine_a": 10.0}, "needs `antoine_b`"),
        ({"formula": "Qq2"}, "not a chemical formula"),
        ({"name": "water", "formula": "CH4"}, "water is H2O"),
        ({"liquid_density": 800.0}, "molar_mass"),
    ],
)
def test_bad_components_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        resolve_component("a", spec)


@pytest.mark.parametrize("name", CHEMICALS)
def test_heat_capacity_follows_the_library_and_stays_physical(name):
    component = resolve_component(name, name)
    data = thermo.HeatCapacityGas(CASRN=component.cas)
    low, high = data.T_limits[data.method]
    low, high = max(low, 250.0), min(high, 1500.0)
    heat, entropy = integrals(component, low, high)
    assert heat == pytest.approx(data.T_dependent_property_integral(low, high), rel=5e-4)
    assert entropy == pytest.approx(data.T_dependent_property_integral_over_T(low, high), rel=5e-4)
    classical = (3 * sum(component.atoms.values()) - 1) * GAS_CONSTANT
    for T in np.geomspace(20, 3000, 20):
        assert 2.3 * GAS_CONSTANT < heat_capacity(component, T) < classical


@pytest.mark.parametrize("name", ["methane", "benzene", "toluene"])
def test_heat_capacity_in_a_hot_reactor_follows_the_trc_data(name):
    component = resolve_component(name, name)
    expected = thermo.HeatCapacityGas(CASRN=component.cas).calculate(950.0, "TRCIG")
    assert heat_capacity(component, 950.0) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("name", CHEMICALS[1:])
def test_vapor_pressure_follows_the_library_and_always_rises(name):
    component = resolve_component(name, name)
    data = thermo.VaporPressure(CASRN=component.cas)
    low, high = data.T_limits[data.method]
    for T in np.linspace(max(low, 0.45 * high), 0.9 * high, 12):
        ours = component.vapor_pressure.log_pressure(float(T))
        assert ours == pytest.approx(math.log(data(T) / 1e5), abs=3e-3)
    curve = [component.vapor_pressure.log_pressure(float(T)) for T in np.geomspace(5, 3000, 60)]
    assert (np.diff(curve) > 0).all()


def test_an_override_replaces_only_that_constant():
    plain = resolve_component("a", "benzene")
    changed = resolve_component("a", {"name": "benzene", "Tc": 570.0})
    assert (changed.Tc, changed.Pc, changed.atoms) == (570.0, plain.Pc, {"C": 6, "H": 6})


def test_own_constants_are_used_exactly():
    constants = {"cp": 30.0, "cp_1": 0.1, "antoine_a": 9.3, "antoine_b": 2800.0, "antoine_c": -52.0}
    own = build_package([resolve_component("a", constants)], ThermoSpec("ideal"))
    dew = flash(own, [1.0], P=2.0, vapor_fraction=1.0)
    T = 2800 / (9.3 - math.log(2)) + 52
    assert pytest.approx(T, abs=1e-8) == dew.T
    assert dew.enthalpy == pytest.approx(30 * (T - 298.15) + 0.05 * (T**2 - 298.15**2))
    latent = GAS_CONSTANT * 2800 * (T / (T - 52)) ** 2
    assert dew.vapor_enthalpy - dew.liquid_enthalpy == pytest.approx(latent)


def test_critical_constants_and_a_formula_are_enough():
    hexane = resolve_component("a", {"formula": "C6H14", "Tc": 507.6, "Pc": 30.25, "Tb": 341.9})
    own = build_package([hexane], ThermoSpec("ideal"))
    assert pytest.approx(341.9, abs=1) == flash(own, [1.0], P=1.01325, vapor_fraction=0.0).T
    assert hexane.molar_mass / float(own.molar_volume("liquid", 1.0, 298.15, 1.0)) == pytest.approx(
        655, rel=0.03
    )
    assert len(own.notes) == 2


def test_missing_constants_are_named():
    with pytest.raises(InputError, match="component 'a' lacks.*Pc; omega"):
        build_package([resolve_component("a", {"cp": 30.0, "Tc": 400.0})], ThermoSpec("srk"))


def test_an_estimated_heat_capacity_is_noted():
    assert "heat capacity of DMSO is an estimate" in package(("DMSO",), "ideal").notes[0]
    assert not package(HDA).notes


def test_a_warm_cache_needs_neither_library():
    package(HDA)
    script = (
        "import sys; from tests.thermo.support import HDA, package; package(HDA);"
        "print(sorted({'chemicals', 'thermo'} & sys.modules.keys()))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    assert done.stdout.strip() == "[]"


def test_own_components_have_no_kij_and_leave_the_others_theirs():
    own = resolve_component(
        "oil", {"molar_mass": 200, "Tc": 700, "Pc": 15, "omega": 0.6, "cp": 300}
    )
    methane, benzene = (resolve_component(name, name) for name in ("methane", "benzene"))
    matrix = kij_matrix([methane, own, benzene], "databank")
    assert matrix[0, 2] == matrix[2, 0] == pytest.approx(0.0807)  # ChemSep's
    assert not matrix[1].any()
