import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowsynth.case.loading import load_case
from flowsynth.errors import CaseError
from tests.case.support import faults

LABELS = ["n-butane", "1-butene", "1,3-butadiene", "carbon monoxide", "H2", "O2", "C7+", "A", "B"]


def document(entry):
    reactor = {"type": "conversion_reactor", "in": "s", "out": "t", "conversion": 1}
    return {
        "components": LABELS,
        "feeds": {"s": {"flows": {"A": 1}}},
        "products": ["t"],
        "reactions": {"r": entry},
        "units": {"u": reactor | {"reaction": "r"}},
    }


def reaction(entry):
    return load_case(document(entry)).units["u"].settings["reaction"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n-butane->1-butene+H2", {"n-butane": -1, "1-butene": 1, "H2": 1}),
        ("2 1-butene → 2 1,3-butadiene + 2H2", {"1-butene": -2, "1,3-butadiene": 2, "H2": 2}),
        ("Carbon  Monoxide + 0.5 O2 ⇌ A", {"carbon monoxide": -1, "O2": -0.5, "A": 1}),
        ("½ O₂ + 3/2 h2 = 2*A", {"O2": -0.5, "H2": -1.5, "A": 2}),
        ("C7+ + H2 => B", {"C7+": -1, "H2": -1, "B": 1}),
        ("A + B <=> 2 B", {"A": -1, "B": 1}),
    ],
)
def test_equations(text, expected):
    assert list(reaction(text).stoichiometry.items()) == list(expected.items())


def test_a_rate_law_in_field_units():
    law = {"k": 0.62717, "activation_temperature": "15362 K"}
    units = {"driver_unit": "psia", "rate_unit": "lbmol/(min ft3)"}
    back = {"k": 2, "activation_energy": "83.14462618 kJ/mol", "orders": {"b": 0.5}}
    found = reaction({"equation": "2 A <=> B + H2", "rate": law, "reverse": back, **units})
    rate, psi = 0.45359237 * 60 / 0.3048**3, 0.0689475729
    assert (found.basis, found.forward.orders) == ("pressure", {"A": 2})
    assert found.forward.factor == pytest.approx(0.62717 * rate / psi**2)
    assert found.reverse.factor == pytest.approx(2 * rate / psi**0.5)
    assert found.reverse.activation_temperature == pytest.approx(10_000)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("A + B", "one arrow"),
        ("A -> B -> H2", "one arrow"),
        ("A + -> B", "missing"),
        ("A -> A", "cancel"),
        ("0,5 A -> B", "comma"),
        ("1/0 A -> B", "out of range"),
        ({"equation": "A -> B", "rate": {"k": "5 / s"}}, "rate_unit"),
        ({"equation": "A -> B", "reverse": {"k": 1}}, "no `rate`"),
        ({"equation": "A -> B", "driver_unit": "psig"}, "absolute"),
        ({"equation": "A -> B", "basis": "pressure", "driver_unit": "mol/L"}, "a pressure"),
    ],
)
def test_faults(entry, words):
    (fault,) = faults(document(entry))
    assert words in str(fault)


def test_own_molar_masses_must_balance():
    components = {"A": {"molar_mass": 28}, "B": {"molar_mass": "56 g/mol"}}
    assert load_case(document("2 A -> B") | {"components": components}).warnings == ()
    (fault,) = faults(document("A -> B") | {"components": components})
    assert "does not conserve mass" in fault.message


PIECES = [*LABELS, "+", "->", "<=>", *"20./()-, "]


@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_a_reaction_or_a_fault(text):
    try:
        changes = reaction(text).stoichiometry.values()
    except CaseError as error:
        assert all(fault.remedy for fault in error.faults)
    else:
        assert min(changes) < 0 < max(changes)
