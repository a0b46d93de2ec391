"""The mass, equilibrium, summation and heat equations of a column, and their linearisation.

Row 0 of a profile is the condenser, total or partial, and the last row is the reboiler. Flows are
per kmol of all feeds together.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from flowsynth.numerics import lapack
from flowsynth.numerics.compiled import Array, Compiled, Symbolic, dense_function
from flowsynth.thermo.package import PropertyPackage

# kJ/kmol: about a heat of vaporisation, which makes the heat balances of order one
ENTHALPY_SCALE = 3e4
# A mole fraction is held as ln(x + this share of the component in the feed), so that it stays
# positive, and a trace converges in relative terms only as far as it matters.
_RESOLUTION = 1e-10
# The columns of a profile that follow the mole fractions and ln K
LOG_T, LOG_L, LOG_V = -3, -2, -1


class Diverged(Exception):
    """An iteration has left the region where the equations have a value."""


@dataclass(frozen=True)
class Stage:
    """The symbols of one row of a profile. In a total condenser V is the liquid distillate."""

    x: Symbolic
    y: Symbolic
    T: Symbolic
    L: Symbolic
    V: Symbolic

    @classmethod
    def of(cls, row: Symbolic, z: Symbolic) -> "Stage":
        n = z.numel()
        x = ca.exp(row[:n]) - resolution(z)
        return cls(x, ca.exp(row[n : 2 * n]) * x, *ca.vertsplit(ca.exp(row[2 * n :])))


def resolution(z: Symbolic) -> Symbolic:
    return _RESOLUTION * z


@dataclass(frozen=True)
class Setting:
    """What a column is solved for, apart from its specifications."""

    rows: int
    feed_rows: tuple[int, ...]
    feeds: Array  # per feed: its component flows, and its enthalpy flow over ENTHALPY_SCALE
    top_pressure: float
    pressure_drop: float

    @property
    def layout(self) -> tuple[int, ...]:
        return (*self.feed_rows, self.rows)

    def shift_to(self, other: "Setting") -> Array:
        """The change of what `Linearisation.by_setting` takes slopes by. A component's is taken in
        logarithms, as the profile is, so that a trace may change manifold."""
        feeds, flows = other.feeds - self.feeds, self.feeds[:, :-1]
        feeds[:, :-1] = flows * np.log(other.feeds[:, :-1] / flows)
        pressures = other.top_pressure - self.top_pressure, other.pressure_drop - self.pressure_drop
        return np.append(feeds, pressures)

    @cached_property
    def z(self) -> Array:
        return self.feeds[:, :-1].sum(axis=0)

    @cached_property
    def depths(self) -> Array:
        """Each row's share of the pressure drop."""
        return np.arange(self.rows) / (self.rows - 1)

    @cached_property
    def pressures(self) -> Array:
        return self.top_pressure + self.pressure_drop * self.depths


class Mesh:
    """One stage's equations, compiled once and run over any number of stages."""

    def __init__(self, thermo: PropertyPackage, total_condenser: bool) -> None:
        self.total_condenser = total_condenser
        self.components = n = len(thermo.components)
        self.width = 2 * n + 3
        row, z = ca.SX.sym("row", self.width), ca.SX.sym("z", n)
        P, draws_liquid, inertia = (ca.SX.sym(name) for name in ("P", "draws_liquid", "inertia"))
        stage = Stage.of(row, z)
        x, y, T = stage.x, stage.y, stage.T
        liquid = ca.vertcat(x, thermo.enthalpy("liquid", x, T, P) / ENTHALPY_SCALE)
        vapor = ca.vertcat(y, thermo.enthalpy("vapor", y, T, P) / ENTHALPY_SCALE)
        log_K = thermo.log_fugacity_coefficients("liquid", x, T, P)
        log_K -= thermo.log_fugacity_coefficients("vapor", y, T, P)
        local = ca.vertcat(row[n : 2 * n] - log_K, ca.log(ca.sum1(x)), ca.log(ca.sum1(y)))
        down, up = stage.L * liquid, stage.V * ca.if_else(draws_liquid, liquid, vapor)
        values = ca.cse(ca.vertcat(down, up, local, liquid))
        slopes = ca.jacobian(values, ca.vertcat(row, P))
        down, up, local, held = ca.vertsplit(
            ca.horzcat(slopes, values), [0, n + 1, 2 * n + 2, 3 * n + 4, 4 * n + 5]
        )
        own = -down - up - inertia * ca.horzcat(held[:, :-2], ca.SX(n + 1, 2))
        table = ca.densify(ca.vertcat(down, up, own, local))
        self._stage = dense_function([row, P, draws_liquid, z, inertia], [ca.vec(table.T)])
        self._mapped: dict[int, Compiled] = {}

    def tables(self, setting: Setting, profile: Array, inertia: float) -> Array:
        """For each stage, rows of what goes down, what goes up, its own part of its balances and
        its other equations; in columns, their slopes by its unknowns and by P, and their values."""
        rows = setting.rows
        if rows not in self._mapped:
            mapped = self._stage.map(rows, [False, False, False, True, True], [])
            self._mapped[rows] = Compiled(mapped)
            self._mapped[rows].inputs[2][0] = self.total_condenser
        compiled = self._mapped[rows]
        inputs = compiled.inputs
        inputs[0][:], inputs[1][:] = profile.reshape(-1), setting.pressures
        inputs[3][:], inputs[4][:] = setting.z, inertia
        compiled.run()
        return compiled.outputs[0].T.reshape(rows, -1, self.width + 2)

    def fractions(self, setting: Setting, profile: Array) -> Array:
        return np.exp(profile[:, : self.components]) - resolution(setting.z)


