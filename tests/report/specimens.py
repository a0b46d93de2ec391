"""Made-up results that reach the parts of a page that no small case does."""

from dataclasses import replace

from flowsynth.case.model import Case, Choice, ChoiceKind, Feed, Source
from flowsynth.result import Iteration, NlpStatus, Ranked, Status
from flowsynth.units.spec import UnitSpec
from tests.report.support import result

# One hot stream, 400 to 300 K, and one cold, 340 to 420 K, both at 1 kW/K and 10 K apart at best
HEAT = {
    "min_approach": 10.0,
    "hot_utility": 30.0,
    "cold_utility": 50.0,
    "recovered": 50.0,
    "pinch": {"hot": 350.0, "cold": 340.0},
    "hot_composite": [[0, 300], [100, 400]],
    "cold_composite": [[50, 340], [130, 420]],
    "grand_composite": [[50, 295], [0, 345], [0, 395], [30, 425]],
    "members": {"cooler": -100.0, "heater": 80.0},
}


def named(text):
    """A case and a result in which every name that a user chooses is `text`."""
    feed, product = f"{text}1", f"{text}2"
    case = Case(
        text,
        Source({}, overrides={text: text}),
        description=text,
        parameters={text: 1.0},
        feeds={feed: Feed(feed, {})},
        products=(product,),
        units={text: UnitSpec(text, text, (feed,), (product,), when=text)},
        choices=(Choice(text, ChoiceKind.ANY_OF, (text,)),),
    )
    limit = {"left": 1.0, "relation": "<=", "right": 1.0, "active": True}
    return case, result(
        name=text,
        label=text,
        message=text,
        warnings=[text],
        binaries={text: 1},
        variables={feed: 2.0},
        measures={feed: text},
        streams={name: {"flows": {text: 1.0}} for name in (feed, product)},
        units={text: {text: 3.0}},
        costs={"feed_cost": 1.0, "annual_cost": 1.0},
        cost_lines={"feed_cost": {text: 1.0}},
        constraints={text: limit, feed: limit | {"active": False}},
        multipliers={text: -1.0},
        violations={text: 1.0},
        profiles={text: {text: [1.0, 2.0], f"x[{text}]": [0.1, 0.9]}},
        heat_integration=HEAT | {"members": {text: 1.0}},
        ranking=[Ranked(1.0, {text: 1}), Ranked(2.0, {text: 0})],
        iterations=[
            Iteration(1, {text: 0}, NlpStatus.OPTIMAL, 2.0, 2.0, message=text),
            Iteration(2, {text: 1}, NlpStatus.OPTIMAL, 1.0, 1.0),
        ],
    )


def boiler(demand, price=1.0):
    """The small boiler costs 10 + demand**2 and the large 30 + price * demand, up to 9."""
    costs = {"small": 10 + demand**2, "large": 30 + price * demand}
    best = min(costs, key=costs.get)
    found = result(objective=costs[best], binaries={name: int(name == best) for name in costs})
    none = replace(found, status=Status.INFEASIBLE, objective=None, binaries={})
    return found if demand <= 9 else none


def curve_points():
    return [({"demand": demand}, boiler(demand)) for demand in (2, 4, 6, 8, 10)]


def map_points(demands=(2, 6, 10), prices=(1, 3)):
    return [({"demand": d, "price": p}, boiler(d, p)) for d in demands for p in prices]
