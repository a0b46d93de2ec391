"""Made-up runs, for tests of the history that need no solver."""

import sqlite3
from contextlib import closing

from flowsynth.history.database import Database
from flowsynth.history.recording import Heading, Recorder
from flowsynth.history.run import Inputs
from flowsynth.result import (
    Counts,
    Iteration,
    NlpStatus,
    Ranked,
    Result,
    Sense,
    Status,
    StoppedBy,
    Suboptimization,
)


def execute(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(sql)


def iteration(k=1, **changes):
    fields = {
        "binaries": {"hot": k % 2, "cold": 1 - k % 2},
        "nlp_status": NlpStatus.OPTIMAL,
        "objective": 10.0 + k,
        "incumbent": 11.0,
        "multipliers": {"demand": 7.5},
        "master_status": "optimal",
        "master_bound": 9.0,
        "variables": {"volume": 2.0 * k},
        "seconds": 0.25 * k,
        "stream_multipliers": {"product": {"A": -1.5, "B": 4.0}},
        "suboptimizations": [Suboptimization(["cold"], "optimal", 3.0, {"area": 5.0})],
        "checkpoint": {"point": {"x": 0.1 * k}},
    }
    return Iteration(k=k, **fields | changes)


def result(**changes):
    fields = {
        "name": "plant",
        "algorithm": "ap2",
        "sense": Sense.MINIMIZE,
        "seconds": 0.5,
        "status": Status.SOLVED,
        "stopped_by": StoppedBy.WORSENING,
        "objective": 11.0,
        "binaries": {"hot": 1, "cold": 0},
        "variables": {"volume": 2.0},
        "streams": {
            "product": {"flows": {"A": 1.0, "B": 9.0}, "T": 350.0, "P": 2.0, "vapor_fraction": 0.0}
        },
        "units": {"hot": {"duty": 120.0}},
        "costs": {"capital_cost": 11.0, "annual_cost": 11.0, "profit": -11.0},
        "cost_lines": {"capital_cost": {"hot": 11.0}},
        "constraints": {
            "demand": {"left": 9.0, "relation": ">=", "right": 9.0, "active": True, "violation": 0}
        },
        "multipliers": {"demand": 7.5},
        "ranking": [Ranked(11.0, {"hot": 1, "cold": 0}), Ranked(12.0, {"hot": 0, "cold": 1})],
        "iterations": [iteration(1), iteration(2)],
        "counts": Counts(2, 2, 40, 2),
    }
    return Result(**fields | changes)


def begin(db, name="plant", label=None, algorithm="ap2", **inputs):
    heading = Heading(name=name, algorithm=algorithm, sense=Sense.MINIMIZE, label=label)
    return Recorder.begin(Database(db), heading, Inputs(**{"config": {"name": name}} | inputs))


def record(db, inputs=None, **changes):
    made = result(**changes)
    recorder = begin(db, made.name, made.label, made.algorithm, **inputs or {})
    for step in made.iterations:
        recorder.add(step)
    return recorder.finish(made)


def record_together(db, barrier, label):
    barrier.wait()
    assert not record(db, label=label).warnings
