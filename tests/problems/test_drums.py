"""A flash drum that starts with one phase gives the optimiser no slopes."""

import pytest

import flowsynth


def drum(components, thermo, feed, fields, **rest):
    unit = {"type": "flash", "in": "raw", "out": ["vapor", "liquid"], **fields}
    outline = {"components": components, "thermo": thermo, "products": ["vapor", "liquid"]}
    return outline | {"feeds": {"raw": feed}, "units": {"drum": unit}} | rest


def test_a_knock_out_drum_is_cooled_to_condense():
    feed = {"flows": {"methane": 90, "propane": 8, "hexane": 2}, "T": 400, "P": 30}
    case = drum(
        list(feed["flows"]),
        "peng-robinson",
        feed,
        {"T": {"min": 260, "max": 420}, "P": 30, "utility": "brine"},
        costs={"prices": {"liquid": 20}, "utilities": {"brine": 0.02}},
        objective={"maximize": "profit"},
    )
    scan = [flowsynth.simulate(case, fix={"drum.T": T}).objective for T in (260, 300, 340, 400)]
    assert flowsynth.solve(case).objective == pytest.approx(max(scan), rel=1e-6)


@pytest.mark.parametrize(
    "fields",
    [
        {"T": {"min": 300, "max": 400}, "P": 1},
        {"T": {"min": 300, "max": 600}, "P": 1},
        {"T": 366, "P": {"min": 0.1, "max": 20}},
        {"duty": {"min": 0, "max": 5e4}, "P": 1},
    ],
)
def test_a_narrow_two_phase_range_is_found(fields):
    feed = {"flows": {"benzene": 50, "toluene": 50}, "T": 300, "P": 1}
    case = drum(
        list(feed["flows"]),
        "ideal",
        feed,
        fields,
        constraints={"purity": "vapor.x[benzene] >= 0.65"},
        objective={"maximize": "vapor.flow"},
    )
    # The lever rule, at the relative volatility of 2.49 that the two have near 367 K
    in_liquid = 0.65 / (2.49 - 1.49 * 0.65)
    lever = (0.5 - in_liquid) / (0.65 - in_liquid)
    assert flowsynth.solve(case).objective == pytest.approx(100 * lever, rel=0.02)


def test_a_second_phase_that_takes_two_decisions_is_found():
    feed = {"flows": {"nitrogen": 98, "pentane": 2}, "T": 300, "P": 1}
    case = drum(["nitrogen", "pentane"], "ideal", feed, {"duty": 0, "pressure_drop": 0})
    case["units"]["drum"]["in"] = "cold"
    case["units"] |= {
        "boost": {"type": "compressor", "in": "raw", "out": "hot", "P": {"min": 1, "max": 12}},
        "chill": {"type": "heater", "in": "hot", "out": "cold", "T": {"min": 260, "max": 330}},
    }
    case["objective"] = {"maximize": "1000 * liquid.flow - boost.power + 0.01 * chill.T"}
    # Neither the highest pressure nor the lowest temperature alone condenses anything.
    for alone in ({"boost.P": 12, "chill.T": 330}, {"boost.P": 1, "chill.T": 260}):
        assert not any(flowsynth.simulate(case, fix=alone).streams["liquid"]["flows"].values())
    both = flowsynth.simulate(case, fix={"boost.P": 12, "chill.T": 260})
    assert flowsynth.solve(case).objective == pytest.approx(both.objective)
