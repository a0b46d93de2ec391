import pytest

from flowsynth.thermo.binaries import kij_matrix
from flowsynth.thermo.databank import resolve_component


def test_own_components_have_no_kij_and_leave_the_others_theirs():
    own = resolve_component(
        "oil", {"molar_mass": 200, "Tc": 700, "Pc": 15, "omega": 0.6, "cp": 300}
    )
    methane, benzene = (resolve_component(name, name) for name in ("methane", "benzene"))
    matrix = kij_matrix([methane, own, benzene], "databank")
    assert matrix[0, 2] == matrix[2, 0] == pytest.approx(0.0807)  # ChemSep's
    assert not matrix[1].any()
