"""The equations of a flash, for one pair of specifications and one set of phases."""

from typing import Literal, NamedTuple

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.thermo.mixture import Departure, Mixture, bounded_exp
from flowsynth.thermo.package import GAS_CONSTANT, Phase

Regime = Literal["vapor", "liquid", "split"]
Kind = tuple[str, str]  # two of QUANTITIES, in their order
# A flash's outputs are these, then the enthalpies of liquid and vapour, then ln K.
QUANTITIES = ("T", "P", "vapor_fraction", "enthalpy", "entropy")
VAPOR_FRACTION, ENTHALPY, ENTROPY = map(QUANTITIES.index, QUANTITIES[2:])
LOG_K_START = len(QUANTITIES) + 2
RANGES = {"T": (1.0, 1e4), "P": (1e-30, 1e4)}
# Typical changes over an e-fold change of temperature
SCALES = {"enthalpy": 3e4, "entropy": 1e2}
# Phases closer in density than this are one phase twice: the trivial solution.
DISTINCT = 1.002


class _Fluid(NamedTuple):
    """One phase. Symbols stand in for its properties until derivatives have been taken."""

    phase: Phase
    amounts: Symbolic
    log_phi: Symbolic
    enthalpy: Symbolic  # the departure from the ideal gas


class _Phases(NamedTuple):
    vapor_fraction: Symbolic
    enthalpy: Symbolic  # beyond that of the ideal gas of the feed's composition
    gibbs: Symbolic  # likewise, over RT
    log_k: Symbolic
    residuals: Symbolic
    traits: Symbolic


