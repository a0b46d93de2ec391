"""The shortcut column, the absorber and the membrane."""

import math
from functools import cache

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import flowsynth
from flowsynth.errors import EvaluationError
from flowsynth.numerics.tape import Tape
from flowsynth.units.shortcut.underwood import minimum_reflux
from tests.thermo.support import ALCOHOLS, BTX, HDA
from tests.units.rig import Rig, feed, objections
from tests.units.specimens import GAS, PERMEANCES, constant_volatility, specimen


def ideal_column(alphas, flows, keys="AB", recoveries=(0.95, 0.95), vapor_fraction=0, **fields):
    inlet = feed(flows, P=1, vapor_fraction=vapor_fraction)
    fields |= {"light_key_recovery": recoveries[0], "heavy_key_recovery": recoveries[1]}
    thermo = constant_volatility(*alphas)
    return Rig(
        "shortcut_column", (), [inlet], thermo, light_key=keys[0], heavy_key=keys[1], **fields
    )


def test_a_binary_follows_the_textbook():
    rig = ideal_column((2.5, 1), [50, 50], reflux_factor=1.5, tray_efficiency=0.5)
    results = rig.run().results
    least = math.log(19 * 19) / math.log(2.5)
    assert results["min_stages"] == pytest.approx(least)
    assert results["min_reflux"] == pytest.approx((0.95 / 0.5 - 2.5 * 0.05 / 0.5) / 1.5)
    assert results["reflux"] == pytest.approx(1.65)
    eduljee = 0.75 * (1 - (0.55 / 2.65) ** 0.5668)
    assert results["stages"] == pytest.approx((least + eduljee) / (1 - eduljee), rel=0.03)
    assert results["trays"] == pytest.approx(2 * results["stages"])
    assert results["condenser_duty"] == pytest.approx(2.65 * 50 * 32_500 / 3600, rel=0.02)


def test_a_vapour_feed_needs_more_reflux():
    results = ideal_column((2.5, 1), [50, 50], vapor_fraction=1).run().results
    assert results["min_reflux"] == pytest.approx((2.5 * 0.95 / 0.5 - 0.05 / 0.5) / 1.5 - 1)


def test_other_components_follow_fenske():
    top, bottom = ideal_column((4, 2, 1, 0.5), [25] * 4, keys="BC").run().outlets
    assert top.flows / bottom.flows == pytest.approx([19**3, 19, 1 / 19, 19**-3])


def test_a_sloppy_split_has_no_negative_reflux():
    run = ideal_column((10, 1), [50, 50], recoveries=(0.8, 0.8)).run()
    assert 0 <= run.results["min_reflux"] < run.results["reflux"] < 0.1
    assert run.results["min_stages"] < run.results["stages"] < 3 * run.results["min_stages"] + 2
    (warning,) = run.warnings
    assert "Underwood" in warning
    assert run.cautions[warning] == pytest.approx((0.8 / 0.5 - 10 * 0.2 / 0.5) / 9)


def test_a_split_looser_than_one_stage_saves_nothing():
    run = ideal_column((100, 1), [50, 50], recoveries=(0.6, 0.6)).run()
    assert run.results["min_stages"] < 0.2
    assert run.results["stages"] == 1


def test_a_reboiler_may_not_be_colder_than_the_condenser():
    """One stage leaves both products at one temperature, and splits them 2 to 1 at this alpha."""
    rig = ideal_column((4, 1), [50, 50], condenser="partial")
    for recovery, broken in ((0.66, ["reboiler_hotter"]), (0.67, [])):
        assert rig.run(light_key_recovery=recovery, heavy_key_recovery=recovery).broken == broken


def test_products_near_or_across_an_azeotrope_are_doubted_or_refused():
    """Ethanol and water have theirs at 89 mol%."""
    keys = {"light_key": "ethanol", "heavy_key": "water", "light_key_recovery": 0.99}
    inlet = feed([0, 20, 80], P=1, vapor_fraction=0)
    rig = Rig("shortcut_column", ALCOHOLS, [inlet], "nrtl", **keys, heavy_key_recovery=0.99)
    assert rig.run().broken == ["volatility_order"]  # 96% at the top
    rig.assert_jacobian(skip=[(0, 0), (0, "vapor_fraction")])
    assert "too few stages" in rig.run(heavy_key_recovery=0.94).warnings[0]  # 80%
    assert rig.run(heavy_key_recovery=0.75).warnings == []  # 50%


