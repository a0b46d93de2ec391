"""The search over the general integers of one structure, such as stages and feed stages."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from flowsynth.result import NlpStatus
from flowsynth.synthesis.lattice import Lattice
from flowsynth.synthesis.neighbors import neighbors
from flowsynth.synthesis.problem import Assignment
from flowsynth.synthesis.response import Array, Response
from flowsynth.synthesis.search import Search, Step

FIRST_REACH, MOST_REACH = 0.25, 0.5  # of each integer's range
OPTIMISM = 2.0  # a structure that lags is pursued if this many times its next gain would do
DOUBTS = 2.0  # a neighbour is solved unless it is this many standard deviations worse
LEAST_CHECKS = 3  # neighbours of a best design that are solved, whatever the model says
MOST_CHECKS = 20
LEAST_TRIES = 4  # for a first design of a structure, and one more for each integer
OVERSHOOT = 3.0  # violations level off, so a tangent understates the way to feasibility


class IntegerSearch:
    """Proposes integers for one structure, from the steps that have solved it."""

    def __init__(self, search: Search, lattice: Lattice, steps: Sequence[Step]) -> None:
        self._search, self._lattice, self.steps = search, lattice, steps
        self.best = min(steps, key=lambda step: step.value)
        self._centre = self._point(self.best)

    def _point(self, step: Step) -> Array:
        return self._lattice.point(step.solution.discrete)

    def _unsolved(self, points: Array) -> Array:
        solved = {tuple(self._point(step)) for step in self.steps}
        return points[[tuple(point) not in solved for point in points]]

    def towards_design(self, persist: bool = False) -> Assignment | None:
        """While the structure has no design: the first point that its failures leave open."""
        lattice = self._lattice
        if not persist and len(self.steps) >= LEAST_TRIES + len(lattice.names):
            return None
        points = self._unsolved(lattice.spread)
        if not len(points):
            return None
        return lattice.assignment(points[np.argmin(self._shortfall(points, OVERSHOOT))])

    def _shortfall(self, points: Array, margin: float = 1.0) -> Array:
        """The largest share of an infeasible step's violation that its tangent leaves."""
        shares = np.zeros(len(points))
        for step in self.steps:
            found, slopes = step.solution, self._lattice.point(step.solution.slopes)
            if found.status is not NlpStatus.INFEASIBLE or not np.nan_to_num(slopes).any():
                continue
            weights = found.row_multipliers
            if size := sum(abs(weights.get(n, 0.0)) * by for n, by in found.violations.items()):
                change = (points - self._point(step)) @ slopes / (margin * size)
                shares = np.maximum(shares, 1 + change)
        return shares

    @cached_property
    def _response(self) -> Response:
        designs = [step for step in self.steps if step.is_design]
        return Response(
            np.array([self._point(step) - self._centre for step in designs]),
            np.array([step.value - self.best.value for step in designs]),
            np.array([self._lattice.point(step.solution.slopes) for step in designs]),
            self._lattice.widths,
        )

    def _reach(self) -> Array:
        """How far each integer may move: further after a gain, and half as far as a miss."""
        widths, reach, best = self._lattice.widths, FIRST_REACH, None
        for step in self.steps:
            if best is not None and step.move.by == "stride":
                length = np.max(np.abs(self._point(step) - self._point(best)) / widths)
                gained = step.value < best.value
                reach = min(max(reach, 1.5 * length), MOST_REACH) if gained else length / 2
            if step.is_design and (best is None or step.value < best.value):
                best = step
        return np.maximum(np.floor(reach * widths + 0.5), 1)

    def stride(self) -> Assignment | None:
        """The model's best point within reach, if that promises a better design."""
        point, rise = self._lowest
        gain = -OPTIMISM * rise
        if rise >= 0 or self.best.value - gain >= self._search.cutoff:
            return None
        return self._lattice.assignment(point)

    @cached_property
    def _lowest(self) -> tuple[Array, float]:
        """By descent on the model, through unsolved points that may be feasible."""
        lattice, reach = self._lattice, self._reach()
        point, rise = self._centre, 0.0
        while True:
            points = lattice.allowed(point + lattice.steps)
            points = points[(np.abs(points - self._centre) <= reach).all(axis=1)]
            points = self._unsolved(points[self._shortfall(points) <= 0])
            rises = self._response.rise(points - self._centre)
            if not len(points) or rises.min() >= rise:
                return point, rise
            point, rise = points[rises.argmin()], float(rises.min())

    def neighbor(self, design: Step, thorough: bool) -> Assignment | None:
        """The most hopeful point next to a design. If `thorough`, a few that are not."""
        lattice, own = self._lattice, design.move.assignment or {}
        # Where the logic ties the integers together, a step has to be mended.
        mended = [lattice.point(each) for each in neighbors(lattice.logic, own)]
        nearby = lattice.allowed(np.vstack([self._point(design) + lattice.steps, *mended]))
        nearby = np.unique(nearby, axis=0)
        points = self._unsolved(nearby)
        checks = len(nearby) - len(points)
        if not len(points) or checks >= MOST_CHECKS:
            return None
        offsets = points - self._centre
        hopes = self._response.rise(offsets) - DOUBTS * self._response.doubt(offsets)
        if self.best.value + hopes.min() >= self._search.cutoff:
            if not thorough or checks >= LEAST_CHECKS:
                return None
        return lattice.assignment(points[hopes.argmin()])
