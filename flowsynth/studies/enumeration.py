"""`enumerate` with its structures shared out among workers."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from flowsynth.api.options import Options
from flowsynth.api.search import Search, one_blas_thread, prepare
from flowsynth.case.loading import restore_case
from flowsynth.case.model import Source
from flowsynth.errors import InputError
from flowsynth.parallel.tasks import Failure, Workers
from flowsynth.problems.build import build_problem
from flowsynth.result import NlpStatus
from flowsynth.synthesis.problem import Assignment, Problem, Solution

_LONGEST_CHAIN = 8
_CHAINS_WANTED = 16

# A worker keeps the problem of its latest run, which takes as long to build as to solve.
_built: dict[str, Problem] = {}


@dataclass(frozen=True)
class _Chain:
    """Structures that are solved in turn, each starting from the last that had a design."""

    run: str
    source: Source
    options: Options
    first: int
    assignments: Sequence[Assignment]
    seconds: float  # left of the time limit


def in_parallel(search: Search, workers: Workers) -> Search:
    if search.settings.algorithm != "enumerate":
        raise InputError(
            f"With {search.settings.algorithm} each structure follows from the last, so one "
            "process solves them. --jobs and --scheduler need --algorithm enumerate."
        )
    shared = _SharedOut(search, workers)
    return replace(search, wrap=shared.around, solve_batch=shared.solve_batch)


class _SharedOut:
    """Also stands in for the Problem, so that the workers' flowsheet passes are counted."""

    def __init__(self, search: Search, workers: Workers) -> None:
        self._blank = _Chain(uuid4().hex, search.case.source, search.options, 0, (), 0.0)
        self._workers = workers
        self._passes_elsewhere = 0

    def around(self, problem: Problem) -> Any:
        self._problem = problem
        return self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    @property
    def passes(self) -> int:
        return self._problem.passes + self._passes_elsewhere

    def solve_batch(self, assignments: Sequence[Assignment], deadline: float) -> Iterator[Solution]:
        length = min(max(len(assignments) // _CHAINS_WANTED, 1), _LONGEST_CHAIN)
        chains = (
            replace(
                self._blank,
                first=first,
                assignments=assignments[first : first + length],
                seconds=deadline - time.monotonic(),
            )
            for first in range(0, len(assignments), length)
        )
        ready: dict[int, list[Solution]] = {}
        due = 0
        for chain, answer in self._workers.map(_solve_chain, chains):
            if isinstance(answer, Failure):
                lost = Solution({}, NlpStatus.FAILED, message=answer.message)
                answer = [replace(lost, discrete=dict(each)) for each in chain.assignments], 0
            ready[chain.first], passes = answer
            self._passes_elsewhere += passes
            while due in ready:
                yield from ready.pop(due)
                due += length


def _solve_chain(chain: _Chain) -> tuple[list[Solution], int]:
    deadline = time.monotonic() + chain.seconds
    if chain.run not in _built:
        _built.clear()
        _built[chain.run] = build_problem(prepare(restore_case(chain.source), chain.options).case)
    problem = _built[chain.run]
    passes, solutions, warm = problem.passes, [], None
    with one_blas_thread():
        for assignment in chain.assignments:
            solutions.append(problem.solve(assignment, warm, deadline))
            warm = warm if solutions[-1].objective is None else solutions[-1]
    return solutions, problem.passes - passes
