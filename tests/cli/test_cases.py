from pathlib import Path

import pytest

from flowsynth import load
from flowsynth.api import examples
from tests.cli.support import ROOT, black_box, boilers, run, run_json, write


def test_validate_reports_every_fault_of_every_file():
    bad = write("bad.yaml", boilers(constraints={"a": "x >= demnd", "b": "z <= 1"}))
    good = write("good.yaml", boilers())
    printed = run("validate", bad, good, "missing.yaml", code=2).stdout
    assert all(words in printed for words in ("2 faults", "demnd", "good.yaml: valid", "missing"))
    cases = run_json("validate", bad, good, code=2)["cases"]
    assert [case["valid"] for case in cases] == [False, True]
    lines = Path(bad).read_text().splitlines()
    assert "demnd" in lines[cases[0]["faults"][0]["line"] - 1]


def test_validate_names_the_chemicals_and_warns():
    feed = {"flows": {"nC4": 1}, "T": 25, "P": 1}
    case = {"components": {"nC4": "n-butane"}, "thermo": "ideal", "feeds": {"gas": feed}}
    case |= {"units": {"line": {"type": "pipe", "in": "gas", "out": "end"}}, "products": ["end"]}
    printed = run("validate", write("c.yaml", case)).stdout
    assert "106-97-8" in printed
    assert "warning" in printed


def test_validate_runs_no_user_code():
    case = black_box(Path(), "pass")
    Path("box.py").write_text("open('ran', 'w').close()\n" + Path("box.py").read_text())
    run("validate", case)
    assert not Path("ran").exists()


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("configs/*.yaml")))
def test_an_example_comes_with_all_that_it_needs(name):
    run("example", name)
    assert load(f"{name}.yaml").objective is not None
    assert all(
        path.read_bytes() == (ROOT / "configs" / path).read_bytes() for path in Path().glob("*.*")
    )


def test_an_example_overwrites_nothing(tmp_path, monkeypatch):
    (bundle := tmp_path / "bundle").mkdir()
    black_box(bundle, "pass")
    write(bundle / "child.yaml", {"extends": "box.yaml"})
    monkeypatch.setattr(examples, "_folder", lambda: bundle)
    Path("box.py").write_text("mine")
    assert "box.py already exists" in run("example", "child", code=2).stderr
    assert Path("box.py").read_text() == "mine"
    assert not Path("child.yaml").exists()
    Path("box.py").unlink()
    run("example", "box")
    assert "Kept box.py" in run("example", "child").stdout


def test_examples_are_listed_and_suggested():
    assert "ex1" in run("example").stdout
    assert "Did you mean 'ex1'" in run("example", "ex", code=2).stderr
