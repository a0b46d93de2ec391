"""Writes docs/images/hda.svg. Run from the repository: python -m tests.report.make_picture"""

from flowsynth.report.diagram.svg import draw_case
from tests.report.support import ROOT, bundled, solved

if __name__ == "__main__":
    (ROOT / "docs/images/hda.svg").write_text(draw_case(bundled("hda"), solved("hda")), "utf-8")
