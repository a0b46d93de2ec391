import json
import os
import signal
from dataclasses import replace

import pytest
from pytest import approx

from flowsynth.errors import InputError
from flowsynth.result import NlpStatus
from flowsynth.synthesis.dispatch import Dispatcher
from flowsynth.synthesis.loop import synthesize
from flowsynth.synthesis.problem import Solution
from flowsynth.synthesis.settings import ALGORITHMS, Settings
from flowsynth.synthesis.state import Move, Proof
from tests.problems.families import integer_signomial, integer_valley, reaction_train
from tests.synthesis.support import Wrapped, between, problem_of, run, solve

EIGHT = "eight-process.yaml"
PLANTS = {
    "choices": {"plants": {"any_of": ["a", "b", "c", "d"]}},
    "variables": {f"x{p}": between(1, 9, when=p) for p in "abcd"},
    "constraints": {"demand": "xa * (1 + 0.1*xb) + xb + xc + xd >= 14"},
    "objective": {"minimize": "3*a + 2*b + c + 4*d + 2*xa^0.6 + 3*xb^0.5 + xc^0.9 + xd^0.7"},
}


def trace(result):
    steps = [(i.k, i.binaries, i.objective, i.master_bound) for i in result.iterations]
    return steps, result.objective, result.bound, result.stopped_by, result.counts


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("case", [EIGHT, PLANTS], ids=["convex", "nonconvex"])
def test_a_resumed_run_reaches_the_uninterrupted_result(algorithm, case):
    whole = solve(case, algorithm)
    stored = [
        replace(i, checkpoint=json.loads(json.dumps(i.checkpoint, allow_nan=False)))
        for i in whole.iterations
    ]
    for count in {1, len(stored) // 2, len(stored)}:
        emitted = []
        resumed = solve(case, algorithm, recorded=stored[:count], on_iteration=emitted.append)
        assert trace(resumed) == trace(whole)
        assert [i.k for i in emitted] == list(range(count + 1, len(stored) + 1))


def test_recorded_structures_are_not_solved_again():
    first = solve(EIGHT, "enumerate", max_iterations=5)
    assert (first.stopped_by, len(first.iterations)) == ("iteration_limit", 5)
    solved = []
    problem = Wrapped(problem_of(EIGHT), lambda a, solve_it: solved.append(a) or solve_it())
    whole = run(problem, "enumerate", recorded=first.iterations)
    assert [i.binaries for i in whole.iterations[5:]] == solved
    assert len(whole.iterations) == 24


@pytest.mark.parametrize("after", [0, 2])
def test_ctrl_c_gives_the_best_design_so_far(after):
    emitted = []

    def interrupt(assignment, solve_it):
        if len(emitted) == after:
            raise KeyboardInterrupt
        return solve_it()

    result = run(Wrapped(problem_of(EIGHT), interrupt), "enumerate", emitted.append)
    assert (result.stopped_by, result.bound, result.iterations) == ("interrupt", None, emitted)
    assert result.status == ("solved" if after else "failed")
    assert result.objective == min((i.objective for i in emitted), default=None)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_a_real_sigint_stops_the_solvers_quietly(capfd):
    names = [f"x{i}" for i in range(40)]
    case = {
        "choices": {"any": {"any_of": [f"y{i}" for i in range(30)]}},
        "variables": {name: between(-2, 2) for name in names},
        "objective": {"minimize": " + ".join(f"(1 - {x})^4 + sin(3*{x})" for x in names)},
    }

    def arm(iteration):
        if iteration.k == 1:
            signal.setitimer(signal.ITIMER_REAL, delay)

    previous = signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for delay in (0.002, 0.005, 0.008, 0.013, 0.021):  # noqa: B007 - read by `arm`
            result = solve(case, "enumerate", on_iteration=arm, time_limit=20)
            assert (result.status, result.stopped_by) == ("solved", "interrupt")
    finally:
        signal.signal(signal.SIGALRM, previous)
        signal.signal(signal.SIGINT, handler)
    assert capfd.readouterr() == ("", "")


def with_workers(case, workers, algorithm="auto", **settings):
    dispatcher = Dispatcher(problem_of(case))
    dispatcher.workers = workers
    return run(dispatcher.problem, algorithm, dispatcher=dispatcher, **settings)


@pytest.mark.parametrize("start", [{}, {"unit2": 1, "unit8": 1}])
def test_enumeration_with_workers_equals_the_serial_run(start):
    shared, serial = (with_workers(EIGHT, n, "enumerate", start=start) for n in (3, 1))
    assert [i.binaries for i in shared.iterations] == [i.binaries for i in serial.iterations]
    assert [i.objective for i in shared.iterations] == approx(
        [i.objective for i in serial.iterations]
    )


@pytest.mark.parametrize("workers", [2, 5])
@pytest.mark.parametrize(
    ("case", "optimum"),
    [(EIGHT, 68.0097), reaction_train(3, 7), integer_valley(7)],
    ids=["algebraic", "flowsheet", "integers"],
)
def test_auto_with_workers_reaches_the_optimum_and_repeats_nothing(case, optimum, workers):
    result = with_workers(case, workers)
    tried = [str(step.checkpoint["assignment"]) for step in result.iterations]
    assert result.objective == approx(optimum, rel=1e-5)
    assert len(set(tried)) == len(tried)


def test_no_bound_leaves_out_a_structure_that_is_still_under_way():
    case, optimum = integer_signomial(3, 2)
    for most in range(2, 7):
        result = with_workers(case, 3, max_iterations=most)
        assert result.counts.nlp_solves <= most
        assert result.bound is None or result.bound <= optimum * (1 + 1e-9)


def test_an_nlp_is_shown_before_the_master_that_follows_it():
    heard = []
    synthesize(problem_of("two-reactor.yaml"), Settings(), name="", watcher=heard.append)
    words = [each if isinstance(each, str) else each.k for each in heard]
    assert words[:2] == ["solving NLP 1", 1]
    assert "solving master problem 1" in words


def test_a_prover_may_solve_a_structure_again_and_give_a_bound():
    case = {"variables": {"x": between(-2, 2)}, "objective": {"minimize": "(x^2 - 1)^2 + x"}}
    problem, poor = problem_of(case), Solution({}, NlpStatus.OPTIMAL, 1.0, {"x": 1.0})

    def prover(search, stop):
        search.proof = Proof(-1.1)
        return stop if len(search.steps) > 1 else Move("global", {})

    answers = [lambda _: poor, lambda solve_it: solve_it()]
    wrapped = Wrapped(problem, lambda _, solve_it: answers.pop(0)(solve_it))
    result = synthesize(wrapped, Settings(), name="", prover=prover)
    assert [each.objective for each in result.ranking] == [approx(-1.056173)]
    assert result.bound == -1.1


def test_a_start_that_breaks_the_logic_is_refused():
    with pytest.raises(InputError, match="unit1=1, unit2=1: it breaks first_step"):
        solve(EIGHT, start={"unit1": 1, "unit2": 1})


@pytest.mark.parametrize("setting", [{"algorithm": "bb"}, {"stop": "soon"}, {"top": 0}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError):
        Settings(**setting)


def test_the_message_says_what_was_proved():
    assert solve(EIGHT).message.startswith("Proved best")
    assert "all 16 structures tried, but only by a local" in solve(PLANTS, "enumerate").message
    assert solve(PLANTS, max_iterations=3).message.startswith("Best found, not proved best")
