import json

import pytest
from jsonschema import Draft202012Validator

from flowsynth.case import assembly
from flowsynth.case.loading import load_case
from flowsynth.case.reference import generated_files
from flowsynth.expressions.tree import Number
from flowsynth.units.junctions import Pipe
from flowsynth.units.spec import Dimension, Field
from tests.case.support import ROOT, faults

STORED = json.loads((ROOT / "schemas/case.schema.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["schemas/case.schema.json", "docs/units.md"])
def test_generated_files_are_current(name):
    is_current = (ROOT / name).read_text(encoding="utf-8") == generated_files()[name]
    assert is_current, "run `python -m flowsynth.case.reference`"


def test_the_stored_schema_serves_an_editor():
    Draft202012Validator.check_schema(STORED)
    validator = Draft202012Validator(STORED)
    document = load_case(ROOT / "configs/hda.yaml").source.document
    assert validator.is_valid(document)
    document["units"]["furnace"]["volume"] = 1
    assert not validator.is_valid(document)


def test_every_key_of_a_unit_or_section_is_described():
    records = [STORED, *STORED["$defs"].values(), *STORED["properties"].values()]
    described = [
        bool(entry.get("description"))
        for record in records
        for entry in record.get("properties", {}).values()
    ]
    assert len(described) > 100
    assert all(described)


def test_a_new_unit_type_needs_only_its_declaration(monkeypatch):
    class Duct(Pipe):
        type = "duct"
        fields = {"length": Field("How long.", dimension=Dimension.LENGTH, required=True)}

    monkeypatch.setattr(assembly, "unit_types", lambda: {"duct": Duct})
    unit = {"type": "Duct", "in": "a", "out": "b"}
    document = {"components": ["A"], "feeds": {"a": {"flow": 1}}, "products": ["b"]}
    case = load_case(document | {"units": {"d": unit | {"length": "2 km"}}})
    assert case.units["d"].numbers == {"length": Number(2000)}
    assert "`length` is missing" in faults(document | {"units": {"d": unit}})[0].message
