"""The thermo library is the oracle, on its own copy of the data."""

import math

import casadi as ca
import numpy as np
import pytest
import thermo

from flowsynth.thermo.package import GAS_CONSTANT
from tests.thermo.support import (
    AIR,
    ALCOHOLS,
    ALKANES,
    BTX,
    HDA,
    METHANOL_LOOP,
    flash,
    library,
    package,
)

PR = "peng-robinson"
# The library measures entropy from 1 atm.
ENTROPY_SHIFT = GAS_CONSTANT * math.log(1.01325)


@pytest.mark.parametrize(
    ("names", "model", "z", "T", "P"),
    [
        (HDA, PR, [0.4, 0.45, 0.1, 0.045, 0.005], 310, 32),
        (HDA, PR, [0.4, 0.45, 0.1, 0.045, 0.005], 600, 32),
        (HDA, "srk", [0.005, 0.03, 0.6, 0.36, 0.005], 320, 3),
        (HDA, PR, [0.002, 0.02, 0.6, 0.368, 0.01], 300, 40),
        (ALKANES, PR, [0.5, 0.2, 0.1, 0.1, 0.1], 250, 30),
        (ALKANES, PR, [0.5, 0.2, 0.1, 0.1, 0.1], 340, 108),
        (ALKANES, "srk", [0.5, 0.2, 0.1, 0.1, 0.1], 360, 60),
        (ALKANES, "srk", [0.5, 0.2, 0.1, 0.1, 0.1], 400, 200),
        (METHANOL_LOOP, "srk", [0.6, 0.08, 0.05, 0.15, 0.1, 0.02], 313, 150),
        (METHANOL_LOOP, PR, [0.6, 0.08, 0.05, 0.15, 0.1, 0.02], 523, 150),
        (AIR, PR, [0.78, 0.21, 0.01], 99.5, 6),
        (("nitrogen", "n-hexane", "water"), PR, [0.5, 0.05, 0.45], 330, 2),
        (BTX, PR, [0.3, 0.4, 0.3], 385, 1),
    ],
)
def test_cubic_flashes(names, model, z, T, P):
    ours = flash(package(names, model), z, T=T, P=P)
    theirs = library(names, model).flash(T=T, P=P * 1e5, zs=z)
    assert ours.enthalpy == pytest.approx(theirs.H(), rel=2e-4, abs=3)
    assert ours.entropy + ENTROPY_SHIFT == pytest.approx(theirs.S(), abs=0.02)
    if theirs.phase_count == 1:
        assert ours.vapor_fraction in (0, 1)
        return
    liquid, vapor = sorted(theirs.phases, key=lambda phase: -phase.rho_mass())
    assert ours.x == pytest.approx(liquid.zs, rel=1e-4)
    assert ours.y == pytest.approx(vapor.zs, rel=1e-4)
    assert ours.liquid_enthalpy == pytest.approx(liquid.H(), abs=5)
    assert ours.vapor_enthalpy == pytest.approx(vapor.H(), abs=5)


@pytest.mark.parametrize("vapor_fraction", [0.0, 0.4, 1.0])
@pytest.mark.parametrize(
    ("names", "model", "z", "kelvin", "heat"),
    [
        (BTX, PR, [0.3, 0.4, 0.3], 1e-4, 5),
        (BTX, "srk", [0.3, 0.4, 0.3], 1e-4, 5),
        (BTX, "ideal", [0.3, 0.4, 0.3], 0.02, 60),
        (ALCOHOLS, "nrtl", [0.2, 0.3, 0.5], 0.02, 60),
        (ALCOHOLS, "nrtl", [0.05, 0.9, 0.05], 0.02, 60),
    ],
)
def test_boiling_points(names, model, z, kelvin, heat, vapor_fraction):
    ours = flash(package(names, model), z, P=1.5, vapor_fraction=vapor_fraction)
    theirs = library(names, model).flash(P=1.5e5, VF=vapor_fraction, zs=z)
    assert pytest.approx(theirs.T, abs=kelvin) == ours.T
    assert ours.y == pytest.approx(theirs.gas.zs, abs=5e-4)
    assert ours.enthalpy == pytest.approx(theirs.H(), abs=heat)
    assert ours.entropy + ENTROPY_SHIFT == pytest.approx(theirs.S(), abs=heat / 300)
    pressure = flash(package(names, model), z, T=theirs.T, vapor_fraction=vapor_fraction).P
    assert pressure == pytest.approx(1.5, rel=kelvin / 20)


def test_isentropic_compression():
    z = [0.8, 0.1, 0.05, 0.03, 0.02]
    inlet = flash(package(ALKANES), z, T=310, P=5)
    theirs = library(ALKANES).flash(P=30e5, S=library(ALKANES).flash(T=310, P=5e5, zs=z).S(), zs=z)
    outlet = flash(package(ALKANES), z, P=30, entropy=inlet.entropy)
    assert pytest.approx(theirs.T, abs=0.05) == outlet.T


@pytest.mark.parametrize("phase", ["liquid", "vapor"])
def test_properties_of_one_phase(phase):
    z, ours = [0.3, 0.4, 0.3], package(BTX)
    model = library(BTX).liquid if phase == "liquid" else library(BTX).gas
    theirs, state = model.to(T=385, P=1e5, zs=z), (phase, ca.DM(z), 385, 1)
    assert float(ours.enthalpy(*state)) == pytest.approx(theirs.H(), abs=3)
    assert float(ours.molar_volume(*state)) == pytest.approx(1000 * theirs.V())
    assert ours.log_fugacity_coefficients(*state).elements() == pytest.approx(theirs.lnphis())


def test_liquid_density_without_an_equation_of_state():
    volume = package(("water",), "ideal").molar_volume("liquid", 1.0, 330.0, 1.0)
    assert float(volume) == pytest.approx(
        1000 * thermo.VolumeLiquid(CASRN="7732-18-5").T_dependent_property(330), rel=3e-3
    )


def test_equilibrium_constant_of_the_water_gas_shift():
    """It is 1 at about 1100 K."""
    gibbs = package(METHANOL_LOOP).formation_gibbs_energies(1100.0).elements()
    change = np.dot(gibbs, [1, -1, 1, 0, 0, -1])
    assert math.exp(-change / (GAS_CONSTANT * 1100)) == pytest.approx(1, rel=0.05)
