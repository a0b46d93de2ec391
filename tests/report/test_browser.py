"""Reports as headless Chromium draws them. It opens local files only."""

import os
import re
import shutil
from functools import cache
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from flowsynth.report.diagram.svg import draw_case
from flowsynth.report.html.page import render_report
from flowsynth.report.html.sweep import render_sweep
from flowsynth.result import Status
from tests.report.specimens import curve_points, map_points, named
from tests.report.support import HOSTILE, bundled, result, simulated, solved

FAULTS = Path(__file__).with_name("faults.js").read_text("utf-8")
LAPTOP, PHONE, PAPER = 1280, 375, 688  # the last is A4 within its margins
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


def report_of(name, how):
    return cache(lambda: render_report(bundled(name), how(name)))


PAGES = {
    "hda": report_of("hda", simulated),
    "hda-full": report_of("hda-full", simulated),
    "hda-heat-integrated": report_of("hda-heat-integrated", simulated),
    "separation": report_of("separation", solved),
    "algebraic": report_of("ex1", solved),
    "no-design": report_of("methanol", lambda _: result(status=Status.FAILED, objective=None)),
    "markup": lambda: render_report(*named(HOSTILE)),
    "long-names": lambda: render_report(*named("W" * 90)),
    "curve": lambda: render_sweep("boilers", ["demand"], curve_points()),
    "map": lambda: render_sweep(
        "boilers", ["demand", "price"], map_points([n / 3 for n in range(31)], range(25))
    ),
}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("chromium is not on PATH")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in QUIET)]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a document offline. Gives the page, and a list of all that it did but show itself."""
    context = browser.new_context(offline=True)

    def visit(document, suffix="html"):
        file = tmp_path / f"page.{suffix}"
        file.write_text(document, "utf-8")
        page, events = context.new_page(), []
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(error.message))
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda ask: ask.url == file.as_uri() or events.append(ask.url))
        page.goto(file.as_uri())
        return page, events

    yield visit
    context.close()


def faults(page, width, media="screen"):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    return page.evaluate(FAULTS)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_clean_on_a_laptop_a_phone_and_paper(visit, name):
    page, events = visit(PAGES[name]())
    assert page.locator("svg.pfd, svg.chart").count() > 0
    assert faults(page, LAPTOP) == []
    assert faults(page, PHONE) == []
    assert faults(page, PAPER, "print") == []
    assert events == []


def test_the_diagram_keeps_a_legible_size_and_on_a_laptop_needs_no_scrolling(visit):
    page, _ = visit(PAGES["hda-full"]())
    frame, label = page.locator(".drawing"), page.locator('.unit[data-name="furnace"] text')
    for width, scrolls in ((LAPTOP, False), (PHONE, True)):
        page.set_viewport_size({"width": width, "height": 800})
        assert frame.evaluate("frame => frame.scrollWidth > frame.clientWidth") == scrolls
        assert label.bounding_box()["height"] >= 10


def test_markup_in_names_is_shown_as_written(visit):
    page, _ = visit(PAGES["markup"]())
    assert page.locator("h1").inner_text() == HOSTILE
    assert page.locator(".description").inner_text() == HOSTILE
    assert page.locator("script, img").count() == 0


def test_a_drawing_on_its_own_runs_nothing(visit):
    case, found = named(HOSTILE)
    page, events = visit(draw_case(case, found), "svg")
    assert page.locator("g.unit").get_attribute("data-name") == HOSTILE
    assert page.locator("script, parsererror").count() == 0
    assert events == []


def test_the_checks_notice_what_they_are_for(visit):
    html = PAGES["separation"]()
    flash, column = (
        re.search(rf'data-name="{name}" transform="translate\((\S+) (\S+)\)"', html)
        for name in ("flash", "column")
    )
    html = html.replace(column[0], flash[0].replace("flash", "column"))
    html = html.replace('class="line" d="', f'class="line" d="M0 {flash[2]}H900', 1)
    page, events = visit(html.replace("<main>", '<main style="width:2000px"><img src="lost.png">'))
    found = {fault.split(":")[0] for fault in faults(page, LAPTOP)}
    assert {"labels overlap", "line through a unit", "the page scrolls sideways"} <= found
    assert any("lost.png" in event for event in events)
