"""The time limit of a search. Deadlines are times on `time.monotonic`."""

import time
from collections.abc import Callable

from flowsynth.numerics.milp import MilpSolution, MilpStatus


class OutOfTimeError(Exception):
    """The deadline has passed in the middle of a move."""


def check(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTimeError


def share_of(deadline: float, share: float) -> float:
    """The deadline of a task that may take this share of the time that is left."""
    now = time.monotonic()
    return now + share * (deadline - now)


def in_time(solve: Callable[[float], MilpSolution], deadline: float) -> MilpSolution:
    """A move is never made from an answer that the clock cut short."""
    check(deadline)
    found = solve(deadline)
    if found.status is MilpStatus.TIME_LIMIT:
        raise OutOfTimeError
    return found
