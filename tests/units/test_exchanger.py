import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.thermo.support import HDA, Flash, package
from tests.units.rig import Rig, feed
from tests.units.specimens import specimen

CP = 2.5 * 8.31446  # argon's, which is constant


@cache
def argon(**fields):
    feeds = [feed([3600], T=400, P=1), feed([3600], T=330, P=1)]
    return Rig("heat_exchanger", ("argon",), feeds, "ideal", **fields)


def test_equal_end_differences_are_their_own_mean():
    rig = argon(hot_T=350, U=0.1)
    expected = {"duty": 50 * CP, "area": 50 * CP / 2, "approach": 20, "lmtd": 20}
    assert rig.run().results == pytest.approx(expected, rel=1e-4)
    rig.assert_jacobian({(1, 0): 3601})


@pytest.mark.parametrize("T", [325, 200])
def test_a_cross_is_a_broken_requirement_that_grows(T):
    run = argon(hot_T=350, U=0.1).run(hot_T=T)
    assert {"hot_end", "cold_end"} <= set(run.broken)
    assert run.results["approach"] < (T - 330) / 2


def test_heat_may_not_flow_backwards():
    assert argon(hot_T=350, U=0.1).run(hot_T=410).broken == ["hot_side_cools"]
    assert argon(cold_T=340).run(cold_T=320).broken == ["cold_side_warms"]


@given(units=st.floats(0.01, 8), ratio=st.floats(0.1, 0.95))
def test_a_given_area_follows_the_effectiveness_formula(units, ratio):
    run = argon(area=1, U=1).run({(1, 0): 3600 / ratio}, area=units * CP)
    decay = math.exp(-units * (1 - ratio))
    assert run.results["duty"] == pytest.approx(70 * CP * (1 - decay) / (1 - ratio * decay), 2e-4)


def test_effectiveness_and_approach_refer_to_the_weaker_stream():
    stronger = {(0, 0): 7200}
    assert pytest.approx(365, abs=0.01) == argon(effectiveness=0.5).run(stronger).outlets[1].T
    assert pytest.approx(390) == argon(approach=10).run(stronger).outlets[1].T
    assert argon(approach=10).run(approach=80).broken == ["approach_in_reach"]


@pytest.mark.parametrize("fields", [{"hot_T": 350}, {"duty": 100}, {"area": 5}, {"approach": 10}])
@pytest.mark.parametrize("empty", [0, 1])
def test_an_empty_side_leaves_the_other_alone(fields, empty):
    run = argon(**fields).run({(empty, 0): 0})
    assert pytest.approx(run.inlets[1 - empty].T) == run.outlets[1 - empty].T
    assert run.results["duty"] == 0
    assert not run.broken


def test_a_pinch_at_the_bubble_point_is_seen():
    feeds = [feed([1000, 0], T=500, P=1), feed([0, 72], T=300, P=1.01325)]
    rig = Rig("heat_exchanger", ("argon", "water"), feeds, "ideal", cold_T=380)
    run = rig.run()
    assert run.broken == ["inside"]
    boiling_and_superheat = 72 * (40650 + 7 * 34) / 1000 / CP
    assert run.results["approach"] == pytest.approx(500 - boiling_and_superheat - 373.12, abs=3)
    rig.assert_jacobian(skip=[(0, 1), (1, 0)])


def test_zones_come_close_to_the_whole_curves():
    run = specimen("exchanger by effectiveness").run()
    flash, shares = Flash(package(HDA), "P", "enthalpy"), np.linspace(0, 1, 201)

    def temperatures(colder, warmer):
        total = colder.flows.sum()
        heats = (colder.H + shares * (warmer.H - colder.H)) * 3600 / total
        return np.array([flash(colder.flows / total, colder.P, h).T for h in heats])

    gaps = temperatures(run.outlets[0], run.inlets[0]) - temperatures(run.inlets[1], run.outlets[1])
    assert run.results["approach"] == pytest.approx(gaps.min(), abs=1)
    assert run.results["lmtd"] == pytest.approx(1 / np.trapezoid(1 / gaps, shares), rel=0.03)


def test_no_area_crosses_the_temperatures():
    run = specimen("exchanger by area").run(area=1e7)
    assert not run.broken
    assert run.results["approach"] == pytest.approx(0, abs=1e-3)


def test_a_supercritical_fluid_needs_no_bubble_point():
    feeds = [feed([10], T=400, P=100), feed([10], T=280, P=100)]
    run = Rig("heat_exchanger", ("carbon dioxide",), feeds, hot_T=320).run()
    assert pytest.approx(320) == run.outlets[0].T
    assert not run.broken
