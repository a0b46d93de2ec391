import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import flowsynth
from tests.flowsheet.support import python_unit
from tests.problems.families import reaction_train, separation_sequence
from tests.synthesis.support import chosen

seeds = st.integers(0, 10**6)


@settings(max_examples=6)
@given(seeds)
def test_auto_ranks_the_top_three_as_enumeration_does(seed):
    case, optimum = reaction_train(2, seed)
    found, everything = flowsynth.solve(case, top=3), flowsynth.solve(case, algorithm="enumerate")
    assert everything.objective == pytest.approx(optimum, rel=1e-7)
    assert [r.objective for r in found.ranking[:3]] == pytest.approx(
        [r.objective for r in everything.ranking[:3]]
    )


@settings(max_examples=4)
@given(seeds)
def test_the_master_finds_the_best_of_216_trains(seed):
    case, optimum = reaction_train(3, seed)
    result = flowsynth.solve(case)
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    assert (
        next(s for s in result.iterations if s.objective == result.objective).proposed_by
        != "neighbor"
    )
    assert result.counts.nlp_solves <= 20


@settings(max_examples=4)
@given(seeds, st.sampled_from(["auto", "ap1", "ap2"]))
def test_nested_subsystems_are_priced_so_that_the_first_proposal_is_the_best(seed, algorithm):
    case, optimum = separation_sequence(5, seed)
    result = flowsynth.solve(case, algorithm=algorithm)
    assert min(step.objective for step in result.iterations[:2]) == pytest.approx(optimum)


def test_dollars_and_millions_give_the_same_search():
    case, _ = reaction_train(3, 1)
    in_millions = case | {"objective": {"minimize": "annual_cost / 1e6"}}
    first, second = (flowsynth.solve(each, algorithm="ap2") for each in (case, in_millions))
    assert [step.binaries for step in first.iterations] == [s.binaries for s in second.iterations]


def one_box(folder, body, **changes):
    box = python_unit(folder, body, inputs={"size": {"min": 0, "max": 10}}, results=["made"])
    return {
        "components": ["A"],
        "feeds": {"feed": {"flows": {"A": 1}}},
        "products": ["out"],
        "units": {"box": box | {"in": "feed", "out": "out"}},
        "objective": {"minimize": "box.size"},
        "constraints": {"enough": "box.made >= 4"},
    } | changes


FUSSY = """def unit(inlets, size):
    if size > {limit}:
        raise ValueError("flooded")
    return inlets, {{"made": size**2}}
"""


def test_a_structure_that_fails_at_its_start_values_is_retried(tmp_path):
    assert flowsynth.solve(one_box(tmp_path, FUSSY.format(limit=3))).objective == pytest.approx(2)


def test_a_structure_that_never_simulates_has_failed_and_is_not_infeasible(tmp_path):
    result = flowsynth.solve(one_box(tmp_path, FUSSY.format(limit=-1)))
    assert result.status == "failed"
    for part in ("unit 'box'", "unit.py", "3", "flooded", "stream 'feed'"):
        assert part in result.message


def test_an_impossible_demand_is_named_with_its_shortfall(tmp_path):
    case = one_box(tmp_path, FUSSY.format(limit=99), constraints={"enough": "box.made >= 130"})
    result = flowsynth.solve(case)
    assert result.status == "infeasible"
    assert result.violations == pytest.approx({"enough": 30})


@pytest.mark.parametrize("algorithm", ["auto", "ap1", "ap2", "oa-er-ap", "oa-er", "gbd"])
def test_nested_choices_with_an_infeasible_option_and_a_general_integer(algorithm):
    def reactor(name, conversion):
        return {
            "type": "conversion_reactor",
            "in": f"to_{name}",
            "out": f"from_{name}",
            "reaction": "A -> B",
            "conversion": conversion,
        }

    case = {
        "components": ["A", "B"],
        "feeds": {"feed": {"flow": {"min": 0, "max": 30}, "composition": {"A": 1}}},
        "products": ["out"],
        "variables": {"beds": {"min": 1, "max": 6, "type": "integer", "when": "d"}},
        "units": {
            "split": {"type": "splitter", "in": "feed", "out": ["to_a", "to_b"]},
            "a": reactor("a", 0.5),
            "b": {"type": "splitter", "in": "to_b", "out": ["to_c", "to_d"]},
            "c": reactor("c", 0.1),
            "d": reactor("d", "1 - 0.5 ** beds"),
            "mix": {"type": "mixer", "in": ["from_a", "from_c", "from_d"], "out": "out"},
        },
        "choices": {"outer": {"one_of": ["a", "b"]}, "inner": {"one_of": ["c", "d"], "when": "b"}},
        "constraints": {"demand": "out.flow[B] == 10"},
        "objective": {"minimize": "feed.flow + a + beds"},
        "algorithm": {"stop": "bound"},
    }
    result = flowsynth.solve(case, algorithm=algorithm, start={"c": 1})
    assert chosen(result.binaries) == {"b", "d"}
    beds = result.variables["beds"]
    assert result.objective == pytest.approx(10 / (1 - 0.5**beds) + beds)
    # Three beds are best. This case is not convex, so only `auto` is held to finding that.
    assert beds == 3 or algorithm != "auto"


