"""What the report of a run says."""

import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import flowsynth
from flowsynth.history.documents import plain, rebuild
from flowsynth.report.html.page import render_report
from flowsynth.report.html.scales import scale_over
from flowsynth.result import Iteration, NlpStatus, Ranked, Result, Status, StoppedBy
from tests.report.specimens import HEAT, named
from tests.report.support import HOSTILE, Page, bundled, result, sequences, solved


def page_of(name, **changes):
    return Page(render_report(bundled(name), replace(solved(name), **changes)))


def made_up(**changes):
    return Page(render_report(bundled("ex1"), result(**changes)))


def value(text):
    return float(text.replace(",", ""))


def test_the_verdict_comes_first_and_names_the_choice():
    page = page_of("two-reactor")
    assert list(page.rows)[:3] == ["verdict", "flowsheet", "alternatives"]
    verdict = page.text["verdict"]
    assert "Objective 99.2396" in verdict
    assert solved("two-reactor").message in verdict
    assert "reactorreactor1" in verdict
    assert "reactor2 in place of reactor1" in verdict


def test_alternatives_show_their_distance_from_the_best():
    """The paper's two reactors cost 99.24 and 107.38."""
    _, first, second = page_of("two-reactor").rows["alternatives"]
    assert (first[1], first[3], second[1]) == ("reactor1", "", "reactor2")
    assert value(second[3]) == pytest.approx(107.376 - 99.240, abs=0.01)
    assert second[4] == "8.20%"


def test_a_long_structure_is_given_as_its_difference_from_the_best():
    best = dict.fromkeys("abcde", 1)
    ranking = [Ranked(0.0, best, {"n": 2}), Ranked(2.0, best | {"e": 0}, {"n": 2})]
    ranking.append(Ranked(3.0, best, {"n": 4}))
    rows = made_up(ranking=ranking).rows["alternatives"]
    assert [row[1] for row in rows[2:]] == ["As 1, but without e", "As 1, but n=4"]
    assert rows[2][3:] == ["2", ""]


def test_the_cost_lines_add_up_to_the_profit():
    page = page_of("separation")
    money = {row[0]: value(row[1]) for row in page.rows["costs"][1:]}
    spent = sum(money[name] for name in ("feed1", "feed2", "flash", "column"))
    assert money["product1"] + money["product2"] - spent == pytest.approx(510.081, abs=0.01)
    assert money["Profit"] == pytest.approx(510.081, abs=0.01)
    assert "Profit 510.081 a year (maximised)" in page.text["verdict"]


@pytest.mark.parametrize("objective", [{"minimize": "x**2 - y"}, {"maximize": "y - x**2"}])
def test_what_relaxing_a_constraint_is_worth_is_the_same_in_either_sense(objective):
    """At x = 3 the slope of x**2 is 6."""
    case = flowsynth.load(
        {
            "name": "slopes",
            "variables": {name: {"min": 0, "max": 10} for name in "xy"},
            "constraints": {"floor": "x >= 3", "cap": "y <= 2", "loose": "x**2 + y <= 50"},
            "objective": objective,
        }
    )
    page = Page(render_report(case, flowsynth.solve(case)))
    assert page.rows["constraints"][1:] == [
        ["floor", "≥ 3", "lower", "6", "0.18"],
        ["cap", "≤ 2", "raise", "1", "0.02"],
    ]
    assert page.row("slack", "loose") == ["loose", "11", "≤ 50"]
    assert not {"flowsheet", "streams", "units", "costs"} & set(page.rows)


def test_the_stream_table_and_the_diagram_number_streams_alike():
    html = render_report(bundled("two-reactor"), solved("two-reactor"))
    page = Page(html)
    tags = dict(re.findall(r'class="tag"><title>(\w+)</title>.*?>(\d+)</text>', html))
    assert tags == {row[1]: row[0] for row in page.rows["streams"][1:]}
    assert set(tags) == {"raw", "x1", "z1", "product"}
    assert page.row("streams", "product")[page.rows["streams"][0].index("B")] == "10"
    assert "No flow: x2, z2." in page.text["streams"]


