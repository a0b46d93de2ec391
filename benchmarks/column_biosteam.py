"""Compares `column` with BioSTEAM's MESH column, which is installed apart:

    python3.13 -m venv ../biosteam && ../biosteam/bin/pip install biosteam
    python benchmarks/column_biosteam.py ../biosteam/bin/python

BioSTEAM runs twice: on its own property data, and on tables of our pure-component data with the
thermo library's NRTL. What is left in the second run is the difference between the two solvers,
and the heat of mixing, which BioSTEAM leaves out. The third column has none.
"""

import json
import subprocess
import sys
from pathlib import Path

import casadi as ca
import numpy as np

import flowsynth
from flowsynth.thermo.models import build_package

ATMOSPHERE = 1.01325
COLUMNS = {
    "hydrocarbons": {
        "thermo": "ideal",
        "flows": {"hexane": 30, "heptane": 40, "octane": 30},
        "T": 350,
        "stages": 14,
        "feed_stage": 7,
        "reflux_ratio": 2.5,
        "boilup_ratio": 1.5,
    },
    "non-ideal": {
        "thermo": "nrtl",
        "flows": {"methanol": 20, "ethanol": 20, "water": 60},
        "T": 345,
        "stages": 12,
        "feed_stage": 8,
        "reflux_ratio": 1.5,
        "boilup_ratio": 1.9,
    },
}
# With tau constant there is no heat of mixing.
PAIRS = {
    "methanol": {
        "ethanol": {"aij": 0.1, "aji": -0.1, "alpha": 0.3},
        "water": {"aij": -0.27, "aji": 1.14, "alpha": 0.3},
    },
    "ethanol": {"water": {"aij": -0.08, "aji": 1.79, "alpha": 0.3}},
}
COLUMNS["constant tau"] = COLUMNS["non-ideal"] | {"thermo": {"model": "nrtl", "pairs": PAIRS}}


def as_case(column):
    fields = {key: value for key, value in column.items() if key not in ("thermo", "flows", "T")}
    unit = {"type": "column", "in": "feed", "out": ["top", "bottom"], "condenser": "partial"}
    return flowsynth.load(
        {
            "components": list(column["flows"]),
            "thermo": column["thermo"],
            "feeds": {"feed": {"flows": column["flows"], "T": column["T"], "P": ATMOSPHERE}},
            "products": ["top", "bottom"],
            "units": {"tower": unit | fields},
        }
    )


def ours(case):
    result = flowsynth.simulate(case).to_dict()
    found = {
        f"{end} {name}": flow
        for end in ("top", "bottom")
        for name, flow in result["streams"][end]["flows"].items()
    }
    tower = result["units"]["tower"]
    return found | {key: tower[key] for key in ("condenser_duty", "reboiler_duty")}


def tables(case):
    """Vapour pressure in Pa, and enthalpies in kJ/kmol, of each pure component."""
    package, grid = build_package(case.components, case.thermo), np.linspace(270, 470, 101)
    data = {"T": grid.tolist()}
    for component, x in zip(case.components, map(ca.DM, np.eye(3)), strict=True):
        data[component.label] = {
            "Psat": [1e5 * np.exp(float(component.vapor_pressure.log_pressure(T))) for T in grid],
            "l": [float(package.enthalpy("liquid", x, T, ATMOSPHERE)) for T in grid],
            "g": [float(package.enthalpy("vapor", x, T, ATMOSPHERE)) for T in grid],
        }
    return data


def theirs(python, column, data):
    script = Path(__file__).with_name("column_biosteam_peer.py")
    request = json.dumps({"column": column, "tables": data})
    answer = subprocess.run(
        [python, "-W", "ignore", script],
        input=request,
        text=True,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(answer.stdout.splitlines()[-1])


def main(python):
    for name, column in COLUMNS.items():
        case = as_case(column)
        peers = [theirs(python, column, data) for data in (None, tables(case))]
        print(f"\n{name:16} {'flowsynth':>11} {'its own data':>21} {'our data':>21}")
        for key, value in ours(case).items():
            cells = (f"{peer[key]:12.5g} {peer[key] / value - 1:+8.2%}" for peer in peers)
            print(f"{key:16} {value:11.5g}", *cells)


if __name__ == "__main__":
    main(sys.argv[1])