@pytest.mark.parametrize("fixed_cost", [1e3, 1e7, 1e10])
@pytest.mark.parametrize("start", [0, 1, 1e5])
def test_a_large_fixed_cost_does_not_hide_a_gentle_slope(fixed_cost, start):
    result = flowsynth.solve(
        {
            "components": ["A"],
            "feeds": {"raw": {"flows": {"A": {"min": 0, "max": 1e6, "start": start}}}},
            "products": ["out"],
            "units": {"line": {"type": "pipe", "in": "raw", "out": "out"}},
            "objective": {"minimize": f"{fixed_cost} - 0.5 * out.flow"},
            "algorithm": {"convex": True},
        }
    )
    assert result.objective == pytest.approx(fixed_cost - 5e5, abs=1)


def test_a_unit_that_no_cost_or_constraint_reads_must_still_have_a_value(tmp_path):
    case = one_box(tmp_path, FUSSY.format(limit=6), constraints={})
    case["objective"] = {"maximize": "box.size"}
    result = flowsynth.solve(case)
    assert result.status == "solved"
    assert 5 <= result.objective <= 6


FERMENTERS = """
components: [sugar, product, water]
feeds: {syrup: {flow: {min: 0, max: 1000}, composition: {sugar: 0.05, water: 0.95}}}
products: [sold, waste]
variables: {v1: {min: 0, max: 2000, when: yeast}, v2: {min: 0, max: 2000, when: mould}}
units:
  mix: {type: mixer, in: [syrup, back], out: fed}
  split: {type: splitter, in: fed, out: [a, b]}
  yeast: {type: conversion_reactor, in: a, out: a2, reaction: sugar -> 2 product,
          conversion: 1 - exp(-3 * v1 / a.flow)}
  mould: {type: conversion_reactor, in: b, out: b2, reaction: sugar -> 2 product,
          conversion: v2 / (v2 + b.flow)}
  join: {type: mixer, in: [a2, b2], out: broth}
  still: {type: separator, in: broth, out: [sold, rest], recovery: {product: 0.98}}
  route: {type: splitter, in: rest, out: [c, d]}
  dump: {type: pipe, in: c, out: c2}
  filter: {type: separator, in: d, out: [back, d2], recovery: {sugar: 0.9, water: 0.1}}
  drain: {type: mixer, in: [c2, d2], out: waste}
choices: {culture: {any_of: [yeast, mould]}, effluent: {any_of: [dump, filter]}}
costs:
  hours_per_year: 8000
  prices: {syrup: 2.689, sold: {product: 33}, waste: -0.02}
  equipment:
    yeast: {fixed: 1500000, linear: 30000, size: v1, exponent: 0.6}
    mould: {fixed: 2000000, linear: 50000, size: v2, exponent: 0.6}
    filter: {fixed: 200000, linear: 9000, size: d.flow, exponent: 0.6}
objective: {maximize: profit}
"""


@pytest.mark.parametrize("start", [500, 20], ids=["promising", "too small to pay"])
def test_a_plant_that_barely_pays_beats_building_nothing(start):
    case = yaml.safe_load(FERMENTERS)
    case["feeds"]["syrup"]["flow"]["start"] = start
    best = flowsynth.solve(case, algorithm="enumerate")
    assert 0 < best.objective < 1e-3 * best.costs["revenue"]
    assert flowsynth.solve(case).objective == pytest.approx(best.objective)


