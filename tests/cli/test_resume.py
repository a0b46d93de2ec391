"""Runs that are stopped in earnest: real processes, signals and limits."""

import os
import random
import resource
import signal
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import pytest

from flowsynth import History, InputError, solve
from flowsynth.history.recording import Recorder
from tests.cli.support import (
    PROCESSES,
    black_box,
    boilers,
    ladder,
    run,
    run_in_child,
    run_json,
    strict,
    write,
)

NOBODY = 65534


def path_of(result):
    return [(step["binaries"], step["objective"]) for step in result["iterations"]]


def solve_and_signal(committed, *arguments):
    """Tells of each commit, and then waits for good before the run's end is recorded."""
    add = Recorder.add

    def add_and_tell(self, iteration):
        add(self, iteration)
        committed.send(iteration.k)

    Recorder.add, Recorder.finish = add_and_tell, lambda *_: signal.pause()
    run_in_child("log", "solve", *arguments)


def test_twenty_kills_at_random_moments():
    case, chance = write("c.yaml", ladder(6)), random.Random(4)
    whole = run_json("solve", case, "--algorithm", "enumerate", "--db", "whole")
    assert whole["objective"] == pytest.approx(1)
    for trial in range(20):
        db, (heard, told) = f"killed-{trial}", PROCESSES.Pipe(duplex=False)
        arguments = (told, case, "--algorithm", "enumerate", "--db", db)
        process = PROCESSES.Process(target=solve_and_signal, args=arguments)
        process.start()
        told.close()
        finished = [heard.recv() for _ in range(chance.randint(1, 5))]
        time.sleep(chance.uniform(0, whole["seconds"] / 6))
        process.kill()
        process.join()
        stored = run_json("show", "last", "--db", db)
        assert stored["status"] == "unfinished"
        assert len(stored["iterations"]) >= len(finished)
        assert path_of(stored) == path_of(whole)[: len(stored["iterations"])]
        with closing(sqlite3.connect(db)) as connection:
            assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            rows = connection.execute("SELECT count(*) FROM binaries").fetchone()[0]
        assert rows == 6 * len(stored["iterations"])
        resumed = run_json("resume", "last", "--db", db)
        assert (path_of(resumed), resumed["ranking"]) == (path_of(whole), whole["ranking"])
        assert run_json("show", 1, "--db", db) == resumed


def test_a_living_run_is_not_resumed():
    heard, told = PROCESSES.Pipe(duplex=False)
    process = PROCESSES.Process(target=solve_and_signal, args=(told, write("c.yaml", boilers())))
    process.start()
    told.close()
    try:
        heard.recv()
        assert "still running" in run("resume", "last", code=2).stderr
    finally:
        process.kill()
        process.join()


def test_ctrl_c_prints_the_best_so_far_and_resume_solves_nothing_twice(monkeypatch):
    from flowsynth.problems.algebraic.problem import AlgebraicProblem

    solve_nlp, calls = AlgebraicProblem.solve, []

    def interrupted(self, assignment, *rest):
        calls.append(max(assignment, key=assignment.get))
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return solve_nlp(self, assignment, *rest)

    monkeypatch.setattr(AlgebraicProblem, "solve", interrupted)
    case = write("c.yaml", ladder(5))
    printed = run("solve", case, "--algorithm", "enumerate", "--fix", "o4=0", code=130).stdout
    assert "objective 5 " in printed
    assert "flowsynth resume 1" in printed
    Path(case).unlink()
    assert run_json("resume", "last")["objective"] == pytest.approx(1)
    assert calls == ["o0", "o1", "o2", "o2", "o3"]
    assert "nothing to resume" in run("resume", 1).stderr


def test_a_time_limit_does_not_stop_a_run_twice():
    case = black_box(Path(), "pass")
    assert run_json("solve", case, "--time-limit", 1e-9, code=3)["stopped_by"] == "time_limit"
    Path("box.py").unlink()
    run("resume", "last", "--no-python", code=2)
    assert run_json("resume", "last")["objective"] == pytest.approx(1)


@pytest.mark.parametrize(("error", "code"), [(InputError("no"), 2), (KeyboardInterrupt(), 130)])
@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"max_iterations": 2}])
def test_a_resume_that_cannot_start_leaves_the_run_as_it_was(monkeypatch, limit, error, code):
    stopped = solve(ladder(5) | {"algorithm": {"name": "enumerate", **limit}}, db="h")
    before = History("h").runs()
    monkeypatch.setattr("flowsynth.api.search.build_problem", Mock(side_effect=error))
    run("resume", 1, "--db", "h", code=code)
    assert History("h").runs() == before
    assert History("h").result().to_dict() == stopped.to_dict()


def test_an_iteration_limit_is_granted_again():
    case = ladder(5) | {"algorithm": {"name": "enumerate", "max_iterations": 2}}
    run("solve", write("c.yaml", case))
    assert [len(run_json("resume", 1)["iterations"]) for _ in range(2)] == [4, 5]


def solve_until_the_disk_is_full(answer, case):
    begin = Recorder.begin

    def begin_and_fill(*arguments):
        recorder = begin(*arguments)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
        return recorder

    Recorder.begin = begin_and_fill
    answer.put(run("solve", case, "--json").stdout)


def in_child(target, *arguments):
    answer = PROCESSES.Queue()
    process = PROCESSES.Process(target=target, args=(answer, *arguments))
    process.start()
    process.join(120)
    assert process.exitcode == 0
    return answer.get()


def test_a_full_disk_does_not_cost_the_result():
    result = strict(in_child(solve_until_the_disk_is_full, write("c.yaml", boilers())))
    assert result["objective"] == pytest.approx(26)
    assert "not in the history" in result["warnings"][0]
    assert run_json("resume", "last")["objective"] == pytest.approx(26)


def solve_without_rights(answer, case, db):
    run("solve", case, "--db", "own")  # imports everything while the files can still be read
    if os.geteuid() == 0:
        os.setuid(NOBODY)  # root may write anywhere
    sys.modules["flowsynth.api.search"].synthesize = None
    answer.put((run("solve", case, "--db", db, code=2).stderr, len(History(db).runs())))


@pytest.mark.parametrize("runs", [0, 1])
def test_a_read_only_folder_is_reported_before_the_solve(runs):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        case = write(folder / "c.yaml", boilers())
        for _ in range(runs):
            solve(case, db=folder / "h")
        folder.chmod(0o555)
        message, listed = in_child(solve_without_rights, case, folder / "h")
    assert "must be writable" in message
    assert listed == runs
