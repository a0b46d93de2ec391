"""Converges a column with a whole number of stages, from the best start there is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array
from flowsynth.thermo.package import PropertyPackage
from flowsynth.units.column.mesh import LOG_L, LOG_V, Diverged, Mesh, Setting
from flowsynth.units.column.solver import Solver
from flowsynth.units.column.specifications import Measure, Specification, Specifications
from flowsynth.units.column.start import Starter

_REMEMBERED = 12
_NO_START = (
    "its stages do not converge at any reflux tried; the pressure may be above a product's "
    "critical one, or a total condenser may have gases to condense"
)
_OUT_OF_REACH = (
    "its specifications cannot be met on {stages} stages: they may need more stages, lie beyond "
    "an azeotrope or the material balance, or leave a section without vapour or liquid"
)


class WholeColumn:
    def __init__(
        self, thermo: PropertyPackage, total_condenser: bool, pair: Sequence[Specification]
    ) -> None:
        self.mesh = Mesh(thermo, total_condenser)
        self._specified = Specifications(self.mesh, pair)
        flows = [Specification(Measure.REFLUX), Specification(Measure.DISTILLATE)]
        self._flows = Specifications(self.mesh, flows)
        self._starter = Starter(thermo)
        self._solved: dict[tuple[int, ...], tuple[Setting, Array]] = {}

    def solver(self, setting: Setting) -> Solver:
        return Solver(self.mesh, setting, self._specified)

    def solve(self, setting: Setting, targets: Array, vaporised: Array) -> tuple[Array, bool]:
        """The converged profile, and whether any reflux would meet the specifications as well.

        `vaporised` is the vapour in each feed, for a cold start.
        """
        with np.errstate(all="ignore"):
            profile, is_loose = self._converge(setting, targets, vaporised)
        self._solved.pop(key := (*setting.feed_rows, setting.rows), None)
        self._solved[key] = setting, profile
        if len(self._solved) > _REMEMBERED:
            del self._solved[next(iter(self._solved))]
        return profile, is_loose

    def _converge(self, setting: Setting, targets: Array, vaporised: Array) -> tuple[Array, bool]:
        solver, warm = self.solver(setting), self._nearest(setting)
        if warm is not None:
            with suppress(Diverged):
                return solver.newton(warm, targets), False
        by_flows, settled = Solver(self.mesh, setting, self._flows), []
        for guess, flows in self._guesses(setting, targets, vaporised, warm):
            with suppress(Diverged):
                settled.append(by_flows.settle(guess, flows))
                return solver.stride(settled[-1], targets), False
            if warm is not None and len(settled) > 1:
                break  # an optimiser has stepped out of reach, and should hear of it soon
        for start in settled:
            with suppress(Diverged):
                profile = solver.seek(start, targets, by_flows)
                with suppress(Diverged):
                    return solver.newton(profile, targets), False
                return profile, True
        stages = setting.rows - self.mesh.total_condenser
        raise EvaluationError(_OUT_OF_REACH.format(stages=stages) if settled else _NO_START)

    def _guesses(
        self, setting: Setting, targets: Array, vaporised: Array, warm: Array | None
    ) -> Iterator[tuple[Array, Array]]:
        given = dict(zip(self._specified.pair, targets, strict=True))
        if warm is not None:
            reached = zip(self._flows.pair, self._flows.values(warm, setting.z), strict=True)
            yield warm, np.array([given.get(each, value) for each, value in reached])
        yield from self._starter.guesses(setting, vaporised, given)

    def _nearest(self, setting: Setting) -> Array | None:
        """The last profile of this layout, or else the last of any, fitted to it."""
        if not self._solved:
            return None
        latest = next(reversed(self._solved.values()))
        old, profile = self._solved.get((*setting.feed_rows, setting.rows), latest)
        # A trace's profile is in proportion to its feed.
        profile = profile.copy()
        traces = np.flatnonzero(np.minimum(setting.z, old.z) < 1e-3)
        profile[:, traces] += np.log(setting.z / old.z)[traces]
        return refitted(profile, old, setting)


def refitted(profile: Array, old: Setting, new: Setting) -> Array:
    """Each section between the feeds, stretched to its new length."""
    if (old.rows, old.feed_rows) == (new.rows, new.feed_rows):
        return profile
    wanted, given = ([0, *sorted(each.feed_rows), each.rows - 1] for each in (new, old))
    places = np.interp(np.arange(new.rows), wanted, given)
    places[0], places[-1] = 0, old.rows - 1
    fitted = np.column_stack([np.interp(places, np.arange(old.rows), each) for each in profile.T])
    # Flows jump at the feeds and the ends: a stage's liquid is that of the row above its place,
    # and its vapour that of the row below.
    fitted[:, LOG_L] = profile[np.floor(places).astype(int), LOG_L]
    fitted[:, LOG_V] = profile[np.ceil(places).astype(int), LOG_V]
    return fitted
