import pytest

from tests.case.support import GAS, REACTORS, edited, faults, load, write

HEAT = GAS + "heat_integration: {min_approach: 10, hot_utility: brine, units: [cooler]}\n"
# The case, a piece of it, its replacement with § where the fault is, and words of the fault
FAULTS = [
    (REACTORS, "constraints:", "§constrants:", "Did you mean 'constraints'"),
    (REACTORS, "units:", "§unit:", "Did you mean 'units'"),
    (REACTORS, "type: mixer", "type: §mixr", "Did you mean 'mixer'"),
    (REACTORS, "mix: {type: mixer, ", "§mix: {", "`type` is missing"),
    (REACTORS, "in: x1", "§inlet: x1", "Did you mean 'in'"),
    (REACTORS, "conversion: 0.8", "§converson: 0.8", "Did you mean 'conversion'"),
    (REACTORS, "conversion: 0.8", "conversion: §80", "write 80%"),
    (REACTORS, "conversion: 0.8", "§conversion: [1]", "a list, where a number"),
    (REACTORS, "conversion: 0.8", "conversion: 0.8, T: §300", "needs `thermo`"),
    (REACTORS, "conversion: 0.8", "conversion: §reactor2.conversion", "defined by itself"),
    (REACTORS, "conversion: 0.8", "conversion: §profit", "cannot be read here"),
    (REACTORS, "0.09 * v1", "0.09 * §v11", "Did you mean 'v1'"),
    (REACTORS, "A -> B", "§A -> C", "unknown component 'C'"),
    (REACTORS, "out: [x1, x2]", "out: [x1, x2], fractions: {§x3: 0.5}", "not an outlet"),
    (REACTORS, "product.flow[B]", "§prodcut.flow[B]", "Did you mean 'product'"),
    (REACTORS, "product.flow[B]", "§product.T", "without `thermo`"),
    (REACTORS, "product.flow[B]", "§product.mass_flow", "molar mass"),
    (REACTORS, "product.flow[B]", "§product.x", "needs its component"),
    (REACTORS, "product.flow[B]", "§product", "product.flow"),
    (REACTORS, "product.flow[B]", "§reactor1.dutty", "Did you mean 'duty'"),
    (REACTORS, ">= demand", "§> demand", "Write <=, >= or =="),
    (REACTORS, "demand: 10", "demand: 1§,5", "comma"),
    (REACTORS, "demand: 10", "demand: §v1", "must be a constant"),
    (REACTORS, "v1: {min: 0,", "§v1: {min: 20,", "crossed"),
    (REACTORS, "start: 15", "start: §45", "outside the bounds"),
    (REACTORS, "when: reactor1", "when: §reactor", "Did you mean 'reactor"),
    (REACTORS, "composition: {A: 1}", "§composition: {A: 0.6, B: 0.3}", "add up to 0.9"),
    (REACTORS, "in: [z1, z2]", "in: [z1, z2, §z3]", "no source"),
    (REACTORS, "out: [x1, x2]", "out: [x1, x2, §x3]", "no destination"),
    (REACTORS, "[product]", "[product, §z1]", "two destinations"),
    (REACTORS, "{raw: 5}", "{§z1: 5}", "neither a feed nor a product"),
    (REACTORS, "reactor1: {fixed: 7.5, linear: 7, ", "§reactor1: {", "`size` has no `linear`"),
    (REACTORS, "name: ap2", "name: §simplex", "Use one of: auto"),
    (REACTORS, "start: {reactor2", "start: {§reactor3", "unknown option"),
    (REACTORS, "reactor2: 1}", "reactor2: §2}", "from 0 to 1"),
    (REACTORS, "objective: {", "§objective: {maximize: 1, ", "both"),
    (REACTORS, "reactor: {one_of", "§reactor: {when: reactor1, one_of", "nested in itself"),
    (REACTORS, "  enough:", "  both: §reactor1 + reactor2 >= 2\n  enough:", "reactor, both cannot"),
    (REACTORS, "when: reactor1", "when: §not reactor2", "off == 1 - on"),
    (REACTORS, "product.flow[B]", "product.x§(B)", "in brackets"),
    (REACTORS, "in: [z1, z2]", "in: §'z1, z2'", "[brackets]"),
    (GAS, "hydrogen]", "§1,3-butadiene]", "splits '1,3-butadiene'"),
    (GAS, "hydrogen]", "§N,N-dimethylformamide]", "in quotes"),
    (GAS, "warm: vapor.T", "warm: §- vapor.T", "Remove the space"),
    (GAS, "warm: vapor.T", 'warm: "vapor"§.T', "the whole expression"),
    (GAS, "brine: 0.1", "brine: §12 $/t", "the heat that it gives"),
    (GAS, "hydrogen]", "§hydrogenn]", "hydrogen'"),
    (GAS, "hydrogen]", "§C4H10]", "isobutane"),
    (GAS, "hydrogen]", "§methane]", "twice"),
    (GAS, "thermo: peng-robinson", "thermo: §PR", "Did you mean 'peng-robinson'"),
    (GAS, "T: 300 K", "T: §300 bar", "a pressure, where a temperature"),
    (GAS, "T: 300 K", "T: §-10", "as in -10 degC"),
    (GAS, "T: 300 K", "T: 300 §Kelvn", "Did you mean 'Kelvin'"),
    (GAS, "duty: 0, P: 10 bar", "T: 200, P: 10 bar, §duty: 0", "too many specifications"),
    (GAS, "drum: {type: flash, in: cold, out: [vapor, liquid], duty: 0,", None, "too few"),
    (GAS, "utility: brine", "utility: §brin", "Did you mean 'brine'"),
    (GAS, "brine: 0.1", "brine: §8 / kg", "a price per energy"),
    (GAS, ">= 150 K", ">= §150 psia", "a temperature is set against a pressure"),
    (GAS, "units:", "reactions: {r: §ethane -> methane}\nunits:", "2 C on the left and 1"),
    (HEAT, "[cooler]", "[§coler]", "Did you mean 'cooler'"),
    (HEAT, "[cooler]", "[cooler, §cooler]", "twice"),
]


