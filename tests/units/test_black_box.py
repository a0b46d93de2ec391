import sys

import numpy as np
import pytest

from flowsynth.errors import EvaluationError
from flowsynth.units.spec import PythonSource
from tests.units.rig import Rig, feed, objections


def box(body, flows=(1, 2), path="box.py", head="import math", **fields):
    text = f"{head}\ndef f(inlets, **inputs):\n    A, B = inlets[0]['flows'].values()\n    {body}\n"
    source = PythonSource(str(path), text)
    return Rig("python", "AB", [feed(flows)], None, n_out=1, file=source, function="f", **fields)


def outlet_slopes(rig):
    rig.vector()
    return rig.program.jacobian()[6:8, :2]


def test_omitted_components_are_zero_and_results_come_back():
    body = "return [{'flows': {'B': A * inputs['k']}}], {'twice': 2 * B, 'unlisted': 1}"
    run = box(body, inputs={"k": 3}, results=("twice",)).run()
    assert (*run.outlets[0].flows, run.results) == (0, 3, {"twice": 4})


def test_the_file_is_not_run_until_it_is_needed():
    rig = box("pass", head="raise RuntimeError('ran')")
    assert not rig.run(rig.scaled(0)).outlets[0].flows.any()
    assert not rig.program.jacobian()[6:8].any()
    with pytest.raises(EvaluationError, match="box.py:1: RuntimeError: ran"):
        rig.run()


@pytest.mark.parametrize("A", [0, 1e-12, 1e-6, 1, 1e6])
def test_slopes_are_right_at_any_size_of_flow(A):
    body = (
        "assert A >= 0 <= B; return [{'flows': {'A': math.log(1 + A), 'B': B * B / (A + B)}}], {}"
    )
    B = 3 * A or 1
    expected = [[1 / (1 + A), 0], [-((B / (A + B)) ** 2), 1 - (A / (A + B)) ** 2]]
    assert outlet_slopes(box(body, (A, B))) == pytest.approx(
        np.array(expected), rel=1e-5, abs=1e-12
    )


def test_a_step_over_the_edge_of_the_function_is_taken_backwards():
    rig = box("return [{'flows': {'A': A * (1 - inputs['k'])}}], {}", inputs={"k": 1})
    rig.vector()
    assert rig.program.jacobian()[6, -1] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"box.py:4: ZeroDivisionError: division by zero\n    return 1 / 0"),
        ("raise SystemExit(0)", "box.py:4: SystemExit"),
        ("return (", "box.py:4: SyntaxError"),
        ("return [{'flows': {'B': math.nan}}], {}", "NaN as the flow of B in out0"),
        ("return [{'flows': {'A': -1}}], {}", "negative flow of A"),
        ("return [{'flows': {'C': 1}}], {}", "unknown component 'C'"),
        ("return [{'flows': {'A': '1'}}], {}", "not a real number"),
        ("return [{'flows': {'A': (-1) ** 0.5}}], {}", "not a real number"),
        ("return [{'flows': {}, 'T': -5}], {}", "T of out0"),
        ("return [{'flows': {}, 'temperature': 300}], {}", "key 'temperature'"),
        ("return [{'A': 1}], {}", "not {.flows"),
        ("return inlets * 2, {}", "2 outlets"),
        ("return None", "returned None"),
        ("return inlets, {}", "no result `power`"),
    ],
)
def test_a_fault_is_told_in_the_users_terms(body, message):
    with pytest.raises(EvaluationError, match=message):
        box(body, results=("power",)).run()


def test_a_missing_function_is_named():
    source = PythonSource("box.py", "g = 1")
    with pytest.raises(EvaluationError, match="box.py defines no function `g`"):
        Rig("python", "A", [feed([1])], None, n_out=1, file=source, function="g").run()


@pytest.mark.parametrize(
    ("text", "is_defined"),
    [
        ("# A drier\ndef dry(inlets): pass", False),
        ("class Plant:\n    def drier(self): pass", False),
        ("def dry(drier): return drier", False),
        ("print(drier)", False),
        ("from models import dry as drier", True),
        ("from models import *", True),
        ("if True:\n    drier = print", True),
        ("def make():\n    global drier\n    drier = print", True),
        ("globals()['dri' + 'er'] = print", True),
    ],
)
def test_a_name_that_is_only_mentioned_is_no_function(text, is_defined):
    found = objections("python", "A", False, file=PythonSource("box.py", text), function="drier")
    assert len(found) == (0 if is_defined else 1)


def test_a_misspelt_function_is_found_without_running_the_file():
    source = PythonSource("box.py", "raise SystemExit\ndef dryer(inlets): pass")
    (objection,) = objections("python", "A", False, file=source, function="drier")
    assert (objection.field, objection.remedy) == ("function", "Its functions are: dryer.")


@pytest.mark.parametrize(
    ("text", "inputs", "fault"),
    [
        ("def f(inlets, area): pass", {"aera": 1}, "no argument `aera`"),
        ("def f(inlets, area): pass", {}, "lacks `area`"),
        ("def f(inlets, size=1, *, area): pass", {"size": 1}, "lacks `area`"),
        ("def f(inlets, area=1): pass", {}, None),
        ("def f(inlets, **more): pass", {"area": 1}, None),
        ("@wrapped\ndef f(inlets, area): pass", {}, None),
        ("def f(inlets, area): pass\nf = partial(f, area=1)", {}, None),
    ],
)
def test_inputs_must_fit_the_function(text, inputs, fault):
    source = PythonSource("box.py", text)
    found = objections("python", "A", False, file=source, function="f", inputs=inputs)
    assert [fault in each.message for each in found] == ([True] if fault else [])


def test_nothing_reaches_standard_output(capfd):
    body = "print('printed'); os.write(1, b'written'); return inlets, {}"
    box(body, head="import os; print('loaded')").run()
    out, err = capfd.readouterr()
    assert not out
    assert all(word in err for word in ("loaded", "printed", "written"))


def test_each_case_imports_its_own_siblings(tmp_path):
    rigs = []
    for factor in (2, 3):
        (folder := tmp_path / str(factor)).mkdir()
        (folder / "helper.py").write_text(f"FACTOR = {factor}")
        body = "import helper; return [{'flows': {'A': helper.FACTOR * A}}], {}"
        rigs.append(box(body, path=folder / "box.py"))
    path = list(sys.path)
    assert [rig.run({(0, 0): A}).outlets[0].flows[0] for A in (1, 2) for rig in rigs] == [
        2,
        3,
        4,
        6,
    ]
    assert sys.path == path
