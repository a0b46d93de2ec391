from pathlib import Path
from textwrap import dedent

import pytest

from flowsynth.case.loading import load_case
from flowsynth.errors import CaseError
from flowsynth.expressions.evaluation import evaluate

ROOT = Path(__file__).parents[2]

REACTORS = """\
name: reactors
components: [A, B]
parameters:
  demand: 10
feeds:
  raw: {flow: {min: 0, max: 40, start: 15}, composition: {A: 1}}
products: [product]
variables:
  v1: {min: 0, max: 10, when: reactor1}
units:
  split: {type: splitter, in: raw, out: [x1, x2]}
  reactor1: {type: conversion_reactor, in: x1, out: z1, reaction: A -> B, conversion: 0.09 * v1}
  reactor2: {type: conversion_reactor, in: x2, out: z2, reaction: A -> B, conversion: 0.8}
  mix: {type: mixer, in: [z1, z2], out: product}
choices:
  reactor: {one_of: [reactor1, reactor2]}
costs:
  prices: {raw: 5}
  equipment:
    reactor1: {fixed: 7.5, linear: 7, size: v1}
constraints:
  enough: product.flow[B] >= demand
objective: {minimize: annual_cost}
algorithm: {name: ap2, start: {reactor2: 1}}
"""

GAS = """\
name: gas
components: [methane, ethane, hydrogen]
thermo: peng-robinson
feeds:
  gas: {flow: 100, composition: {methane: 0.75, ethane: 0.25}, T: 300 K, P: 20 bar}
products: [vapor, liquid]
units:
  cooler: {type: heater, in: gas, out: cold, T: 210 K, pressure_drop: 1 bar, utility: brine}
  drum: {type: flash, in: cold, out: [vapor, liquid], duty: 0, P: 10 bar}
costs:
  prices: {gas: 2}
  utilities: {brine: 0.1}
constraints:
  warm: vapor.T >= 150 K
objective: {minimize: annual_cost}
"""


def write(folder, text, name="case.yaml"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else dedent(text).encode())
    return path


def edited(text, *changes):
    """Each change is an old and a new piece of the text."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def load(folder, text, *changes, **options):
    return load_case(write(folder, edited(text, *changes)), **options)


def faults(source, **options):
    with pytest.raises(CaseError) as caught:
        load_case(source, **options)
    return caught.value.faults


def model(case):
    """All that a solver sees."""
    parts = (case.variables, case.feeds, case.units, case.choices, case.costs, case.constraints)
    return (*parts, case.objective, case.algorithm, case.thermo)


def value(expression, values=None):
    """`values` is by reference, or by a variable's name."""
    known = values or {}
    return float(evaluate(expression, lambda name: known[name if name in known else name.name]))
