import pytest

import flowsynth

BOILS = 373.12  # K, water at 1 atm


def heated(heater, limit, objective, flows=None):
    flows = flows or {"water": 100}
    return {
        "components": list(flows),
        "thermo": "ideal",
        "feeds": {"feed": {"flows": flows, "T": 300, "P": "1 atm"}},
        "products": ["out"],
        "units": {"heat": {"type": "heater", "in": "feed", "out": "out", **heater}},
        "constraints": {"phase": limit},
        "objective": objective,
    }


@pytest.mark.parametrize(
    "field", [{"T": {"min": 300, "max": 600}}, {"duty": {"min": 0, "max": 2e3}}]
)
@pytest.mark.parametrize(
    ("limit", "sense", "phase"),
    [
        ("out.vapor_fraction >= 1", "minimize", 1),
        ("1 <= out.vapor_fraction", "minimize", 1),
        ("out.vapor_fraction == 0", "maximize", 0),
    ],
)
def test_a_limit_is_followed_to_the_boiling_point_from_either_side(field, limit, sense, phase):
    result = flowsynth.solve(heated(field, limit, {sense: "heat.duty"}))
    assert result.streams["out"]["T"] == pytest.approx(BOILS, abs=0.1)
    assert result.streams["out"]["vapor_fraction"] == result.constraints["phase"]["left"] == phase
    assert result.iterations[0].nlp_status == "optimal"


def test_a_mixture_is_kept_at_its_dew_point():
    heater = {"T": {"min": 300, "max": 600}}
    flows = {"benzene": 50, "toluene": 50}
    result = flowsynth.solve(
        heated(heater, "out.vapor_fraction >= 1", {"minimize": "out.T"}, flows)
    )
    assert result.objective == pytest.approx(371.9, abs=0.3)  # by Raoult's law
    assert result.iterations[0].nlp_status == "optimal"


@pytest.mark.parametrize("limit", ["out.vapor_fraction == 1", "out.vapor_fraction <= 1"])
def test_any_vapour_has_a_vapour_fraction_of_one(limit):
    case = heated({"T": {"min": 300, "max": 600}}, limit, {"maximize": "out.T"})
    assert flowsynth.solve(case).objective == pytest.approx(600)


def test_a_stream_that_its_unit_holds_saturated_meets_the_limit_at_any_pressure():
    heater = {"vapor_fraction": 1, "pressure_drop": {"min": 0, "max": 0.5}}
    case = heated(heater, "out.vapor_fraction >= 1", {"minimize": "out.P"})
    assert flowsynth.solve(case).objective == pytest.approx(0.51325)


def test_a_pump_is_not_taken_for_a_compressor():
    case = heated({"duty": {"min": 0, "max": 3000}}, "out.T >= 0", {"maximize": "heat.duty"})
    case["units"]["pump"] = {"type": "pump", "in": "out", "out": "pumped", "P": 2}
    case["products"] = ["pumped"]
    result = flowsynth.solve(case)
    assert result.streams["out"]["vapor_fraction"] == pytest.approx(0.05)
    assert any("holds vapour" in warning for warning in result.warnings)