@pytest.mark.parametrize(("case", "old", "new", "words"), FAULTS, ids=[row[3] for row in FAULTS])
def test_one_slip_is_one_fault_at_its_place(tmp_path, case, old, new, words):
    marked = edited(case, old, new or "§" + old.removesuffix(" duty: 0,"))
    before, text = marked[: marked.index("§")].split("\n"), marked.replace("§", "")
    path = write(tmp_path, text)
    (fault,) = faults(path)
    assert words in f"{fault.message} {fault.remedy}"
    assert str(fault.location) == f"{path}:{len(before)}:{len(before[-1]) + 1}"
    assert fault.text == text.split("\n")[len(before) - 1]
    assert fault.remedy


def test_all_faults_come_at_once_and_in_order(tmp_path):
    text = edited(
        GAS,
        *("hydrogen]", "hydrogenn]"),
        *("ethane: 0.25", "ethane: 0.2"),
        *(", P: 20 bar", ""),
        *("T: 210 K", "T: 5 kW, duty: 3"),
        *("[vapor, liquid], duty", "[vapor, gas], dutty"),
        *("vapor.T", "vapor.t"),
    )
    found = faults(write(tmp_path, text))
    expected = ["hydrogenn", "too few", "add up", "no source", "a power", "too many"]
    expected += ["two sources", "dutty", "has no 't'"]
    assert len(found) == len(expected)
    assert all(words in fault.message for words, fault in zip(expected, found, strict=True))


def test_a_misspelt_option_does_not_leave_its_unit_always_there(tmp_path):
    text = edited(REACTORS, "reactor2]", "reacter2]", ", start: {reactor2: 1}", "")
    (fault,) = faults(write(tmp_path, text))
    assert fault.remedy == "Did you mean the unit 'reactor2'?"


def test_missing_property_data_is_named(tmp_path):
    components = "{methane: methane, ethane: ethane, tar: {molar_mass: 300, cp: 400}}"
    (fault,) = faults(write(tmp_path, edited(GAS, "[methane, ethane, hydrogen]", components)))
    assert "tar" in fault.message
    assert "Tc" in str(fault)


