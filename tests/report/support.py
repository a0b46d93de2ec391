"""Cases and results to draw, and a reader of what was drawn."""

import re
from dataclasses import fields
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import flowsynth
from flowsynth.result import Design, Iteration, NlpStatus, Ranked, Result, Sense, Status, StoppedBy

ROOT = Path(__file__).parents[2]
SVG = "{http://www.w3.org/2000/svg}"
HOSTILE = """</title></style></svg><script>alert(1)</script><img src=x onerror="a()">&lt;'{{7*7}}"""


@cache
def bundled(name):
    return flowsynth.load(ROOT / "configs" / f"{name}.yaml")


@cache
def solved(name):
    return flowsynth.solve(bundled(name))


def result(**changes):
    given = {"name": "made-up", "algorithm": "auto", "sense": Sense.MINIMIZE, "seconds": 1.0}
    given |= {"status": Status.SOLVED, "stopped_by": StoppedBy.EXHAUSTED, "objective": 1.0}
    return Result(**given | changes)


@cache
def simulated(name):
    """A real design in a made-up search, for cases that take long to solve."""
    simulation = flowsynth.simulate(bundled(name))
    assert simulation.status == "converged"
    design = {field.name: getattr(simulation, field.name) for field in fields(Design)}
    binaries, best = simulation.binaries, simulation.objective
    other = {option: 1 - value for option, value in binaries.items()}
    return result(
        name=name,
        objective=best,
        ranking=[Ranked(best, binaries), Ranked(best + abs(best) / 10, other)],
        iterations=[
            Iteration(1, other, NlpStatus.OPTIMAL, best + abs(best) / 10, master_bound=-1e12),
            Iteration(2, binaries, NlpStatus.OPTIMAL, best, best, master_bound=best),
        ],
        **design,
    )


def flowsheet(units, feeds, products, **more):
    feeds = {name: {"flows": {"A": 1}} for name in feeds}
    case = {"name": "drawn", "components": ["A"], "feeds": feeds, "products": list(products)}
    return flowsynth.load(case | {"units": units} | more)


def sequences(letters):
    """Every way to split a mixture by sharp cuts: for 8 letters, 84 columns."""
    spans = [(i, j) for i in range(len(letters)) for j in range(i + 1, len(letters) + 1)]
    mixtures = sorted((letters[i:j] for i, j in spans), key=len, reverse=True)
    units, arriving = {}, {mixture: [] for mixture in mixtures}
    for mixture in mixtures:
        if arriving[mixture]:
            units[f"mix_{mixture}"] = {"type": "mixer", "in": arriving[mixture], "out": mixture}
        cuts = {f"{mixture[:n]}_{mixture[n:]}": n for n in range(1, len(mixture))}
        if cuts:
            feeds = [f"feed_{cut}" for cut in cuts]
            units[f"route_{mixture}"] = {"type": "splitter", "in": mixture, "out": feeds}
        for cut, n in cuts.items():
            top, bottom = f"top_{cut}", f"bottom_{cut}"
            ports = {"in": f"feed_{cut}", "out": [top, bottom]}
            units[f"col_{cut}"] = {"type": "separator", "recovery": {"A": 0.5}, **ports}
            arriving[mixture[:n]].append(top)
            arriving[mixture[n:]].append(bottom)
    return flowsheet(units, [letters], letters)


def groups(svg, kind):
    """The drawing's units, streams, feeds or products, by name."""
    found = ElementTree.fromstring(svg).iter(f"{SVG}g")
    return {g.get("data-name"): g for g in found if g.get("class", "").split()[0] == kind}


def standings(svg, kind):
    return {name: group.get("class").split()[1] for name, group in groups(svg, kind).items()}


class Page(HTMLParser):
    """The tags of a page, and the text and table rows of each section."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.rows = [], {"": ""}, {}
        self._section, self._in_cell = "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]
            self.text[self._section], self.rows[self._section] = "", []
        elif tag == "tr":
            self.rows[self._section].append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text[self._section] += re.sub(r"\s+", " ", data)
        if self._in_cell:
            self.rows[self._section][-1][-1] += data

    def row(self, section, name):
        return next(row for row in self.rows[section] if name in row)
