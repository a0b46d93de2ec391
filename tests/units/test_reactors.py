import math
from dataclasses import replace
from functools import cache

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import flowsynth
from flowsynth.units.spec import RateTerm, Reaction
from tests.thermo.support import HDA, METHANOL_LOOP, package
from tests.units.rig import Rig, feed, objections
from tests.units.specimens import BOTH, DEALKYLATION, REACTOR_FEED, SHIFT, SYNTHESIS, specimen

XYLENES = ("o-xylene", "m-xylene", "p-xylene", "nitrogen")
A, B, C, _ = XYLENES
# At 1 bar, so that partial pressures are mole fractions
HALF_DILUTED = feed([0.5, 0, 0, 0.5], T=600, P=1)
decades = st.floats(-3, 4).map(lambda exponent: 10**exponent)


def step(source, target, k, order=1, back=None):
    reverse = back and RateTerm(back, 0, {target: 1})
    return Reaction(
        "r", {source: -1, target: 1}, RateTerm(k, 0, {source: order}), reverse, "pressure"
    )


def isothermal(kind, *reactions):
    return Rig(
        kind, XYLENES, [HALF_DILUTED], "ideal", reactions=reactions, volume=1, mode="isothermal"
    )


@cache
def single(kind, order):
    return isothermal(kind, step(A, B, 1, order))


@pytest.mark.parametrize("order", [0, 0.5, 1, 1.5, 2])
@given(volume=decades)
def test_plug_flow_of_any_order(order, volume):
    if order == 1:
        left = 0.5 * math.exp(-volume)
    else:
        left = max(0.5 ** (1 - order) - (1 - order) * volume, 0) ** (1 / (1 - order))
    flows = single("pfr", order).run(volume=volume).outlets[0].flows
    assert flows == pytest.approx([left, 0.5 - left, 0, 0.5], rel=1e-6, abs=5e-8)
    assert flows.sum() == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("order", [0.5, 1, 2])
