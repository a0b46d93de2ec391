import pytest

from tests.thermo.support import ALCOHOLS, ALKANES, BTX, HDA, WET, flash, package


def doubts(names, model, z, **given):
    state = flash(package(names, model), z, **given)
    return package(names, model).doubts(z, state.T, state.P, state.vapor_fraction)


@pytest.mark.parametrize(
    ("names", "model", "z", "given", "words"),
    [
        # Saturated propane at 17 bar has a compressibility of 0.73.
        (ALKANES, "ideal", [0, 0, 1, 0, 0], {"P": 17, "vapor_fraction": 1}, "ideal gas"),
        (ALKANES, "ideal", [0, 0, 1, 0, 0], {"P": 17, "vapor_fraction": 0}, "ideal gas"),
        (ALKANES, "ideal", [0, 1, 0, 0, 0], {"T": 320, "P": 200}, "critical temperature"),
        (HDA, "ideal", [0.4, 0.45, 0.1, 0.045, 0.005], {"T": 310, "P": 30}, "Raoult"),
        (WET, "ideal", [0, 0.5, 0, 0.5], {"T": 300, "P": 1}, "two liquids"),
        (BTX, "srk", [0.95, 0.05, 0], {"T": 265, "P": 1}, "benzene would freeze"),
        (ALCOHOLS, "nrtl", [0, 0, 1], {"T": 268, "P": 1}, "water would freeze"),
        (ALCOHOLS, "srk", [0.3, 0.3, 0.4], {"T": 300, "P": 1}, "Use nrtl"),
    ],
)
def test_a_model_outside_its_range_is_doubted(names, model, z, given, words):
    assert words in doubts(names, model, z, **given)[0]


@pytest.mark.parametrize(
    ("names", "model", "z", "given"),
    [
        (BTX, "ideal", [0.3, 0.4, 0.3], {"P": 2, "vapor_fraction": 0.5}),
        (BTX, "ideal", [0.3, 0.4, 0.3], {"T": 320, "P": 80}),
        (HDA, "ideal", [0.4, 0.45, 0.1, 0.045, 0.005], {"T": 900, "P": 35}),
        (ALCOHOLS, "nrtl", [0.3, 0, 0.7], {"T": 255, "P": 1}),  # antifreeze
        (WET, "ideal", [0.5, 0, 0, 0.5], {"T": 300, "P": 1}),
        (ALCOHOLS, "nrtl", [0, 0, 1], {"P": 10, "vapor_fraction": 0.5}),
        (ALKANES, "peng-robinson", [0, 0, 1, 0, 0], {"P": 17, "vapor_fraction": 0.5}),
    ],
)
def test_a_model_inside_its_range_is_not(names, model, z, given):
    assert doubts(names, model, z, **given) == []
