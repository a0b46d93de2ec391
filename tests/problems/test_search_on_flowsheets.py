from functools import partial

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import flowsynth
from tests.flowsheet.support import python_unit
from tests.problems import hard_cases
from tests.problems.families import (
    integer_signomial,
    long_train,
    optional_chain,
    reaction_train,
    separation_sequence,
)
from tests.problems.hard_cases import blending
from tests.synthesis.support import CONFIGS, chosen

search = partial(flowsynth.solve, proof=False)  # SCIP would hide what the search misses
seeds = st.integers(0, 10**6)


@settings(max_examples=2, phases=[Phase.generate])
@given(seeds)
def test_auto_ranks_the_top_three_as_enumeration_does(seed):
    case, optimum = reaction_train(2, seed)
    found, everything = search(case, top=3), search(case, algorithm="enumerate")
    assert everything.objective == pytest.approx(optimum, rel=1e-7)
    assert found.counts.nlp_solves < everything.counts.nlp_solves
    assert [r.objective for r in found.ranking[:3]] == pytest.approx(
        [r.objective for r in everything.ranking[:3]]
    )


@settings(max_examples=2, phases=[Phase.generate])  # a seed has no simpler form
@given(seeds)
def test_the_best_of_216_trains_is_among_the_first_ten_tried(seed):
    case, optimum = reaction_train(3, seed)
    result = search(case)
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    assert next(s.k for s in result.iterations if s.objective == result.objective) <= 10
    assert result.counts.nlp_solves <= 25


@settings(max_examples=4)
@given(seeds, st.sampled_from(["auto", "ap1", "ap2"]))
def test_nested_subsystems_are_priced_so_that_the_first_proposal_is_the_best(seed, algorithm):
    case, optimum = separation_sequence(5, seed)
    result = search(case, algorithm=algorithm)
    assert min(step.objective for step in result.iterations[:2]) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", [10, 11], ids=["a volume a stage", "a volume a reactor"])
def test_a_long_train_is_reached_by_changing_many_stages_at_once(seed):
    case, optimum = long_train(10, seed)
    result = search(case | {"algorithm": {"max_iterations": 8}})
    assert result.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", [10, 11], ids=["from half the flow", "from a trickle"])
def test_a_chain_that_pays_only_as_a_whole_beats_building_nothing(seed):
    case, optimum = optional_chain(4, seed)
    assert search(case).objective == pytest.approx(optimum, rel=1e-6)


def test_many_general_integers_are_rounded_from_the_relaxation():
    case, optimum = integer_signomial(20, 10)
    result = search(case | {"algorithm": {"max_iterations": 2}})
    assert optimum * (1 - 1e-9) <= result.objective <= optimum * 1.005


def test_dollars_and_millions_give_the_same_search():
    case, _ = reaction_train(3, 1)
    in_millions = case | {"objective": {"minimize": "annual_cost / 1e6"}}
    first, second = (search(each, algorithm="ap2") for each in (case, in_millions))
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
    assert search(one_box(tmp_path, FUSSY.format(limit=3))).objective == pytest.approx(2)


def test_a_structure_that_never_simulates_has_failed_and_is_not_infeasible(tmp_path):
    result = search(one_box(tmp_path, FUSSY.format(limit=-1)))
    assert result.status == "failed"
    for part in ("unit 'box'", "unit.py", "3", "flooded", "stream 'feed'"):
        assert part in result.message


def test_an_impossible_demand_is_named_with_its_shortfall(tmp_path):
    case = one_box(tmp_path, FUSSY.format(limit=99), constraints={"enough": "box.made >= 130"})
    result = search(case)
    assert result.status == "infeasible"
    assert result.violations == pytest.approx({"enough": 30})


@pytest.mark.parametrize("algorithm", ["auto", "ap1", "ap2", "oa-er-ap", "oa-er", "gbd"])
def test_nested_choices_with_an_infeasible_option_and_a_general_integer(algorithm):
    case = hard_cases.nested_choices()
    result = search(case, algorithm=algorithm, start={"c": 1})
    assert chosen(result.binaries) == {"b", "d"}
    beds = result.variables["beds"]
    assert result.objective == pytest.approx(10 / (1 - 0.5**beds) + beds)
    # Three beds are best. This case is not convex, so only `auto` is held to finding that.
    assert beds == 3 or algorithm != "auto"


@pytest.mark.parametrize("fixed_cost", [1e3, 1e7, 1e10])
@pytest.mark.parametrize("start", [0, 1, 1e5])
def test_a_large_fixed_cost_does_not_hide_a_gentle_slope(fixed_cost, start):
    result = search(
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
    result = search(case)
    assert result.status == "solved"
    assert 5 <= result.objective <= 6


HARD = hard_cases.catalogue()


@pytest.mark.parametrize("name", HARD)
def test_auto_reaches_the_optimum_of_a_hard_case(name):
    case, optimum, keywords = HARD[name]
    assert search(case, **keywords).objective == pytest.approx(optimum, rel=1e-5)


def test_a_grade_that_cannot_be_blended_is_left_empty():
    result = search(blending(0.01))
    assert result.objective == pytest.approx(200 * (12 - 0.6 * 6 - 0.4 * 10))
    assert result.constraints["grade2"]["right"] == result.constraints["grade2"]["violation"] == 0


def test_a_limit_on_a_mole_fraction_is_priced_per_mole_fraction():
    # 0.01 more sulphur replaces all the sweet feed by sour, which is cheaper by 4.
    multipliers = search(blending(0.025)).multipliers
    assert multipliers["grade1"] == pytest.approx(200 * 4 / 0.01)
    assert multipliers["grade2"] == pytest.approx(-100 * 4 / 0.01)


def test_the_last_untried_options_are_tried_before_another_master_is_built():
    """Its masters misjudge the absorber and the flash by millions, so they would come last."""
    case = {"extends": str(CONFIGS / "hda-full.yaml"), "algorithm": {"max_iterations": 6}}
    steps = search(case).iterations
    assert all(any(step.binaries[name] for step in steps) for name in steps[0].binaries)
    assert [bool(step.suboptimizations) for step in steps[:5]] == [True] + 4 * [False]


def test_a_cold_start_finds_the_sharp_split_where_a_loose_one_is_a_local_optimum_too():
    """The benzene column does 3.5% worse with the least recovery of toluene that it may have."""
    found = search(CONFIGS / "hda.yaml", fix={"adiabatic": 1, "low_pressure_flash": 1})
    assert found.variables["benzene_column.heavy_key_recovery"] > 0.99
