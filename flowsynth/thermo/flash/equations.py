"""The equations of a flash, for one pair of specifications and one set of phases."""

from dataclasses import dataclass
from typing import Literal

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.thermo.mixture import Mixture, bounded_exp
from flowsynth.thermo.package import GAS_CONSTANT, Phase

Regime = Literal["vapor", "liquid", "split"]
Kind = tuple[str, str]  # two of QUANTITIES, in their order
# A flash's outputs are these, then the enthalpies of liquid and vapour, then ln K.
QUANTITIES = ("T", "P", "vapor_fraction", "enthalpy", "entropy")
LOG_K_START = len(QUANTITIES) + 2
# Typical changes over an e-fold change of temperature
SCALES = {"enthalpy": 3e4, "entropy": 1e2}
# Phases closer in density than this are one phase twice: the trivial solution.
DISTINCT = 1.002


@dataclass(frozen=True)
class Equations:
    """The unknowns are, as far as they are needed: ln K; the shares of vapour and of liquid,
    kept apart so that either can be tiny without loss of digits; ln P; ln T.

    The last residual is the one that fixes the last unknown.
    """

    unknowns: dict[str, Symbolic]
    inputs: Symbolic  # z and the two specifications
    residuals: Symbolic
    outputs: Symbolic
    traits: Symbolic  # the liquid's share; whether the phases are in order; whether both are dense


def flash_equations(mixture: Mixture, kind: Kind, regime: Regime) -> Equations:
    z = ca.SX.sym("z", mixture.size)
    given = {name: ca.SX.sym(name) for name in kind}
    sizes = {"log_k": mixture.size, "shares": 2} if regime == "split" else {}
    if "vapor_fraction" in given:
        del sizes["shares"]
    sizes |= {name: 1 for name in ("P", "T") if name not in given}
    unknowns = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
    T, P = (given[name] if name in given else ca.exp(unknowns[name]) for name in ("T", "P"))

    enthalpies, entropies = mixture.ideal_gas(T)
    if regime == "split":
        phases = _two_phases(mixture, z, T, P, unknowns, given.get("vapor_fraction"))
    else:
        phases = _one_phase(mixture, regime, z, T, P)
    # At z = 0 the slope of z ln z is cut off, the same in every state, so that it cancels.
    mixing = ca.dot(z, ca.log(z + 1e-100)) + ca.log(P) + phases.gibbs
    state = {
        "T": T,
        "P": P,
        "vapor_fraction": phases.vapor_fraction,
        "enthalpy": ca.dot(z, enthalpies) + phases.enthalpy,
        "entropy": ca.dot(z, entropies) + phases.enthalpy / T - GAS_CONSTANT * mixing,
    }
    misses = [(state[name] - given[name]) / SCALES[name] for name in kind if name in SCALES]
    each = [ca.dot(x, enthalpies) / ca.sum1(x) + departure for x, departure in phases.each]
    # Both phases have the same terms in T: compute them once.
    shared = ca.cse(
        [
            ca.vertcat(phases.residuals, *misses),
            ca.vertcat(*state.values(), *each, phases.log_k),
            phases.traits,
        ]
    )
    return Equations(unknowns, ca.vertcat(z, *given.values()), *shared)


@dataclass(frozen=True)
class _Phases:
    vapor_fraction: Symbolic
    enthalpy: Symbolic  # beyond that of the ideal gas of the feed's composition
    gibbs: Symbolic  # likewise, over RT
    each: tuple[tuple[Symbolic, Symbolic], ...]  # liquid, vapour: composition, enthalpy departure
    log_k: Symbolic
    residuals: Symbolic
    traits: Symbolic


def _one_phase(mixture: Mixture, phase: Phase, z: Symbolic, T: Symbolic, P: Symbolic) -> _Phases:
    fluid = mixture.departure(phase, z, T, P)
    return _Phases(
        vapor_fraction=1 - fluid.is_liquid,
        enthalpy=fluid.enthalpy,
        gibbs=ca.dot(z, fluid.log_phi),
        each=((z, fluid.enthalpy),) * 2,
        log_k=ca.SX.zeros(mixture.size),
        residuals=ca.SX(0, 1),
        traits=ca.vertcat(fluid.is_liquid, 1, 0),
    )


def _two_phases(
    mixture: Mixture,
    z: Symbolic,
    T: Symbolic,
    P: Symbolic,
    unknowns: dict[str, Symbolic],
    specified: Symbolic | None,
) -> _Phases:
    log_k = unknowns["log_k"]
    if specified is None:
        up, down = ca.vertsplit(unknowns["shares"])
        closure = up + down - 1
    else:
        up, down, closure = specified, 1 - specified, ca.SX(0, 1)
    K = bounded_exp(log_k)
    dilution = down + up * K
    x = z / dilution
    y = K * x
    liquid, vapor = mixture.departure("liquid", x, T, P), mixture.departure("vapor", y, T, P)
    ordered = liquid.density > DISTINCT * vapor.density
    return _Phases(
        vapor_fraction=up if specified is not None else up / (up + down),
        enthalpy=down * liquid.enthalpy + up * vapor.enthalpy,
        # Each component's potential is the same in both phases, so the liquid's will do.
        gibbs=ca.dot(z, liquid.log_phi - ca.log(dilution)),
        each=((x, liquid.enthalpy), (y, vapor.enthalpy)),
        log_k=log_k,
        residuals=ca.vertcat(
            log_k - liquid.log_phi + vapor.log_phi, closure, ca.log(ca.sum1(y) / ca.sum1(x))
        ),
        traits=ca.vertcat(down, ordered, ca.logic_and(liquid.is_dense, vapor.is_dense)),
    )
