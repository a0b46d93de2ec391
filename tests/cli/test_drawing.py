from pathlib import Path
from xml.etree import ElementTree

from tests.cli.support import black_box, boilers, run, write
from tests.history.support import begin


def test_report_and_draw_run_no_user_code():
    case = black_box(Path(), "pass")
    Path("box.py").write_text("open('ran', 'w').close()\n" + Path("box.py").read_text())
    run("solve", case, "--label", "<b>base")
    Path("ran").unlink()
    run("draw", case)
    assert ElementTree.parse("box.svg").getroot().tag.endswith("svg")
    Path(case).unlink()
    run("report", "last", "-o", "out/report.html")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<svg" in page
    assert "<b>base" not in page
    assert not Path("ran").exists()


def test_an_algebraic_case_has_a_report_but_no_drawing():
    case = write("c.yaml", boilers())
    run("solve", case)
    run("report")
    assert "small" in Path("run-1.html").read_text(encoding="utf-8")
    run("draw", case, code=2)


def test_an_unfinished_run_has_no_report():
    begin(None).abandon(keep=True)
    assert "Resume it" in run("report", 1, code=2).stderr
