import math
import re
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import flowsynth
from flowsynth.errors import InputError
from flowsynth.units.registry import BUILT_IN, ENTRY_POINT_GROUP, unit_types

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
CASE = yaml.safe_load(BLOCKS["yaml"])


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(source, entries, package="beds"):
        (tmp_path / "adsorber.py").write_text(source)
        metadata = tmp_path / f"{package}-1.0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
        lines = [f"[{ENTRY_POINT_GROUP}]", *(f"{name} = {to}" for name, to in entries.items())]
        (metadata / "entry_points.txt").write_text("\n".join(lines))
        monkeypatch.syspath_prepend(tmp_path)
        unit_types.cache_clear()

    yield install
    unit_types.cache_clear()
    sys.modules.pop("adsorber", None)


def test_the_documented_example_runs(install):
    assert len(BLOCKS["python"].splitlines()) < 40
    entries = tomllib.loads(BLOCKS["toml"])["project"]["entry-points"][ENTRY_POINT_GROUP]
    install(BLOCKS["python"], entries)
    streams = flowsynth.simulate(flowsynth.load(CASE)).to_dict()["streams"]
    assert streams["dry"]["flows"] == pytest.approx({"air": 98, "water": 2 * math.exp(-2)})


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_module", "fails to import .*no_such_module"),
        ("raise SystemExit(1)", "fails to import"),
        ("Adsorber = 3", "not a subclass"),
        (BLOCKS["python"].replace("def build", "def bild"), "no `build`"),
        (BLOCKS["python"].replace('type = "adsorber"', 'type = "mixer"'), "must set `type"),
        (BLOCKS["python"].replace('Output("The share removed.")', '"share"'), "`results`"),
    ],
    ids=["import", "exit", "no class", "abstract", "misnamed", "results"],
)
def test_a_broken_plugin_is_named_and_harms_only_its_users(install, source, reason):
    install(source, {"adsorber": "adsorber:Adsorber"})
    with pytest.raises(InputError, match=f"adsorber:Adsorber of the package beds .*{reason}"):
        flowsynth.load(CASE)
    piped = {"products": ["dry"], "units": {"by": {"type": "pipe", "in": "wet", "out": "dry"}}}
    assert flowsynth.load(CASE | piped).units["by"].type == "pipe"


def test_a_plugin_cannot_replace_a_built_in(install, caplog):
    install(BLOCKS["python"].replace('"adsorber"', '"mixer"'), {"mixer": "adsorber:Adsorber"})
    assert unit_types()["mixer"] is BUILT_IN["mixer"]
    assert "beds is ignored" in caplog.text


def test_two_packages_cannot_share_a_name(install):
    for package in ("beds", "sieves"):
        install(BLOCKS["python"], {"adsorber": "adsorber:Adsorber"}, package)
    with pytest.raises(InputError, match="both claim"):
        unit_types()["adsorber"]
