"""Composite curves, and the profiles of columns."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from flowsynth.report.html.charts import BLUE, COLORS, GREEN, GREY, RED, Series, line_chart
from flowsynth.report.html.document import Blocks, Cell, Chart, Charts, Row, Table, figure, listing
from flowsynth.result import Design

_TARGETS = {
    "hot_utility": ("Hot utility", "kW"),
    "cold_utility": ("Cold utility", "kW"),
    "recovered": ("Heat recovered", "kW"),
    "min_approach": ("Minimum approach", "K"),
}
_QUANTITIES = {
    "T": "Temperature, K",
    "P": "Pressure, bar",
    "liquid_flow": "Flow, kmol/h",
    "vapor_flow": "Flow, kmol/h",
    "x": "Mole fraction in the liquid",
    "y": "Mole fraction in the vapour",
}
_PHASES = {"liquid_flow": "Liquid", "vapor_flow": "Vapour"}


def heat_integration(design: Design) -> Blocks:
    heat = design.heat_integration
    if not heat:
        return
    rows = [Row([name, figure(heat.get(key)), unit]) for key, (name, unit) in _TARGETS.items()]
    if pinch := heat.get("pinch"):
        rows += [Row([f"Pinch, {side} side", figure(pinch[side]), "K"]) for side in ("hot", "cold")]
    else:
        rows.append(Row(["Pinch", Cell("none", "number"), ""]))
    yield Table((), rows)
    if charts := _composite_charts(heat):
        yield Charts(charts)
    duties = {name: duty for name, duty in (heat.get("members") or {}).items() if duty}
    members = [
        Row([name, "takes heat" if duty > 0 else "gives heat", figure(abs(duty))])
        for name, duty in sorted(duties.items(), key=lambda member: member[1])
    ]
    yield from listing(("Integrated", "", "Duty, kW"), members)


def profiles(design: Design) -> Blocks:
    charts = [chart for unit, found in design.profiles.items() for chart in _profiles(unit, found)]
    if charts:
        yield Charts(charts)


def _composite_charts(heat: Mapping[str, Any]) -> list[Chart]:
    hot, cold, grand = (
        [(duty, kelvin) for duty, kelvin in heat.get(f"{name}_composite") or () if duty is not None]
        for name in ("hot", "cold", "grand")
    )
    composites = [Series("Hot streams", hot, RED), Series("Cold streams", cold, BLUE)]
    if (pinch := heat.get("pinch")) and (hot or cold):
        duties = [duty for duty, _ in hot + cold]
        level = [(duty, (pinch["hot"] + pinch["cold"]) / 2) for duty in (min(duties), max(duties))]
        composites.append(Series("Pinch", level, GREY, dashed=True))
    charts = []
    if hot or cold:
        charts.append(line_chart("Composite curves", "Heat, kW", "Temperature, K", composites))
    if grand:
        axes = "Net heat flow, kW", "Shifted temperature, K"
        charts.append(line_chart("Grand composite curve", *axes, [Series("", grand, GREEN)]))
    return charts


def _profiles(unit: str, quantities: Mapping[str, Sequence[float]]) -> list[Chart]:
    """Quantities such as x[ethanol] and x[water] share a chart. A constant gets none."""
    groups: dict[str, dict[str, Sequence[float]]] = defaultdict(dict)
    for name, values in quantities.items():
        match = re.fullmatch(r"(\w+)\[(.*)\]", name, re.DOTALL)
        quantity, member = match.groups() if match else (name, _PHASES.get(name, ""))
        if name != "stage" and (member or len(set(values)) > 1):
            groups[_QUANTITIES.get(quantity, quantity)][member] = values
    stages = quantities.get("stage") or range(1, max(map(len, quantities.values()), default=0) + 1)
    charts = []
    for axis, members in groups.items():
        series = [
            Series(
                member, list(zip(stages, values, strict=False)), color, dashed=place >= len(COLORS)
            )
            for place, ((member, values), color) in enumerate(zip(members.items(), cycle(COLORS)))
        ]
        charts.append(
            line_chart(f"{unit}: {axis}", "Stage, from the top", axis, series, whole=True)
        )
    return charts