@pytest.mark.parametrize(
    ("flows", "thermo", "P", "vapor_fraction"),
    [
        ({"dimethyl ether": 130, "methanol": 65, "water": 133}, "nrtl", 13, 0.3),
        ({"propane": 50, "n-hexane": 50, "n-decane": 50}, "peng-robinson", 8, 0.5),
        ({"ammonia": 50, "water": 50}, "peng-robinson", 12, 0.7),
    ],
)
def test_a_hot_wide_boiling_feed_takes_about_the_duty_of_a_rigorous_column(
    flows, thermo, P, vapor_fraction
):
    """Underwood's reflux alone leaves the reboiler less than half of it."""
    light, heavy, *_ = flows
    crude = {"flows": flows, "P": P, "vapor_fraction": vapor_fraction}
    model = {"model": thermo} | ({"missing": "unifac"} if thermo == "nrtl" else {})
    case = {"components": list(flows), "thermo": model, "feeds": {"crude": crude}}

    def run(**fields):
        tower = {"in": "crude", "out": ["top", "bottom"], "P": P, **fields}
        found = flowsynth.simulate(case | {"products": tower["out"], "units": {"tower": tower}})
        return found.units["tower"]

    keys = {"light_key": light, "heavy_key": heavy}
    short = run(type="shortcut_column", light_key_recovery=0.99, heavy_key_recovery=0.99, **keys)
    stages = math.ceil(short["stages"])
    recoveries = {"top_recovery": {light: 0.99}, "bottom_recovery": {heavy: 0.99}}
    rigorous = run(type="column", stages=stages, feed_stage=stages // 2, **recoveries)
    assert short["reboiler_duty"] == pytest.approx(rigorous["reboiler_duty"], rel=0.3)


def test_the_reflux_for_a_hot_feed_has_exact_slopes():
    keys = {"light_key": "methanol", "heavy_key": "water", "light_key_recovery": 0.99}
    inlet = feed([15, 1, 84], P=1, vapor_fraction=0.6)
    rig = Rig("shortcut_column", ALCOHOLS, [inlet], "nrtl", **keys, heavy_key_recovery=0.99)
    rig.assert_jacobian()


def test_a_hot_feed_raises_the_reflux_and_earns_nothing():
    results = specimen("column with a middle").run({(0, "T"): 900}).results
    assert 0 < results["reboiler_duty"] < results["condenser_duty"]


@cache
def underwood(size, keys):
    tape = Tape()
    symbols = ca.vertcat(*(tape.symbol(i) for i in range(3 * size + 1)))
    return tape.compile([minimum_reflux(tape, keys, *ca.vertsplit(symbols, size))])


@given(z=st.lists(st.sampled_from([0, 1e-7, 0.2, 1]), min_size=2, max_size=2))
def test_underwood_with_components_between_the_keys(z):
    """For a saturated liquid of which everything distributes, Shiras's closed form holds."""
    alpha, z = np.array([6, 3, 2, 1.0]), np.array([1, *z, 1]) / (2 + sum(z))
    to_top = 0.05 + (0.9 - 0.05) * (alpha - 1) / 5
    liquid = (0.9 - 6 * 0.05) / 5
    program, point = underwood(4, (0, 3)), np.array([*alpha, *z, 0.9, 0.5, 0.5, 0.05, 1])
    value = program.evaluate(point)[0]
    assert value == pytest.approx(liquid / (z @ to_top), rel=1e-8)
    slopes = program.jacobian()[0]
    moved = [program.evaluate(point + 1e-7 * row)[0] for row in np.eye(13)]
    assert slopes == pytest.approx((np.array(moved) - value) / 1e-7, abs=1e-5)


def test_a_total_condenser_gives_a_liquid_and_a_partial_one_a_vapour():
    assert [each.vapor_fraction for each in specimen("column with a middle").run().outlets] == [
        0,
        0,
    ]
    assert [each.vapor_fraction for each in specimen("stabiliser").run().outlets] == [1, 0]


def test_gas_hardly_changes_the_benzene_column():
    rig = specimen("gassy column")
    clean, traced = (rig.run({(0, 0): share, (0, 1): 10 * share}) for share in (0, 1e-3))
    assert clean.outlets[0].vapor_fraction == 0
    assert traced.results == pytest.approx(clean.results, rel=1e-3)


@pytest.mark.parametrize("name", ["stabiliser", "gassy column", "heavy column"])
@given(
    gases=st.lists(st.sampled_from([0, 1e-6, 0.1, 5, 30]), min_size=2, max_size=2),
    liquids=st.lists(st.sampled_from([0, 1e-6, 2, 100]), min_size=3, max_size=3),
    recoveries=st.lists(st.sampled_from([0.6, 0.95, 0.99999]), min_size=2, max_size=2),
    T=st.floats(290, 500),
)
def test_the_columns_of_hda_take_any_feed(name, gases, liquids, recoveries, T):
    rig = specimen(name)
    changes = {(0, i): flow for i, flow in enumerate(gases + liquids)} | {(0, "T"): T}
    run = rig.run(changes, light_key_recovery=recoveries[0], heavy_key_recovery=recoveries[1])
    assert min(run.results.values()) > -1e-6
    assert np.isfinite(rig.program.jacobian()).all()
    if any(gases + liquids):
        rig.assert_balances(run)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("light_key_recovery", 1),
        ("heavy_key_recovery", 1),
        ("heavy_key_recovery", 0.005),
        ("reflux_factor", 1),
        ("reflux_factor", 0.9),
    ],
)
def test_an_impossible_value_names_its_field(field, value):
    with pytest.raises(EvaluationError, match=field):
        specimen("gassy column").run({field: value})