def test_a_plant_that_pays_only_near_its_capacity_is_run():
    case = {
        "components": ["A"],
        "feeds": {"raw": {"flow": {"min": 0, "max": 100, "start": 1}, "composition": {"A": 1}}},
        "products": ["out"],
        "units": {"plant": {"type": "pipe", "in": "raw", "out": "out"}},
        "objective": {"maximize": "(out.flow / 10)^4 - 90 * raw.flow"},
    }
    assert flowsynth.solve(case).objective == pytest.approx(1000)


def blending(premium_limit):
    def feed(sulphur):
        return {"flow": {"min": 0, "max": 500}, "composition": {"S": sulphur, "O": 1 - sulphur}}

    return {
        "components": ["S", "O"],
        "feeds": {"sour": feed(0.03), "sweet": feed(0.02)},
        "products": ["regular", "premium"],
        "units": {
            "share_sour": {"type": "splitter", "in": "sour", "out": ["a1", "a2"]},
            "share_sweet": {"type": "splitter", "in": "sweet", "out": ["b1", "b2"]},
            "mix1": {"type": "mixer", "in": ["a1", "b1"], "out": "regular"},
            "mix2": {"type": "mixer", "in": ["a2", "b2"], "out": "premium"},
        },
        "constraints": {
            "market1": "regular.flow <= 200",
            "market2": "premium.flow <= 100",
            "grade1": "regular.x[S] <= 0.026",
            "grade2": f"{premium_limit} >= premium.x[S]",
        },
        "objective": {
            "maximize": "12*regular.flow + 16*premium.flow - 6*sour.flow - 10*sweet.flow"
        },
    }


def test_a_grade_that_cannot_be_blended_is_left_empty():
    result = flowsynth.solve(blending(0.01))
    assert result.objective == pytest.approx(200 * (12 - 0.6 * 6 - 0.4 * 10))
    assert result.constraints["grade2"]["right"] == result.constraints["grade2"]["violation"] == 0


def test_a_limit_on_a_mole_fraction_is_priced_per_mole_fraction():
    # 0.01 more sulphur replaces all the sweet feed by sour, which is cheaper by 4.
    multipliers = flowsynth.solve(blending(0.025)).multipliers
    assert multipliers["grade1"] == pytest.approx(200 * 4 / 0.01)
    assert multipliers["grade2"] == pytest.approx(-100 * 4 / 0.01)


def test_a_swap_of_two_units_is_tried():
    yields = [(0.125, 0.704, 0.092), (0.007, 0.245, 0.573), (0.073, 0.04, 0.044)]
    yields += [(0.409, 0.08, 0.028), (0.223, 0.014, 0.694), (0.116, 0.261, 0.335)]
    costs = [
        (53, 14, 1.94),
        (68, 27, 1.55),
        (41, 23, 1.01),
        (31, 27, 2.29),
        (48, 26, 2.44),
        (24, 27, 2.67),
    ]
    demands, six = (39, 18, 24), range(6)
    units = {
        f"u{n}": {"type": "yield_reactor", "in": f"i{n}", "out": f"o{n}"}
        | {"yields": dict(zip("PQR", yields[n], strict=True))}
        for n in six
    }
    terms = [
        f"{a} * u{n} + {b} * i{n}.flow^0.6 + {c} * i{n}.flow" for n, (a, b, c) in enumerate(costs)
    ]
    case = {
        "components": list("APQR"),
        "feeds": {"raw": {"flow": {"min": 0, "max": 2000}, "composition": {"A": 1}}},
        "products": ["made"],
        "units": units
        | {
            "split": {"type": "splitter", "in": "raw", "out": [f"i{n}" for n in six]},
            "mix": {"type": "mixer", "in": [f"o{n}" for n in six], "out": "made"},
        },
        "choices": {"plants": {"any_of": list(units)}},
        "constraints": {p: f"made.flow[{p}] >= {d}" for p, d in zip("PQR", demands, strict=True)},
        "objective": {"minimize": " + ".join(terms)},
    }
    # A concave cost is least at a vertex; this is the least over all of them.
    assert flowsynth.solve(case).objective == pytest.approx(1036.9255, abs=1e-3)


def test_a_feed_that_starts_closed_and_misrouted_is_opened():
    case = blending(0.003)
    case["feeds"]["sweet"]["composition"] = {"S": 0.025, "O": 0.975}
    case["objective"]["maximize"] = case["objective"]["maximize"].replace("10*", "7.5*")
    assert flowsynth.solve(case).objective == pytest.approx(200 * (12 - 0.2 * 6 - 0.8 * 7.5))
