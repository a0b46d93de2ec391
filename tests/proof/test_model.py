"""The global model must hold every design of its case. The simulator says what those are."""

import itertools
import math
import random

import pytest
from pytest import approx

import flowsynth
from flowsynth.case.fixing import with_fixed
from flowsynth.proof.formulation import formulate
from flowsynth.proof.scaling import scaled
from flowsynth.proof.scip.solver import Scip
from tests.proof.flowsheets import random_decisions, random_flowsheet


def designs(case, trials):
    for fixed in trials:
        try:
            simulation = flowsynth.simulate(case, fix=fixed)
        except flowsynth.InputError:  # the logic forbids the structure
            continue
        broken = any(each["violation"] for each in simulation.constraints.values())
        if simulation.status == "converged" and not broken:
            yield simulation


def least_by_scip(case):
    """With no design to go by, so that a part of the model that is cut off shows."""
    model = scaled(formulate(case), {}, None)
    scip = Scip(model.model, {}, 5e-6, 1e-6)
    while not (state := scip.run(math.inf, 60)).ended:
        pass
    return state.bound * model.objective


def test_random_designs_of_random_flowsheets_are_points_of_the_model():
    checked = 0
    for seed in range(12):
        case, rng = flowsynth.load(random_flowsheet(seed)), random.Random(seed)
        model = formulate(case)
        for design in designs(case, [random_decisions(case, rng) for _ in range(2)]):
            point = model.point_of(design)
            balanced = scaled(model, point, design.objective)
            assert balanced.model.broken_at(balanced.apply(point), 1e-6) == [], seed
            assert model.objective.at(point) == approx(design.objective, rel=1e-6), seed
            checked += 1
    assert checked >= 12


@pytest.mark.parametrize(
    ("seed", "best"),
    [
        (41, {"u0b": 1, "u2": 0, "v_u0b": 1 / 0.3, "f1.flow": 0, "split1.share[s2]": 1}),
        (261, {"u0a": 1, "u0b": 0, "u1": 0, "v_u0a": 1.5, "split2.share[back2]": 0.3357}),
    ],
    ids=["a bound within 1e-9 of a flow", "a logarithm that seems to reach 0"],
)
def test_what_can_mislead_scip_is_kept_from_it(seed, best):
    case = flowsynth.load(random_flowsheet(seed, stages=3))
    (design,) = designs(case, [best])
    assert -least_by_scip(case) >= design.objective - 1e-3


ALGEBRA = [
    "log(x) + z",
    "1 / x - z",
    "sqrt(x - 1) * z",
    "x^z",
    "(x - 1)^(z + 2)",
    "x^-1.5 + abs(z)",
    "max(x, 2 * z, 1.5) - min(x * z, 0.5)",
    "tanh(20 * z) + log10(x)",
    "asin(x - 2) - z",
    "acos(z) + atan(x * z)",
]


@pytest.mark.parametrize("term", ALGEBRA)
@pytest.mark.parametrize("price", [-9, 9])
def test_a_term_that_is_switched_off_cuts_off_nothing(term, price):
    """At x = 0 most of these have no value, and the option must still be free to be off."""
    case = {
        "variables": {
            "on": {"type": "binary"},
            "x": {"min": 1, "max": 3, "when": "on"},
            "z": {"min": -1, "max": 1},
            "cost": {"min": -5, "max": 20, "when": "on"},
        },
        "constraints": {"law": {"holds": f"cost >= {term}", "when": "on"}},
        "objective": {"minimize": f"cost + {price} * on + z"},
    }
    functions = vars(math) | {"abs": abs, "max": max, "min": min}
    formula = compile(term.replace("^", "**"), "term", "eval")
    grid = itertools.product((1 + n / 20 for n in range(41)), (n / 100 - 1 for n in range(201)))
    on = min(eval(formula, functions, {"x": x, "z": z}) + z for x, z in grid) + price
    least = least_by_scip(flowsynth.load(case))
    assert min(on, -1) - 2e-3 <= least <= min(on, -1) + 1e-5


def test_an_integer_that_is_switched_off_gets_no_guessed_bound():
    case = {
        "variables": {"on": {"type": "binary"}, "n": {"type": "integer", "min": 0, "when": "on"}},
        "constraints": {"need": "n^2 >= 9e10"},
        "objective": {"minimize": "n + on"},
    }
    assert least_by_scip(flowsynth.load(case)) == approx(300001, rel=1e-5)


def blend(limit, **changes):
    return {
        "components": {"S": {"molar_mass": 32}, "oil": {"molar_mass": 96}},
        "feeds": {
            "sour": {"flows": {"S": 4, "oil": 96}},
            "sweet": {"flow": {"min": 0, "max": 500}, "composition": {"oil": 1}},
        },
        "products": ["fuel"],
        "units": {"mix": {"type": "mixer", "in": ["sour", "sweet"], "out": "fuel"}},
        "constraints": {"sulfur": limit},
        "objective": {"minimize": "sweet.flow"},
    } | changes


@pytest.mark.parametrize(
    ("limit", "needed"),
    [
        ("fuel.x[S] <= 1%", 300),
        ("fuel.x[oil] >= 49 * fuel.x[S]", 100),
        ("fuel.mass_flow[S] / fuel.mass_flow <= 1 / 301", 304),
    ],
)
def test_a_limit_on_a_composition_is_linear(limit, needed):
    case = flowsynth.load(blend(limit))
    assert not any(each.body.nonlinear for each in formulate(case).relations)
    assert least_by_scip(case) == approx(needed)


def test_an_absent_stream_has_a_mole_fraction_of_zero():
    case = blend("fuel.flow <= 600", choices={"extra": {"any_of": ["sweet"]}})
    case["objective"] = {"minimize": "1 + sweet.x[oil] - 0.5 * sweet"}
    assert flowsynth.simulate(case, fix={"sweet": 0}).objective == 1
    assert least_by_scip(flowsynth.load(case)) <= 1


def test_fixed_shares_may_add_up_to_one_only_roughly():
    case = blend("fuel.x[S] <= 1%", products=["a", "b", "c"])
    case["units"] |= {"part": {"type": "splitter", "in": "fuel", "out": ["a", "b", "c"]}}
    fixed = with_fixed(flowsynth.load(case), {f"part.share[{s}]": 0.3333331 for s in "abc"})
    assert least_by_scip(fixed) == approx(300)


def test_a_recycle_is_bounded_by_its_balances():
    units = {
        "mix": {"type": "mixer", "in": ["raw", "back"], "out": "loop"},
        "still": {
            "type": "separator",
            "in": "loop",
            "out": ["top", "left"],
            "recovery": {"A": 0.9},
        },
        "purge": {"type": "splitter", "in": "top", "out": ["back", "purged"]},
    }
    case = {"components": ["A"], "feeds": {"raw": {"flows": {"A": 5}}}, "units": units}
    model = formulate(flowsynth.load(case | {"products": ["left", "purged"]}))
    assert 50 <= model.columns["loop.flow[A]"].upper <= 50.1