@given(volume=decades)
def test_stirred_tank_of_any_order(order, volume):
    left = brentq(lambda a: 0.5 - a - volume * a**order, 0, 0.5, xtol=1e-15)
    flows = single("cstr", order).run(volume=volume).outlets[0].flows
    assert flows[0] == pytest.approx(left, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("k", [1e-3, 3, 1e3, 1e8])
def test_reactions_in_series_however_stiff(k):
    rig = isothermal("pfr", step(A, B, 1), step(B, C, k))
    middle = 0.5 / (k - 1) * (math.exp(-1) - math.exp(-k))
    assert rig.run().outlets[0].flows[1] == pytest.approx(middle, rel=1e-6)
    rig.assert_jacobian(tolerance=1e-4, step=1e-4, skip=[(0, 1)])


@pytest.mark.parametrize("kind", ["pfr", "cstr"])
@pytest.mark.parametrize("flow", [1, 1e-12])
def test_a_fast_cycle_of_reactions_settles(kind, flow):
    rig = isothermal(kind, step(A, B, 1e9), step(B, C, 2e9), step(C, A, 4e9))
    flows = rig.run(rig.scaled(flow)).outlets[0].flows / flow
    assert flows[:3] == pytest.approx(np.array([4, 2, 1]) / 14, rel=1e-7)


def test_a_reversible_reaction_relaxes_exponentially():
    flows = isothermal("pfr", step(A, B, 2, back=1)).run().outlets[0].flows
    assert flows[1] == pytest.approx((1 - math.exp(-3)) / 3, rel=1e-8)


def test_autocatalysis_ignites_from_a_seed():
    rate = RateTerm(40, 0, {A: 1, B: 1})
    rig = isothermal("pfr", Reaction("r", {A: -1, B: 1}, rate, basis="pressure"))
    total = 0.5 + 1e-8
    made = total / (1 + 0.5 / 1e-8 * math.exp(-40 * total / (1 + 1e-8) ** 2))
    assert rig.run({(0, 1): 1e-8}).outlets[0].flows[1] == pytest.approx(made, rel=1e-5)


@pytest.mark.parametrize(
    ("fields", "left"),
    [
        ({"phase": "liquid"}, 0.5),
        ({}, 0.5),
        ({"T": 600}, 1 / (1 + 106.17 / 872 / (0.083145 * 600))),  # the feed boils
    ],
)
def test_concentrations_are_those_of_the_phase_that_reacts(fields, left):
    reaction = replace(step(A, B, 1), basis="concentration")
    rig = Rig(
        "cstr",
        XYLENES[:2],
        [feed([1, 0], T=293.15, P=1)],
        "ideal",
        reactions=(reaction,),
        volume=106.17 / 872,  # an hour's feed: the two xylenes weigh 880 and 864 kg/m3
        mode="isothermal",
        **fields,
    )
    assert 1 - rig.run().outlets[0].flows[0] == pytest.approx(1 - left, rel=3e-3)


@pytest.mark.parametrize(
    ("fields", "volume", "T", "slack"),
    [({}, 133.6, 940.3, 10), ({"mode": "isothermal", "T": 922}, 125.5, 922, 1)],
)
def test_hydrodealkylation_reaches_three_quarters(fields, volume, T, slack):
    """Volumes from an independent integration with ideal gases. The adiabatic one rests on heat
    capacities, in which sources differ by up to 3% at these temperatures."""
    run = Rig("pfr", HDA, [REACTOR_FEED], "ideal", reactions=BOTH, volume=volume, **fields).run()
    assert run.outlets[0].flows[3] / REACTOR_FEED[3] == pytest.approx(0.25, abs=1e-3 * slack)
    assert abs(run.outlets[0].T - T) < 0.2 * slack


@pytest.mark.parametrize("volume", [130, 300])
def test_an_adiabatic_tube_agrees_with_scipy(volume):
    rig = specimen("pfr")
    n, T, P = ca.SX.sym("n", 5), ca.SX.sym("T"), ca.SX.sym("P")
    heats = [each.formation_enthalpy for each in rig.model.components]
    total = ca.sum1(n) * rig.package.enthalpy("vapor", n, T, P) + ca.dot(ca.DM(heats), n)
    enthalpy = ca.Function("H", [n, T, P], [total])
    start = np.array([REACTOR_FEED[i] for i in range(5)])
    conserved = float(enthalpy(start, 894.3, 34.474))

    def slope(position, flows):
        P = 34.474 - 2 * position / volume
        T = brentq(lambda T: float(enthalpy(flows, T, P)) - conserved, 850, 1000)
        h, _, b, t, d = flows / flows.sum() * P * 1e5
        first = 1.71879 * math.exp(-25616 / T) * t * h**0.5
        second = (
            3.52222e-9 * math.exp(-15362 / T) * b**2 - 4.56249e-10 * math.exp(-12237 / T) * d * h
        )
        return 3600 * (first * np.array([-1, 1, 1, -1, 0]) + second * np.array([1, 0, -2, 0, 1]))

    expected = solve_ivp(slope, (0, volume), start, "DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
    assert rig.run(volume=volume).outlets[0].flows == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["pfr", "cstr", "pfr at T"])
@given(
    flows=st.lists(st.sampled_from([0, 1e-6, 1, 100, 1000]), min_size=5, max_size=5),
    T=st.floats(700, 1100),
)
def test_kinetic_reactors_balance_for_any_feed(name, flows, T):
    rig = specimen(name)
    run = rig.run({(0, "T"): T} | {(0, i): flow for i, flow in enumerate(flows)})
    if any(flows):
        rig.assert_balances(run)


def test_kinetic_reactors_need_rate_laws_and_one_mode():
    found = objections("pfr", METHANOL_LOOP, reactions=(SHIFT,), volume=1, T=500)
    assert [each.field for each in found] == ["reactions", "T"]


def test_conversions_run_in_series_and_leave_inerts():
    reactions = {"a": Reaction("a", {"A": -2, "B": 1}), "b": Reaction("b", {"B": -1, "C": 3})}
    fields = {"reactions_by_key": reactions, "conversions": {"a": 0.8, "b": 0.5}}
    run = Rig("conversion_reactor", "ABCN", [feed([10, 2, 0, 7])], None, **fields).run()
    assert run.outlets[0].flows == pytest.approx([2, 3, 9, 7])


def test_a_missing_co_reactant_breaks_a_requirement():
    assert specimen("conversion_reactor").run({(0, 0): 10}).broken == ["enough_hydrogen"]


def test_the_heat_of_reaction_is_that_of_the_tables():
    inlet = feed([3600, 0, 0, 3600, 0], T=298.15, P=0.001)
    fields = {"reaction": DEALKYLATION, "conversion": 1, "T": 298.15}
    run = Rig("conversion_reactor", HDA, [inlet], "ideal", **fields).run()
    assert run.results["duty"] == pytest.approx(82_900 - 74_600 - 50_400, rel=0.015)


def test_a_yield_reactor_follows_expressions_of_its_inlet():
    flows = {"B": "log(1 + a.flow[A])", "C": 2}
    reactor = {"type": "yield_reactor", "in": "a", "out": "b", "flows": flows, "inerts": ["N"]}
    for fed, expected in (([3, 1], [0, math.log(4), 2, 1]), ([0, 0], [0, 0, 0, 0])):
        case = {
            "components": list("ABCN"),
            "feeds": {"a": {"flows": dict(zip("AN", fed, strict=True))}},
            "products": ["b"],
            "units": {"reactor": reactor},
        }
        streams = flowsynth.simulate(flowsynth.load(case)).to_dict()["streams"]
        assert [streams["b"]["flows"].get(name, 0) for name in "ABCN"] == pytest.approx(expected)


@cache
def at_equilibrium(*fields):
    inlet = feed([1, 1, 1, 1, 1, 1], T=700, P=1)
    reactions = (SYNTHESIS, SHIFT, Reaction("r", {"CO": -1, "H2": -3, "CH4": 1, "water": 1}))
    return Rig("equilibrium_reactor", METHANOL_LOOP, [inlet], reactions=reactions, **dict(fields))


@pytest.mark.parametrize("T", [600, 800, 1000])
def test_the_shift_reaches_its_published_constant(T):
    hydrogen, monoxide, dioxide, _, _, water = at_equilibrium(("T", 700)).run(T=T).outlets[0].flows
    moe = math.exp(4577.8 / T - 4.33)
    assert hydrogen * dioxide / (monoxide * water) == pytest.approx(moe, rel=0.12)


@pytest.mark.parametrize("fields", [(), (("T", 700),)])
@given(
    flows=st.lists(st.sampled_from([0, 0, 1e-9, 1, 2, 3]), min_size=6, max_size=6),
    T=st.floats(560, 1500),
    P=st.floats(0.1, 50),
)
def test_equilibrium_is_found_from_any_feed(fields, flows, T, P):
    rig = at_equilibrium(*fields)
    run = rig.run(
        {(0, i): flow for i, flow in enumerate(flows)} | {(0, "T"): T, "T": T, (0, "P"): P}
    )
    (outlet,) = run.outlets
    assert np.isfinite(rig.program.jacobian()).all()
    if any(flows):
        rig.assert_balances(run)
    if outlet.flows.min() > 1e-18 and outlet.vapor_fraction == 1:
        x, thermo = outlet.flows / outlet.flows.sum(), package(METHANOL_LOOP)
        potentials = thermo.formation_gibbs_energies(outlet.T) / (8.314462618 * outlet.T)
        potentials += np.log(x * P) + thermo.log_fugacity_coefficients(
            "vapor", ca.DM(x), outlet.T, P
        )
        for coefficients in ([-2, -1, 0, 0, 1, 0], [1, -1, 1, 0, 0, -1], [-3, -1, 0, 1, 0, 1]):
            assert float(ca.dot(potentials, ca.DM(coefficients))) == pytest.approx(0, abs=1e-6)


def test_stoichiometric_combustion_goes_to_the_end():
    names = ("hydrogen", "oxygen", "water")
    burning = Reaction("r", {"hydrogen": -2, "oxygen": -1, "water": 2})
    rig = Rig(
        "equilibrium_reactor", names, [feed([2, 1, 0], T=400, P=1)], reactions=(burning,), T=400
    )
    assert rig.run().outlets[0].flows == pytest.approx([0, 0, 2], abs=1e-12)


def test_the_approach_scales_the_extent():
    rig = specimen("equilibrium_reactor at T")
    full, half = (rig.run(approach=share).outlets[0].flows[4] for share in (1, 0.5))
    assert half == pytest.approx(full / 2)


def test_a_liquid_feed_reaches_the_liquids_equilibrium():
    def converted(**fields):
        reactions = (Reaction("r", {A: -1, B: 1}),)
        cold = [feed([1, 0], T=300, P=1)]
        rig = Rig("equilibrium_reactor", (A, B), cold, "ideal", reactions=reactions, **fields)
        flows = rig.run().outlets[0].flows
        return flows[1] / flows[0]

    # Raoult's law, with the thermo library's vapour pressures in Pa
    assert converted(T=300) / converted(T=300, phase="vapor") == pytest.approx(998 / 1243, rel=0.01)
    assert converted() == pytest.approx(converted(phase="liquid"))
