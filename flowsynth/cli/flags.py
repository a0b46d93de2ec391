"""The flags that shape a run."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

# Not inside brackets: `min(a, b)` is one value, and `x[1,2]` one name
_COMMA = re.compile(r",(?![^(\[]*[)\]])")


def split_list(text: str) -> list[str]:
    return [piece.strip() for piece in _COMMA.split(text)]


def number_or_text(text: str) -> float | str:
    """Text is left for the case's own reader: it may be a quantity."""
    try:
        value = float(text)
    except ValueError:
        return text
    return value if math.isfinite(value) and "_" not in text else text


def _assignments(_: click.Context, __: click.Parameter, given: Sequence[str]) -> dict[str, Any]:
    values: dict[str, float | str] = {}
    for piece in (piece for text in given for piece in split_list(text) if piece):
        name, _equals, value = (part.strip() for part in piece.partition("="))
        if not (name and value):
            comma = " A comma separates settings; write decimals with a point."
            advice = comma if piece[0].isdigit() else f" Try {name or 'name'}=1."
            raise click.BadParameter(f"{piece!r} is not NAME=VALUE.{advice}")
        if values.setdefault(name, number_or_text(value)) != number_or_text(value):
            raise click.BadParameter(f"{name!r} is given two values.")
    return values


def _assigning(flag: str, name: str, words: str) -> Callable[[Any], Any]:
    return click.option(
        flag, name, multiple=True, metavar="NAME=VALUE,...", callback=_assignments, help=words
    )


set_option = _assigning("--set", "overrides", "Override parameters. May be repeated.")
fix_option = _assigning("--fix", "fix", "Hold options or variables at a value.")
start_option = _assigning("--start", "start", "Start here; options not named are 0.")
algorithm_option = click.option(
    "--algorithm", metavar="NAME", help="auto, oa-er-ap, ap1, ap2, oa, oa-er, gbd or enumerate."
)
time_limit_option = click.option(
    "--time-limit",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="Stop a search after this long, with its best design so far.",
)
top_option = click.option(
    "--top",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Search on until the N best structures are known.",
)
label_option = click.option("--label", metavar="TEXT", help="A name to find the run by.")
jobs_option = click.option(
    "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Solve in N local processes."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster with this scheduler."
)
