"""What the plot of a sweep says."""

import re
from dataclasses import replace

from flowsynth.report.html.sweep import render_sweep
from flowsynth.result import Status
from tests.report.specimens import boiler, curve_points, map_points
from tests.report.support import HOSTILE, Page, result


def cells(html):
    """Each cell of a map, by what it says: its place and its letter."""
    cell = r'<g><title>([^<]*)</title><rect x="([\d.]+)" y="([\d.]+)".*?>([^<>]+)</text></g>'
    return {about: (float(x), float(y), letter) for about, x, y, letter in re.findall(cell, html)}


def test_one_parameter_gives_a_curve_and_the_range_of_each_structure():
    html = render_sweep("boilers", ["demand"], curve_points()[::-1])
    page = Page(html)
    assert "4 of 5 points gave a design." in page.text["verdict"]
    assert "demand 2 to 4small demand 6 to 8large" in page.text["verdict"]
    marked = re.findall(r"<title>(\w[\w ]* at [^<]*)</title>", html)
    assert sorted(marked) == [
        "No design at 10",
        "large at 6: 36",
        "large at 8: 38",
        "small at 2: 14",
        "small at 4: 26",
    ]


def test_two_parameters_give_a_map_with_the_first_across_and_the_second_up():
    found = cells(render_sweep("boilers", ["demand", "price"], map_points()))
    assert len(found) == 6
    cheap, dear = (
        found["demand = 6, price = 1: large, 36"],
        found["demand = 6, price = 3: small, 46"],
    )
    low = found["demand = 2, price = 1: small, 14"]
    assert low[0] < cheap[0] == dear[0]
    assert dear[1] < cheap[1] == low[1]
    assert (low[2], cheap[2], dear[2]) == ("A", "B", "A")
    assert found["demand = 10, price = 1: (infeasible), -"][2] == "×"


def test_a_third_parameter_gives_a_map_for_each_of_its_values():
    points = [(at | {"tax": tax}, found) for at, found in map_points() for tax in (0, 5)]
    html = render_sweep("boilers", ["demand", "price", "tax"], points)
    assert re.findall("<figcaption>(.*)</figcaption>", html) == ["At tax = 0", "At tax = 5"]


def test_a_parameter_with_one_value_gets_no_axis():
    html = render_sweep("boilers", ["price", "demand"], map_points(prices=[1]))
    assert "large at 6: 36" in html


def test_a_fine_map_stays_small():
    steps = [n / 10 for n in range(80)]
    html = render_sweep("boilers", ["demand", "price"], map_points(steps, steps))
    assert 80 < html.count("<rect") < 200
    assert "5,400 more rows" in html


def test_failed_points_are_told_from_infeasible_ones():
    failed = result(status=Status.FAILED, objective=None, message="The worker died.")
    points = [({"demand": 1}, failed), *curve_points()]
    page = Page(render_sweep("boilers", ["demand"], points))
    assert "At 1 point the search failed or did not finish." in page.text["verdict"]
    outcomes = {row[0]: row[2] for row in page.rows["points"]}
    assert outcomes["1"] == "(failed) The worker died."
    assert outcomes["10"] == "(infeasible)"


def test_one_point_and_no_design_at_all():
    one = Page(render_sweep("boilers", ["demand"], curve_points()[:1]))
    assert "does not change" in one.text["verdict"]
    none = Page(render_sweep("boilers", ["demand"], curve_points()[-1:]))
    assert "No design at any point" in none.text["verdict"]
    assert "plot" not in none.rows


def test_close_values_are_written_with_enough_digits():
    points = [({"purity": purity}, boiler(2)) for purity in (0.9999998, 0.9999999)]
    rows = Page(render_sweep("boilers", ["purity"], points)).rows["points"]
    assert [row[0] for row in rows[1:]] == ["0.9999998", "0.9999999"]


def test_markup_in_names_stays_text():
    found = replace(boiler(2), binaries={HOSTILE: 1})
    for names in ([HOSTILE], [HOSTILE, f"{HOSTILE}2", f"{HOSTILE}3"]):
        points = [(dict.fromkeys(names, float(n)), found) for n in (1, 2)]
        page = Page(render_sweep(HOSTILE, names, points))
        assert not {"script", "img"} & {tag for tag, _ in page.tags}
        assert all(HOSTILE in text for text in page.text.values())
