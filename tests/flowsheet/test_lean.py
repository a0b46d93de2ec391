from pathlib import Path

import pytest

import flowsynth
from flowsynth.flowsheet.blocks import Role, total
from flowsynth.flowsheet.convergence.lean import needed_for, substituted
from flowsynth.flowsheet.convergence.recycles import converge
from flowsynth.flowsheet.simulator import Simulator

HDA = Path(__file__).parents[2] / "configs" / "hda.yaml"


def test_substituted_sums_keep_their_values_and_need_no_totals():
    simulator = Simulator(flowsynth.load(HDA))
    whole = simulator.whole
    state = simulator.prepare(
        {"adiabatic": 1, "isothermal": 0, "stabilizer": 1, "low_pressure_flash": 0}
    )
    converge(whole, state.plan, state.values)
    sums = [{whole.objective: -1.0}, *(row.terms for row in state.structure.requirements)]
    found = substituted(whole.slots, state.plan.steps, sums)
    assert [total(each, state.values) for each in found] == pytest.approx(
        [total(each, state.values) for each in sums], rel=1e-9, abs=1e-9
    )
    steps = needed_for(state.plan.steps, [slot for each in found for slot in each])
    assert Role.TOTAL not in {step.block.role for step in steps}