class Equations:
    """The unknowns are, as far as they are needed: ln K; the shares of vapour and of liquid,
    kept apart so that either can be tiny without loss of digits; ln P; ln T.

    The last residual is the one that fixes the last unknown. The inputs are z and the two
    specifications. The traits are the liquid's share, whether the phases are distinct and in
    order, and whether both are liquids.
    """

    def __init__(self, mixture: Mixture, kind: Kind, regime: Regime) -> None:
        self._mixture, self._z = mixture, ca.SX.sym("z", mixture.size)
        given = {name: ca.SX.sym(name) for name in kind}
        sizes = {"log_k": mixture.size, "shares": 2} if regime == "split" else {}
        if "vapor_fraction" in given:
            del sizes["shares"]
        sizes |= {name: 1 for name in ("P", "T") if name not in given}
        self.unknowns = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        self.inputs = ca.vertcat(self._z, *given.values())
        self._T, self._P = (given[n] if n in given else ca.exp(self.unknowns[n]) for n in "TP")
        self._fluids: list[_Fluid] = []
        self._pure = [ca.SX.sym(name, mixture.size) for name in ("enthalpies", "entropies")]
        self._stand_ins = ca.vertcat(*self._pure)
        self._properties = ca.vertcat(*mixture.ideal_gas(self._T))
        if regime == "split":
            phases = self._two_phases(given.get("vapor_fraction"))
        else:
            phases = self._one_phase(regime)
        self._residuals, self._outputs = self._balances(phases, given)
        parts = [self._residuals, self._outputs, phases.traits]
        # Both phases have the same terms in T: compute them once.
        self.residuals, self.outputs, self.traits = ca.cse(
            ca.substitute(parts, [self._stand_ins], [self._properties])
        )

    def jacobian(self, symbols: Symbolic, with_outputs: bool) -> Symbolic:
        """Of the residuals, and below them the outputs. Chaining the properties' own Jacobians
        by hand takes half the operations of differentiating the whole."""
        rows = ca.vertcat(self._residuals, self._outputs) if with_outputs else self._residuals
        heating = self._mixture.heat_capacities(self._T)
        values = [self._properties[: 2 * self._mixture.size]]
        chained = [ca.vertcat(heating, heating / self._T) @ ca.jacobian(self._T, symbols)]
        for fluid in self._fluids:
            value, slopes = self._mixture.linearized(fluid.phase, fluid.amounts, self._T, self._P)
            values.append(value)
            chained.append(
                slopes @ ca.jacobian(ca.vertcat(fluid.amounts, self._T, self._P), symbols)
            )
        partial = ca.jacobian(rows, ca.vertcat(symbols, self._stand_ins))
        partial = ca.substitute(partial, self._stand_ins, ca.vertcat(*values))
        count = symbols.numel()
        return partial[:, :count] + partial[:, count:] @ ca.vertcat(*chained)

    def _balances(self, phases: _Phases, given: dict[str, Symbolic]) -> tuple[Symbolic, Symbolic]:
        z, T, P = self._z, self._T, self._P
        enthalpies, entropies = self._pure
        # At z = 0 the slope of z ln z is cut off, the same in every state, so that it cancels.
        mixing = ca.dot(z, ca.log(z + 1e-100)) + ca.log(P) + phases.gibbs
        state = {
            "T": T,
            "P": P,
            "vapor_fraction": phases.vapor_fraction,
            "enthalpy": ca.dot(z, enthalpies) + phases.enthalpy,
            "entropy": ca.dot(z, entropies) + phases.enthalpy / T - GAS_CONSTANT * mixing,
        }
        misses = [(state[name] - given[name]) / SCALES[name] for name in given if name in SCALES]
        each = [state["enthalpy"]] * 2
        if len(self._fluids) == 2:
            each = [ca.dot(f.amounts, enthalpies) + f.enthalpy for f in self._fluids]
        return (
            ca.vertcat(phases.residuals, *misses),
            ca.vertcat(*state.values(), *each, phases.log_k),
        )

    def _fluid(self, phase: Phase, amounts: Symbolic) -> tuple[_Fluid, Departure]:
        fluid = _Fluid(phase, amounts, ca.SX.sym("log_phi", amounts.numel()), ca.SX.sym("h"))
        real = self._mixture.departure(phase, amounts, self._T, self._P)
        self._fluids.append(fluid)
        self._stand_ins = ca.vertcat(self._stand_ins, fluid.log_phi, fluid.enthalpy)
        self._properties = ca.vertcat(self._properties, real.log_phi, real.enthalpy)
        return fluid, real

    def _one_phase(self, phase: Phase) -> _Phases:
        fluid, real = self._fluid(phase, self._z)
        return _Phases(
            vapor_fraction=1 - real.is_liquid,
            enthalpy=fluid.enthalpy,
            gibbs=ca.dot(self._z, fluid.log_phi),
            log_k=ca.SX.zeros(self._mixture.size),
            residuals=ca.SX(0, 1),
            traits=ca.vertcat(real.is_liquid, 1, 0),
        )

    def _two_phases(self, specified: Symbolic | None) -> _Phases:
        log_k = self.unknowns["log_k"]
        if specified is None:
            up, down = ca.vertsplit(self.unknowns["shares"])
            closure = up + down - 1
        else:
            up, down, closure = specified, 1 - specified, ca.SX(0, 1)
        K = bounded_exp(log_k)
        dilution = down + up * K
        liquid, real_liquid = self._fluid("liquid", self._z / dilution)
        vapor, real_vapor = self._fluid("vapor", K * liquid.amounts)
        imbalance = ca.log(ca.sum1(vapor.amounts) / ca.sum1(liquid.amounts))
        ordered = real_liquid.density > DISTINCT * real_vapor.density
        two_liquids = ca.logic_and(real_liquid.is_dense, real_vapor.is_dense)
        return _Phases(
            vapor_fraction=up if specified is not None else up / (up + down),
            enthalpy=down * liquid.enthalpy + up * vapor.enthalpy,
            # Each component's potential is the same in both phases, so the liquid's will do.
            gibbs=ca.dot(self._z, liquid.log_phi - ca.log(dilution)),
            log_k=log_k,
            residuals=ca.vertcat(log_k - liquid.log_phi + vapor.log_phi, closure, imbalance),
            traits=ca.vertcat(down, ordered, two_liquids),
        )