class Linearisation:
    """The factorised equations at a profile.

    The heat balances of the two ends give way to holding the reflux and the bottoms flow, which
    keeps the matrix banded. `free` holds the profile's response to a change in each of those.
    `inertia` is a stage's holdup over a step in time, and 0 for Newton's method.
    """

    def __init__(self, mesh: Mesh, setting: Setting, profile: Array, inertia: float = 0.0) -> None:
        self._setting, self._heat = setting, mesh.components
        (rows, width), m = profile.shape, mesh.components + 1
        tables = mesh.tables(setting, profile, inertia)
        # By stage and equation: the tables of the stage above, its own, and of the stage below
        blocks = np.zeros((rows, width, 3, width + 2))
        blocks[1:, :m, 0], blocks[:-1, :m, 2] = tables[:-1, :m], tables[1:, m : 2 * m]
        blocks[:, :, 1] = tables[:, 2 * m :]
        ends = slice(None, None, rows - 1)
        blocks[ends, self._heat] = 0
        blocks[ends, self._heat, 1, width + LOG_L] = 1
        self._by_pressure = blocks[..., -2]
        self._factorise(blocks[..., :width].reshape(rows * width, -1), width)
        forcing = np.zeros((rows, width, 3))
        forcing[..., 0] = blocks[..., 0, -1] + blocks[..., 1, -1] + blocks[..., 2, -1]
        for row, feed in zip(setting.feed_rows, setting.feeds, strict=True):
            forcing[row, :m, 0] += feed
        forcing[ends, self._heat] = [[0, -1, 0], [0, 0, -1]]
        responses = self._respond(forcing)
        if not math.isfinite(responses.sum()):
            raise Diverged
        self.newton_step, self.free = responses[..., :1], responses[..., 1:]

    def _factorise(self, matrix: Array, width: int) -> None:
        """From each equation's slopes by the unknowns of three stages."""
        # Only the balances, which come first, reach the stage above.
        self._band = below, above = width + self._heat, 2 * width - 1
        self._scales = np.abs(matrix).max(axis=1, keepdims=True)
        storage = np.zeros((len(matrix), 2 * below + above + 1))
        sources, places = _band_positions(len(matrix), width, below, above)
        storage.ravel()[places] = (matrix / self._scales).take(sources)
        self._factors, self._pivots, singular = lapack.routines().dgbtrf(
            storage.T, below, above, overwrite_ab=True
        )
        if singular:
            raise Diverged

    def _respond(self, forcing: Array) -> Array:
        """The changes of the profile that offset changes in the residuals."""
        scaled = forcing.reshape(len(self._scales), -1) / -self._scales
        changes, _ = lapack.routines().dgbtrs(self._factors, *self._band, scaled, self._pivots)
        return changes.reshape(forcing.shape)

    def by_setting(self) -> Array:
        """The profile's slopes by each entry of the feeds, the top pressure and the drop."""
        setting, m = self._setting, self._heat + 1
        forcing = np.zeros((*self.free.shape[:2], setting.feeds.size + 2))
        for feed, row in enumerate(setting.feed_rows):
            forcing[row, :m, feed * m : (feed + 1) * m] = np.eye(m)
        forcing[[0, -1], self._heat] = 0
        depths = setting.depths[:, None] + np.array([-1, 0, 1]) / (setting.rows - 1)
        forcing[..., -2] = self._by_pressure.sum(axis=2)
        forcing[..., -1] = (self._by_pressure * depths[:, None]).sum(axis=2)
        return self._respond(forcing)


@cache
def _band_positions(
    size: int, width: int, below: int, above: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The entries of the three block diagonals that lie in the band, and their places in LAPACK's
    band storage, transposed."""
    equation = np.arange(size)[:, None]
    unknown = (equation // width - 1) * width + np.arange(3 * width)
    inside = (unknown >= np.maximum(equation - below, 0)) & (unknown < size)
    places = unknown * (2 * below + above + 1) + below + above + equation - unknown
    return np.flatnonzero(inside), places[inside]