def test_many_components_are_split_over_tables_and_none_is_lost():
    flows = {f"c{n}": float(n + 1) for n in range(25)}
    rows = made_up(streams={"s": {"flows": flows}}).rows["streams"]
    shown = {}
    for headers, values in zip(rows[::2], rows[1::2], strict=True):
        assert len(headers) <= 12
        shown |= dict(zip(headers[2:], map(value, values[2:]), strict=True))
    assert shown == flows | {"Total": 325.0}


def test_decisions_leave_out_absent_units_and_mark_bounds():
    rows = page_of("two-reactor", variables={"v1": 10.0, "v2": 0.0}).rows["decisions"]
    assert rows[1:] == [["v1", "10", "", "0", "10", "at max"]]


def test_units_with_many_results_stand_side_by_side():
    sizes = dict.fromkeys("abcde", 1.0)
    units = {"one": sizes, "two": sizes | {"e": 7.0}, "pump": {"power": 3.0}, "off": {"duty": 0.0}}
    page = made_up(units=units, measures={"one.e": "m", "pump.power": "kW"})
    assert page.row("units", "e") == ["e", "1", "7", "m"]
    assert page.row("units", "pump")[2:] == ["power", "3", "kW"]
    assert "off" not in page.text["units"]


def test_a_run_with_no_design_says_so_and_what_was_missed():
    case = bundled("two-reactor")
    page = Page(render_report(case, flowsynth.solve(case, fix={"raw.flow": 5})))
    assert "No design (infeasible)" in page.text["verdict"]
    assert value(page.row("violations", "demand")[1]) > 5
    assert {"flowsheet", "convergence"} < set(page.rows)
    assert not {"alternatives", "costs", "streams", "constraints"} & set(page.rows)


def test_an_unfinished_search_is_not_shown_as_settled():
    steps = [Iteration(1, {"y": 1}, NlpStatus.FAILED, message="diverged")]
    page = page_of("two-reactor", stopped_by=StoppedBy.TIME_LIMIT, run_id=4, iterations=steps)
    assert ("section", {"id": "verdict", "class": "verdict caution"}) in page.tags
    assert "flowsynth resume 4" in page.text["verdict"]
    assert "1 NLP failed, so not ruled out" in page.text["alternatives"]
    assert "failed: diverged" in page.rows["convergence"][1]


def test_a_master_value_is_called_an_estimate_unless_there_is_a_bound():
    assert "not a proof" in page_of("two-reactor", bound=None).text["convergence"]
    assert "not a proof" not in page_of("two-reactor", bound=99.0).text["convergence"]


def test_a_wild_master_value_does_not_flatten_the_chart():
    steps = [
        Iteration(k, {}, NlpStatus.OPTIMAL, 100.0 + k, 101.0, master_bound=-1e9 if k == 1 else 99)
        for k in (1, 2, 3)
    ]
    html = render_report(bundled("ex1"), result(objective=101.0, iterations=steps))
    ticks = [value(tick) for tick in re.findall(r'text-anchor="end">([^<]+)<', html)]
    assert 98 <= min(ticks) < max(ticks) <= 104
    assert "off its scale" in html


def test_composite_curves_are_drawn_to_scale():
    html = render_report(bundled("ex1"), result(heat_integration=HEAT))
    page = Page(html)
    assert page.row("heat", "Pinch, hot side")[1] == "350"
    assert page.row("heat", "cooler") == ["cooler", "gives heat", "100"]
    lines = [a["d"] for tag, a in page.tags if tag == "path" and a.get("stroke-width") == "1.8"]
    (x0, y0, x1, y1), (x2, y2, _, _) = (map(float, re.findall(r"[\d.]+", d)) for d in lines[:2])
    assert y1 < y0
    # The cold curve starts at 50 of the hot curve's 100 kW, and 40 of its 100 K.
    assert ((x2 - x0) / (x1 - x0), (y2 - y0) / (y1 - y0)) == pytest.approx((0.5, 0.4), abs=1e-3)