def test_swapped_keys_are_named():
    with pytest.raises(EvaluationError, match="light_key B is not more volatile than heavy_key A"):
        ideal_column((2.5, 1), [50, 50], keys="BA").run()
    (objection,) = objections("shortcut_column", BTX, light_key="toluene", heavy_key="benzene")
    assert objection.field == "light_key"


@pytest.mark.parametrize("factor", [0.3, 1, 1 + 1e-9, 1.4, 50])
def test_the_absorber_agrees_with_stage_balances(factor):
    thermo = constant_volatility(1e4, 1, 1e-6)
    K = math.exp(float(thermo.components[1].vapor_pressure.log_pressure(320)))
    feeds = [feed([99.9, 0.1, 0], T=320, P=1), feed([0, 1e-3, 100 * K * factor - 1e-3], T=320, P=1)]
    rig = Rig("absorber", (), feeds, thermo, stages=4)
    # The solute in the vapour that leaves each stage, from the top
    balances = (1 + factor) * np.eye(4) - np.eye(4, k=1) - factor * np.eye(4, k=-1)
    expected = np.linalg.solve(balances, [1e-3, 0, 0, 0.1])[0]
    assert rig.run().outlets[0].flows[1] == pytest.approx(expected, rel=1e-8)


def test_an_absorber_of_a_rich_gas_is_doubted():
    feeds = [feed([50, 50, 0], T=320, P=1), feed([0, 0, 1000], T=320, P=1)]
    rig = Rig("absorber", (), feeds, constant_volatility(1e4, 1, 1e-6), stages=4)
    assert any("Kremser" in warning for warning in rig.run().warnings)
    assert not any("Kremser" in warning for warning in rig.run({(0, 1): 1}).warnings)


def test_an_absorber_without_solvent_passes_its_gas():
    run = specimen("absorber").run({(1, 3): 0, (1, 4): 0})
    assert run.outlets[0].flows == pytest.approx(run.inlets[0].flows)
    assert run.results["duty"] == pytest.approx(0, abs=1e-6)


def membrane(cells, **fields):
    return Rig("membrane", HDA, [GAS], permeances=PERMEANCES, area=500, cells=cells, **fields).run()


def test_one_cell_obeys_the_flux_law():
    permeate, retentate = (each.flows[:2] for each in membrane(1, permeate_P=5).outlets)
    force = 31 * retentate / retentate.sum() - 5 * permeate / permeate.sum()
    assert permeate == pytest.approx(500 * np.array([0.08, 0.002]) * force)


def test_many_cells_approach_cross_flow():
    """Against a vacuum, ln(left / fed) is in proportion to permeance."""
    fed, permeances = np.array([600, 900]), np.array([0.08, 0.002])
    time = brentq(
        lambda t: (fed * -np.expm1(-permeances * t) / permeances).sum() - 500 * 31, 0, 1e3
    )
    retentate = membrane(60, permeate_P=1e-6).outlets[1]
    assert retentate.flows[:2] == pytest.approx(fed * np.exp(-permeances * time), rel=0.01)


@given(
    area=st.sampled_from([0, 1e-9, 1, 1e4, 1e5, 1e12]), P=st.floats(0.01, 40), inert=st.booleans()
)
def test_a_membrane_of_any_area_balances(area, P, inert):
    rig = specimen("membrane")
    run = rig.run({(0, 2): 1.0 * inert}, area=area, permeate_P=P)
    rig.assert_balances(run)
    assert run.outlets[0].flows[2] < 1e-9
    assert np.isfinite(rig.program.jacobian()).all()
    assert run.broken == ["pressure_falls"] * (P > 31)
