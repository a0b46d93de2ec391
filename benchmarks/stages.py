"""Stage counts and feed stages: `auto` against the full grid, and the extractive case's time.

python benchmarks/stages.py [NAME ...]
"""

import argparse
import time
from pathlib import Path
from typing import Any

import flowsynth
from flowsynth.result import Result

EXTRACTIVE = Path(__file__).parents[1] / "configs" / "extractive-distillation.yaml"
Range = tuple[int, int]


def column(
    thermo: str,
    flows: dict[str, float],
    bar: float,
    purities: tuple[float, float],
    stages: Range,
    feed_stage: Range,
    *,
    vapor_fraction: float = 0.0,
    most_reflux: float = 10.0,
) -> dict[str, Any]:
    """The first component is wanted at the top and the last at the bottom, at these purities."""
    light, *_, heavy = flows
    return {
        "components": list(flows),
        "thermo": thermo,
        "feeds": {"feed": {"flows": flows, "P": bar, "vapor_fraction": vapor_fraction}},
        "products": ["top", "bottom"],
        "units": {
            "tower": {
                "type": "column",
                "in": "feed",
                "out": ["top", "bottom"],
                "stages": {"min": stages[0], "max": stages[1]},
                "feed_stage": {"min": feed_stage[0], "max": feed_stage[1]},
                "reflux_ratio": {"min": 0.1, "max": most_reflux},
                "distillate_ratio": {"min": 0.05, "max": 0.95},
                "tray_efficiency": 0.7,
                "reboiler_utility": "steam",
                "condenser_utility": "water",
            }
        },
        "constraints": {
            "top": f'top.x["{light}"] >= {purities[0]}',
            "bottom": f'bottom.x["{heavy}"] >= {purities[1]}',
        },
        "costs": {
            "hours_per_year": 8000,
            "utilities": {"steam": "6 / GJ", "water": "0.35 / GJ"},
            "equipment": {
                "tower": {"linear": 12000, "size": "tower.diameter^1.066 * tower.height^0.802"}
            },
        },
        "objective": {"minimize": "annual_cost"},
    }


def specified(case: dict[str, Any], **specifications: Any) -> dict[str, Any]:
    """With purities as the column's own specifications: too few stages then have no solution."""
    tower = case["units"]["tower"]
    kept = {key: value for key, value in tower.items() if not key.endswith("_ratio")}
    return case | {"units": {"tower": kept | specifications}, "constraints": {}}


COLUMNS = {
    "benzene-toluene": column(
        "ideal", {"benzene": 50, "toluene": 50}, 1.0, (0.98, 0.98), (10, 30), (4, 16)
    ),
    "depropanizer": column(
        "peng-robinson", {"propane": 40, "isobutane": 1, "n-butane": 59}, 15, (0.97, 0.96),
        (12, 34), (5, 16),
    ),
    "methanol-water": column(
        "nrtl", {"methanol": 40, "water": 60}, 1.0, (0.995, 0.995), (8, 28), (5, 22)
    ),
    "acetone-water": column(
        "nrtl", {"acetone": 20, "water": 80}, 1.0, (0.95, 0.995), (5, 18), (2, 16)
    ),
    # The reflux is limited, so that only tall columns meet the purities.
    "pentane-hexane": column(
        "srk", {"pentane": 30, "hexane": 70}, 2.0, (0.99, 0.99), (11, 24), (6, 13),
        vapor_fraction=0.5, most_reflux=4.5,
    ),
    "hexane-heptane": specified(
        column("ideal", {"hexane": 60, "heptane": 40}, 1.0, (0, 0), (8, 28), (4, 14)),
        top_purity={"hexane": 0.99},
        bottom_purity={"heptane": 0.98},
    ),
}  # fmt: skip


def layout(result: Result) -> tuple[int, ...]:
    return tuple(round(result.variables[f"tower.{key}"]) for key in ("stages", "feed_stage"))


def compare(name: str) -> None:
    case = COLUMNS[name]
    grid = flowsynth.solve(case, algorithm="enumerate")
    print(f"{name}: {grid.counts.nlp_solves} NLPs give {layout(grid)}, {grid.objective:.0f}")
    stages, feed = (case["units"]["tower"][key] for key in ("stages", "feed_stage"))
    corners = [(stages[one], feed[other]) for one in ("min", "max") for other in ("min", "max")]
    for corner in [(), *corners]:
        start = dict(zip(("tower.stages", "tower.feed_stage"), corner, strict=False))
        found = flowsynth.solve(case, start=start)
        solves = found.counts.nlp_solves
        print(
            f"  from {corner or 'the default start'}: {solves} NLPs "
            f"({solves / grid.counts.nlp_solves:.0%}) give "
            + ("the same" if layout(found) == layout(grid) else f"ANOTHER, {layout(found)}"),
            flush=True,
        )


def time_extractive() -> None:
    began, used = time.perf_counter(), time.process_time()
    result = flowsynth.solve(EXTRACTIVE)
    print(
        f"extractive: {result.objective:.0f} after {result.counts.nlp_solves} NLPs, "
        f"{time.perf_counter() - began:.0f} s ({time.process_time() - used:.0f} s of CPU)"
    )
    print(f"  {result.ranking[0]}")


def main() -> None:
    names = ["extractive", *COLUMNS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(names)}")
    for name in parser.parse_args().names or names:
        if name not in names:
            parser.error(f"there is no case '{name}'")
        time_extractive() if name == "extractive" else compare(name)


if __name__ == "__main__":
    main()
