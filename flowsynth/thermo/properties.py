"""The property package that units see, for any phase model."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import casadi as ca
import numpy as np

from flowsynth.errors import EvaluationError, InputError
from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.numerics.smooth import ramp
from flowsynth.numerics.symbolic import positive_part
from flowsynth.numerics.tape import Tape
from flowsynth.thermo.component import Component
from flowsynth.thermo.cubic import PENG_ROBINSON, CubicModel
from flowsynth.thermo.flash.equations import DISTINCT, LOG_K_START, QUANTITIES, VAPOR_FRACTION, Kind
from flowsynth.thermo.flash.isothermal import Flasher
from flowsynth.thermo.flash.operation import Flash
from flowsynth.thermo.mixture import Mixture, PhaseModel, bounded_exp, k_values
from flowsynth.thermo.package import KJ_PER_BAR_M3, Equilibrium, Phase, PropertyPackage
from flowsynth.thermo.validity import TWO_LIQUIDS, Phases, RangeCheck, about_any_model
from flowsynth.thermo.volumes import TranslatedCubic, contraction, translated_cubic

_NEARLY_BOILING = 0.7  # the sum of K z, by rough K values
_COMPRESSIBLE = (0.6, 0.8)  # reduced temperatures over which a liquid's compression comes to count
_DENSE = (0.5, 1.0)  # reduced densities over which a fluid comes to have a liquid's volume
_DEW_SUBSTITUTIONS = 3
_FIELDS = (*QUANTITIES, "liquid_enthalpy", "vapor_enthalpy", "x", "y", "K")


def specifications(*values: Symbolic | None) -> tuple[Kind, dict[str, Symbolic]]:
    """The two of the QUANTITIES that are given."""
    given = {n: value for n, value in zip(QUANTITIES, values, strict=True) if value is not None}
    if len(given) != 2 or given.keys() == {"enthalpy", "entropy"}:
        raise InputError(f"A flash cannot be specified by {' and '.join(given) or 'nothing'}.")
    first, second = given
    return (first, second), given


class Package:
    has_true_volumes = False
    is_pure = False

    def __init__(
        self,
        components: Sequence[Component],
        model: PhaseModel,
        notes: Sequence[str],
        range_check: RangeCheck,
    ) -> None:
        self.components, self.notes = tuple(components), tuple(notes)
        self._mixture = Mixture(self.components, model)
        self._flasher = Flasher(self._mixture)
        self._range_check = range_check
        self._cubic = (
            TranslatedCubic(self._mixture, model) if isinstance(model, CubicModel) else None
        )

    def flash(
        self,
        tape: Tape,
        z: Symbolic,
        *,
        T: Symbolic | None = None,
        P: Symbolic | None = None,
        enthalpy: Symbolic | None = None,
        entropy: Symbolic | None = None,
        vapor_fraction: Symbolic | None = None,
        flowing: Symbolic = True,
    ) -> Equilibrium:
        kind, given = specifications(T, P, vapor_fraction, enthalpy, entropy)
        z, arguments = self._prepared(z, ca.vertcat(*given.values()), flowing)
        outputs = tape.call(self._operation(kind), arguments)
        share = given.get("vapor_fraction", outputs[VAPOR_FRACTION])
        fields = self._unpacked(outputs[: LOG_K_START + self._mixture.size], z, share)
        return self._equilibrium(dict(zip(_FIELDS, fields, strict=True)) | given, outputs)

    def _operation(self, kind: Kind) -> Flash:
        return Flash(self._flasher, kind)

    def _equilibrium(self, fields: dict[str, Symbolic], outputs: Symbolic) -> Equilibrium:
        return Equilibrium(**fields)

    @property
    def one_liquid(self) -> PropertyPackage:
        return self

    def parting(self) -> PropertyPackage:
        raise InputError("This property model has one liquid, so no unit can part two.")

    def enthalpy(self, phase: Phase, z: Symbolic, T: Symbolic, P: Symbolic) -> Symbolic:
        ideal = ca.dot(z, self._mixture.ideal_gas(T)[0]) / ca.sum1(z)
        return ideal + self._mixture.departure(phase, z, T, P).enthalpy

    def molar_volume(self, phase: Phase, z: Symbolic, T: Symbolic, P: Symbolic) -> Symbolic:
        volume = self._mixture.departure(phase, z, T, P).volume
        if phase == "vapor":
            return volume
        if self._cubic:
            volume += self._cubic.translation(z, T, volume)
        else:
            for component in self.components:
                component.require("A liquid's volume", "liquid_volume")
        return volume - contraction(self.components, z)

    def pump_work(self, z: Symbolic, T: Symbolic, P: Symbolic, outlet_P: Symbolic) -> Symbolic:
        rise = (outlet_P - P) * KJ_PER_BAR_M3
        saved = contraction(self.components, z) * rise
        if self._cubic:
            return self._cubic.pump_work(z, T, P, outlet_P) - saved
        stiff = self.molar_volume("liquid", z, T, P) * rise
        stand_in = translated_cubic(PENG_ROBINSON, self.components)
        if stand_in is None:
            return stiff
        share = ramp(self.reduced_state(z, T, P)[0], *_COMPRESSIBLE)
        dense = stand_in.pump_work(z, T, P, outlet_P) - saved
        return stiff + ca.if_else(share > 0, share * (dense - stiff), 0)

    def excess_model_volume(self, phase: Phase, z: Symbolic, T: Symbolic, P: Symbolic) -> Symbolic:
        if self._cubic is None:
            return 0.0
        fluid = self._mixture.departure(phase, z, T, P)
        excess = contraction(self.components, z) - self._cubic.translation(z, T, fluid.volume)
        return ramp(fluid.density, *_DENSE) * positive_part(excess)

    def reduced_state(self, z: Symbolic, T: Symbolic, P: Symbolic) -> tuple[Symbolic, Symbolic]:
        points = [(each.Tc, each.Pc) for each in self.components if each.Tc and each.Pc]
        if len(points) < len(self.components):
            return 0.0, 0.0
        Tc, Pc = np.array(points).T
        weights = z * ca.DM(Tc / Pc)  # Li's rule
        density = self._mixture.departure("vapor", z, T, P).density
        return T * ca.sum1(weights) / ca.dot(weights, ca.DM(Tc)), density

    def superheat(self, y: Symbolic, T: Symbolic, P: Symbolic) -> Symbolic:
        """The tangent plane distance of the first drop, after a few substitutions."""
        vapor = self._mixture.departure("vapor", y, T, P)
        drop = y * bounded_exp(-self._mixture.estimate_log_k(T, P))
        for _ in range(_DEW_SUBSTITUTIONS):
            liquid = self._mixture.departure("liquid", drop, T, P)
            drop = y * bounded_exp(vapor.log_phi - liquid.log_phi)
        exists = liquid.density > ca.fmax(DISTINCT * vapor.density, 1)
        return ca.if_else(exists, positive_part(ca.log(ca.sum1(y) / ca.sum1(drop))), 1)

    def log_fugacity_coefficients(
        self, phase: Phase, z: Symbolic, T: Symbolic, P: Symbolic
    ) -> Symbolic:
        return self._mixture.departure(phase, z, T, P).log_phi

    def formation_gibbs_energies(self, T: Symbolic) -> Symbolic:
        for component in self.components:
            component.require("Chemical equilibrium", "formation_enthalpy", "standard_entropy")
        enthalpies, entropies = self._mixture.ideal_gas(T)
        formation = ca.DM([component.formation_enthalpy for component in self.components])
        absolute = ca.DM([component.standard_entropy for component in self.components])
        return formation + enthalpies - T * (absolute + entropies)

    def warnings(self, z: Sequence[float], T: float, P: float, vapor_fraction: float) -> list[str]:
        amounts = np.maximum(z, 0.0)
        if not amounts.sum() > 0:
            return []
        return list(dict.fromkeys(self._warnings(amounts / amounts.sum(), T, P, vapor_fraction)))

    def would_split(self, x: Sequence[float], T: float, P: float) -> bool:
        stability = self._flasher.stability
        return stability.splits_into_liquids(stability.examine(np.array(x), T, P, np.inf))

    def _warnings(self, z: Array, T: float, P: float, vapor_fraction: float) -> Iterator[str]:
        (x, y), stability = self._phases(z, T, P, vapor_fraction), self._flasher.stability
        yield from self._out_of_range(x, y, T, P)
        if x.any() and stability.splits_into_liquids(stability.examine(x, T, P)):
            yield TWO_LIQUIDS

    def _out_of_range(self, x: Array, y: Array, T: float, P: float) -> Iterator[str]:
        phases = Phases(self.components, T, P, x, y)
        yield from self._range_check(phases)
        yield from about_any_model(phases)

    def _phases(self, z: Array, T: float, P: float, vapor_fraction: float) -> tuple[Array, Array]:
        """The liquid and the vapour of a reported state, as in `Phases`."""
        if vapor_fraction >= 1:
            return 0 * z, z
        if vapor_fraction > 0:
            with suppress(EvaluationError):
                return self._flasher.isothermal(np.append(z, (T, P))).compositions(z)
        bubble = z * k_values(self._flasher.estimate_log_k(T, P))
        return z, bubble / bubble.sum() if bubble.sum() > _NEARLY_BOILING else 0 * z

    @cached_property
    def _prepared(self) -> ca.Function:
        """The mole fractions and a flash's inputs, from amounts that may be a little below zero."""
        amounts, _, _ = self._mixture.symbols()
        specified, flowing = ca.SX.sym("specified", 2), ca.SX.sym("flowing")
        present = positive_part(amounts)
        z = present / ca.sum1(present)
        outputs = [
            ca.if_else(flowing, z, 1 / self._mixture.size),
            ca.if_else(flowing, ca.vertcat(z, specified), 0),
        ]
        return ca.Function("prepared", [amounts, specified, flowing], outputs)

    @cached_property
    def _unpacked(self) -> ca.Function:
        """The fields of an Equilibrium, from a flash's outputs."""
        (z, _, _), share = self._mixture.symbols(), ca.SX.sym("share")
        outputs = ca.SX.sym("outputs", LOG_K_START + self._mixture.size)
        K = bounded_exp(outputs[LOG_K_START:])
        x = z / (1 - share + share * K)
        fields = [*ca.vertsplit(outputs[:LOG_K_START]), x / ca.sum1(x), K * x / ca.dot(K, x), K]
        return ca.Function("unpacked", [outputs, z, share], fields)