def test_a_problem_with_no_pinch_and_no_cold_streams_is_reported():
    page = made_up(heat_integration=HEAT | {"pinch": None, "cold_composite": []})
    assert page.row("heat", "Pinch")[1] == "none"
    assert "Cold streams" not in page.text["heat"]


def test_profiles_share_a_chart_for_each_quantity():
    profile = {"stage": [0, 1], "T": [350, 360], "x[a]": [0.9, 0.2], "x[b]": [0.1, 0.8]}
    page = made_up(profiles={"tower": profile, "idle": {}})
    titles = [attributes["aria-label"] for _, attributes in page.tags if "role" in attributes]
    assert titles == ["tower: Temperature, K", "tower: Mole fraction in the liquid"]


def test_a_wide_superstructure_comes_after_the_chosen_path_alone():
    case = sequences("ABCDE")
    cuts = ("A_BCDE", "B_CDE", "C_DE", "D_E")
    path = [f"{end}_{cut}" for cut in cuts for end in ("feed", "top", "bottom")]
    path += [*"ABCDE", "ABCDE", "BCDE", "CDE", "DE"]
    html = render_report(case, result(streams={name: {"flows": {"A": 1.0}} for name in path}))
    _, alone, whole = html.split('class="pfd"')
    assert re.findall(r'data-name="col_(\w+)"', alone) == list(cuts)
    assert whole.count('data-name="col_') == 20


def test_a_long_table_says_what_it_leaves_out():
    page = made_up(variables={f"x{n}": 1.0 for n in range(230)})
    assert len(page.rows["decisions"]) == 201
    assert "30 more rows" in page.text["decisions"]


def test_a_stored_result_gives_the_same_page():
    case, live = bundled("separation"), solved("separation")
    assert render_report(case, rebuild(Result, plain(live))) == render_report(case, live)


@pytest.mark.parametrize("stored", [False, True])
def test_numbers_that_are_not_finite_break_no_chart(stored):
    case, found = named("n")
    steps = [replace(step, master_bound=-math.inf) for step in found.iterations]
    broken = replace(
        found,
        iterations=steps,
        multipliers={"n": math.nan},
        profiles={"n": {"T": [1.0, math.nan, 2.0]}},
        units={"n": {"size": math.inf, "duty": 1.0}},
    )
    page = Page(render_report(case, rebuild(Result, plain(broken)) if stored else broken))
    paths = "".join(attributes["d"] for tag, attributes in page.tags if tag == "path")
    assert "profiles" in page.rows
    assert not re.search("nan|inf", paths)


@pytest.mark.parametrize("status", [Status.SOLVED, Status.FAILED])
def test_markup_in_any_name_stays_text(status):
    plain_page, page = (
        Page(render_report(case, replace(found, status=status)))
        for case, found in map(named, ("n", HOSTILE))
    )
    assert {tag for tag, _ in page.tags} == {tag for tag, _ in plain_page.tags}
    assert not [name for _, attributes in page.tags for name in attributes if name.startswith("on")]
    assert len(page.rows) == 14
    assert all(HOSTILE in text for text in page.text.values())


def test_control_characters_are_shown_and_the_page_can_be_written():
    html = render_report(*named("a\x00\x1b\u202e\ud800b"))
    assert rb"a\x00\x1b\u202e\ud800b" in html.encode()


def test_the_page_refers_to_nothing_outside_itself():
    html = render_report(*named("n"))
    links = [a[key] for _, a in Page(html).tags for key in ("href", "src") if key in a]
    assert links
    assert all(link.startswith(("#", "data:")) for link in links)
    assert not re.search(r"<script|url\(|@import", html)


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=4))
def test_a_scale_holds_its_values_and_its_labels_are_true(values):
    scale = scale_over(values)
    assert all(0 <= scale.share(each) <= 1 for each in values)
    assert 2 <= len(scale.ticks) <= 7
    for tick, label in scale.ticks:
        assert scale.share(value(label)) == pytest.approx(scale.share(tick), abs=1e-4)
