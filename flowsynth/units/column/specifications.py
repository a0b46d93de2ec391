"""The two specifications of a column, in logarithms that make them nearly linear."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import casadi as ca
import numpy as np

from flowsynth.numerics import lapack
from flowsynth.numerics.compiled import Array, Compiled, Symbolic
from flowsynth.units.column.mesh import Diverged, Linearisation, Mesh, Stage, resolution

_LEAST = 1e-300


class Measure(StrEnum):
    """What is specified: ln of a ratio, or the log-odds of a share."""

    REFLUX = "reflux"
    BOIL_UP = "boil-up"
    DISTILLATE = "distillate"
    TOP_PURITY = "top purity"
    BOTTOM_PURITY = "bottom purity"
    TOP_RECOVERY = "top recovery"


@dataclass(frozen=True)
class Specification:
    measure: Measure
    component: int = 0

    def of_products(self, top: Symbolic, bottom: Symbolic) -> Symbolic:
        """For component flows in rows, of symbols or numbers; not for the two flow ratios."""
        i, others = self.component, [k for k in range(top.shape[0]) if k != self.component]
        if self.measure is Measure.DISTILLATE:
            part, rest = sum(top[k] for k in (i, *others)), sum(bottom[k] for k in (i, *others))
        elif self.measure is Measure.TOP_RECOVERY:
            part, rest = top[i], bottom[i]
        else:
            product = top if self.measure is Measure.TOP_PURITY else bottom
            part, rest = product[i], sum(product[k] for k in others)
        log = ca.log if isinstance(part, ca.SX) else np.log
        return log(part + _LEAST) - log(rest + _LEAST)


class Specifications:
    """Two of them, as functions of a profile's first and last rows."""

    def __init__(self, mesh: Mesh, pair: Sequence[Specification]) -> None:
        self.pair = pair
        ends, z = ca.SX.sym("ends", 2 * mesh.width), ca.SX.sym("z", mesh.components)
        first, last = (Stage.of(row, z) for row in ca.vertsplit(ends, mesh.width))
        # Within the resolution, a trace may be negative.
        top = first.V * (
            ca.fabs(first.x if mesh.total_condenser else first.y) + resolution(z) / 1e3
        )
        bottom = last.L * (ca.fabs(last.x) + resolution(z) / 1e3)
        ratios = {Measure.REFLUX: first.L / first.V, Measure.BOIL_UP: last.V / last.L}
        values = ca.vertcat(
            *(
                ca.log(ratios[each.measure])
                if each.measure in ratios
                else each.of_products(top, bottom)
                for each in pair
            )
        )
        self._compiled = Compiled.of([ends, z], [values, ca.jacobian(values, ends)])

    def values(self, profile: Array, z: Array) -> Array:
        return self._compiled(_ends(profile).ravel(), z)[0].copy()

    def changes(self, changes: Array) -> Array:
        """What each of several changes to the profile last given to `values` does to them."""
        slopes = self._compiled.outputs[1]
        return slopes.dot(_ends(changes).reshape(slopes.shape[1], -1))

    def met(self, linear: Linearisation, changes: Array, wanted: Array) -> Array:
        """The changes, each with as much of the two free responses added as moves the
        specifications by a column of `wanted`."""
        shares = lapack.solve(self.changes(linear.free), wanted - self.changes(changes))
        if shares is None:
            raise Diverged
        return changes + linear.free.reshape(-1, 2).dot(shares).reshape(changes.shape)


def _ends(rows: Array) -> Array:
    return rows[:: len(rows) - 1]
