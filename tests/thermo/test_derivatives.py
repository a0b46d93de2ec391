import casadi as ca
import numpy as np
import pytest

from flowsynth.thermo.databank import resolve_component
from flowsynth.thermo.models import build_package
from flowsynth.thermo.package import GAS_CONSTANT, ThermoSpec
from tests.thermo.support import ALCOHOLS, BTX, HDA, Flash, flash, package

PR = "peng-robinson"
EFFLUENT = [0.4, 0.45, 0.1, 0.045, 0.005]
PAIRS = [
    ("T", "P"),
    ("P", "enthalpy"),
    ("P", "entropy"),
    ("P", "vapor_fraction"),
    ("T", "vapor_fraction"),
    ("T", "enthalpy"),
]


def assert_matches_differences(ours, pair, point, skipped=()):
    """One-sided differences of second order, so that a mole fraction may be zero."""
    place, point = Flash(ours, *pair), np.array(point, dtype=float)
    values = place.vector(point)
    jacobian = place.program.jacobian()
    rows = np.delete(np.arange(len(values)), [place.names.index(name) for name in skipped])
    for column, size in enumerate(np.maximum(np.abs(point), 0.1)):
        step = 1e-6 * size * np.eye(len(point))[column]
        change = (4 * place.vector(point + step) - place.vector(point + 2 * step) - 3 * values) / 2
        error = np.abs(jacobian[:, column] * step[column] - change)
        assert (error <= 1e-4 * np.abs(change) + 3e-11 * np.abs(values) + 1e-11)[rows].all()


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize(
    ("names", "model", "z", "T", "P"),
    [
        (HDA, PR, EFFLUENT, 360, 30),
        (HDA, "ideal", EFFLUENT, 360, 30),
        (BTX, "srk", [0.6, 0.8, 0.6], 385, 1),
        (ALCOHOLS, "nrtl", [0.1, 0.2, 0.7], 357, 1),
    ],
)
def test_two_phases(names, model, z, T, P, pair):
    state = flash(package(names, model), z, T=T, P=P)
    assert 0 < state.vapor_fraction < 1
    assert_matches_differences(
        package(names, model), pair, [*z, *(getattr(state, n) for n in pair)]
    )


@pytest.mark.parametrize("pair", PAIRS[:3])
@pytest.mark.parametrize(("z", "T"), [(EFFLUENT, 950), ([0.001, 0.01, 0.6, 0.379, 0.01], 310)])
def test_one_phase(z, T, pair):
    state = flash(package(HDA), z, T=T, P=30)
    assert_matches_differences(package(HDA), pair, [*z, *(getattr(state, name) for name in pair)])


@pytest.mark.parametrize("pair", [("P", "enthalpy"), ("P", "vapor_fraction")])
@pytest.mark.parametrize("z", [[0.5, 0, 0.5], [0, 1, 0]])
def test_absent_components(z, pair):
    """The entropy of mixing has no finite slope at zero."""
    state = flash(package(BTX), z, P=1, vapor_fraction=0.3)
    point = [*z, *(getattr(state, name) for name in pair)]
    assert_matches_differences(package(BTX), pair, point, skipped=["entropy"])


def test_the_entropy_of_an_absent_component_cancels_across_a_compressor():
    inlet, outlet = Flash(package(HDA), "T", "P"), Flash(package(HDA), "P", "entropy")

    def discharge(z):
        return outlet(z, 40, inlet(z, 400, 1).entropy).T

    z, step = np.array([0.5, 0.5, 0, 0, 0]), 1e-7 * np.eye(5)[2]
    expected = (discharge(z + step) - discharge(z)) / 1e-7
    discharge(z)
    slopes = outlet.program.jacobian()[0]
    chained = slopes[2] + slopes[-1] * inlet.program.jacobian()[inlet.names.index("entropy"), 2]
    assert chained == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", [PR, "ideal", "nrtl"])
def test_enthalpy_and_fugacities_come_from_one_gibbs_energy(model):
    """The Gibbs-Helmholtz equation. With Antoine's constants, it holds for latent heats too."""
    antoine = {"antoine_a": 12, "antoine_b": 3800, "antoine_c": -45}
    components = [resolve_component(name, {"name": name, **antoine}) for name in ALCOHOLS]
    ours, z, T = (
        build_package(components, ThermoSpec(model)),
        ca.DM([0.2, 0.3, 0.5]),
        ca.SX.sym("T"),
    )
    phases = ("vapor", "liquid")
    gibbs = [ca.dot(z, ours.log_fugacity_coefficients(phase, z, T, 1.0)) for phase in phases]
    latent = ours.enthalpy("vapor", z, T, 1.0) - ours.enthalpy("liquid", z, T, 1.0)
    implied = GAS_CONSTANT * T**2 * ca.jacobian(gibbs[1] - gibbs[0], T)
    assert float(ca.Function("ratio", [T], [latent / implied])(360.0)) == pytest.approx(1, rel=1e-9)