def test_bounds_in_celsius_do_not_serve_as_a_difference(tmp_path):
    text = GAS + "variables: {approach: {min: 5 degC, max: 20 degC}}\n"
    (fault,) = faults(write(tmp_path, edited(text, ">= 150 K", "- cold.T >= approach")))
    assert "delta_degC" in fault.remedy


def test_infeasible_integers_are_a_result_and_no_fault(tmp_path):
    text = "variables: {a: &n {type: integer, min: 0, max: 2}, b: *n}\nconstraints: {c: a + b >= 5}"
    assert load(tmp_path, text).warnings == ()


@pytest.mark.parametrize(
    ("case", "old", "new", "words"),
    [
        (GAS, "T: 300 K", "T: 25", "25 degC"),
        (GAS, "P: 20 bar", "P: 101325", "101325 Pa"),
        (GAS, ">= 150 K", ">= 80", "80 degC"),
        (GAS, "T >= 150 K", "P >= 101325", "101325 Pa"),
        (GAS, "T >= 150 K", "flow * 8000 >= 500 t/yr", "a mass is set against moles"),
        (GAS, ">= 150 K", ">= 0.5 * 3 MPa", "a temperature is set against a pressure"),
        (GAS, "flow: 100", "flow: 8e4 t/yr / 8000", "10000 is taken as kmol/h"),
        (GAS, "annual_cost", "cold.T - 25 degC", "not a difference"),
        (GAS, ">= 150 K", ">= gas.P", "a temperature is set against a pressure"),
        (GAS, "T: 210 K", "T: {min: 250, max: 300 degC}", "with each number"),
        (GAS, ", utility: brine", "", "nothing is charged"),
        (GAS, "hydrogen]", "74-82-8]", "the same chemical"),
        (GAS, "annual_cost", "8000 * (0.4 $/kg) * gas.flow", "per mass multiplies a molar flow"),
        (GAS, "annual_cost", "gas.mass_flow * 2 $/kmol", "per amount multiplies a mass flow"),
        (GAS, "annual_cost", "annual_cost + gas.flow * 2 $/kmol", "per hour is added"),
        (REACTORS, "linear: 7", "linear: 7 $/kg", "once a year"),
        (REACTORS, "composition: {A: 1}", "composition: {A: 1}, T: 300", "not used"),
        (REACTORS, "variables:", "variables:\n  idle: {}", "nothing reads"),
        (REACTORS, "reactor2]", "reactor2, third]", "nothing depends"),
        (REACTORS, "  equipment:", "  equipment:\n    reacter2: {fixed: 1}", "'reactor2'"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_likely_slips_are_warned_of(tmp_path, case, old, new, words):
    (warning,) = load(tmp_path, case, old, new).warnings
    assert words in str(warning)
    assert warning.location.line


@pytest.mark.parametrize(
    "objective",
    [
        "annual_cost + 8000 h * gas.mass_flow * (0.4 $/kg)",
        "(0.4 $/kg) * (16 kg/kmol) * gas.flow",
        "annual_cost + 8000 * gas.flow * 2 $/kmol",
    ],
)
def test_sound_sums_of_money_are_not_doubted(tmp_path, objective):
    assert load(tmp_path, GAS, "annual_cost", objective).warnings == ()


@pytest.mark.parametrize(
    ("written", "given", "meant"),
    [
        ("8 / GJ", 10, "demand=10 / GJ"),
        ("$400/t", "450", "demand=$450/t"),
        ("0.4 $/kg", 0.5, "demand=0.5 $/kg"),
        ("3 MPa", 3.5, "demand=3.5 MPa"),
        ("250 degC", 260, "demand=260 degC"),
        ("8 / GJ", "10 / GJ", None),
        ("8 / GJ", 0, None),
        ("30 bar", 35, None),
        ("95%", 0.9, None),
        ("2 * 5", 12, None),
    ],
)
def test_a_bare_number_set_in_place_of_another_unit_is_doubted(tmp_path, written, given, meant):
    changes = ("demand: 10", f"demand: {written}", ">= demand", ">= 10")
    warnings = load(tmp_path, REACTORS, *changes, overrides={"demand": given}).warnings
    assert [meant in warning.remedy for warning in warnings] == ([True] if meant else [])
